-- The choice of a join key. Ranks the ways to pair two tables, given as _readings and _links, and
-- says how each stands to the first:
--
--   best      it is the first
--   same      it pairs the same rows
--   rival     it is as likely to be meant, and pairs rows differently; `disputed` has their ids
--   outdone   it matches some rows, but is less likely or adds nothing
--   NULL      it matches none, or is no key
WITH ranked AS (
    -- Tables whose real key has no value in common are of different places.
    SELECT reading, standing, matched, row_number() OVER (
               ORDER BY standing > 1, matched = 0, standing,
                        standing = 1 AND their_key = '' DESC, matched DESC, reading) AS rank
    FROM _readings
), contenders AS (
    SELECT * FROM ranked WHERE rank = 1 OR matched > 0 AND standing <= 4
), beside_best AS (
    SELECT reading, place, theirs,
           min(place) FILTER (WHERE rank = 1) OVER (PARTITION BY theirs COLLATE "C") AS best_place,
           min(theirs) FILTER (WHERE rank = 1) OVER (PARTITION BY place) AS best_theirs
    FROM _links JOIN contenders USING (reading) WHERE EXISTS (SELECT FROM contenders WHERE rank > 1)
), compared AS MATERIALIZED (
    SELECT reading, count(*) FILTER (WHERE place = best_place) AS shared,
           array_agg(DISTINCT coalesce(best_theirs, theirs))
               FILTER (WHERE place <> best_place OR theirs <> best_theirs) AS disputed
    FROM beside_best GROUP BY reading)
SELECT other.reading, other.rank,
       CASE WHEN other.rank = 1 THEN 'best'
            WHEN shared = best.matched AND shared = other.matched THEN 'same'
            WHEN (other.standing = best.standing
                  OR best.standing > 1 AND other.matched > best.matched)
                 AND (disputed IS NOT NULL OR shared IS NOT NULL AND other.matched = best.matched)
                THEN 'rival'
            WHEN shared IS NOT NULL THEN 'outdone' END AS verdict,
       disputed
FROM ranked other LEFT JOIN compared USING (reading), ranked best WHERE best.rank = 1
