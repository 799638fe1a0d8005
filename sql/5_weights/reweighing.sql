-- From the _pairs of a crosswalk to _weights, and to the notes that interpolate would give.

-- The zones of _source_rows, which has a row for each zone and group.
CREATE OR REPLACE FUNCTION arealinterp._zone_ids() RETURNS TABLE (source integer, id text)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY SELECT DISTINCT r.source, r.id::text COLLATE "default" FROM _source_rows r;
END $$;

-- Takes out of _listed_pairs those that the overlay found to be slivers. The rest of each zone
-- shares their weight: by its own, or by area if it has none.
CREATE OR REPLACE FUNCTION arealinterp._drop_slivers() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    massless integer[];
BEGIN
    PERFORM _refuse_rows(
        _ids_of_sources(ARRAY(SELECT source FROM _pieces WHERE ignored AND NOT counted)),
        'the crosswalk cannot say what only slivers cover, where targets overlap in source zones',
        'Give min_overlap to weights or to interpolate instead.');
    WITH given AS (
        DELETE FROM _listed_pairs WHERE source IN (SELECT source FROM _pieces WHERE ignored)
        RETURNING *
    ), judged AS (
        SELECT given.*, ignored, p.area / ground AS area_share, sum(weight) OVER zone AS listed,
               coalesce(sum(weight) FILTER (WHERE ignored) OVER zone, 0) AS lost
        FROM given LEFT JOIN _pieces p USING (source, target)
        JOIN (SELECT source, sum(area) AS ground FROM _pieces WHERE NOT ignored GROUP BY source) z
            USING (source)
        WINDOW zone AS (PARTITION BY source)
    ), shared AS (
        SELECT *, whole * CASE WHEN by_area THEN coalesce(area_share, 0)
                               ELSE weight / (whole - lost) END AS gained
        FROM judged, coalesce(listed + uncovered, greatest(listed, 1)) whole,
             LATERAL (SELECT abs(whole - lost) <= 1e-9 * abs(whole)) left_over (by_area)
        WHERE ignored IS NOT TRUE
    ), kept AS (
        INSERT INTO _listed_pairs
        SELECT source, target, gained, mass, area, aimless * gained / nullif(weight, 0),
               total_weight - listed + sum(gained) OVER zone,
               listed + uncovered - sum(gained) OVER zone, crowded, is_negative
        FROM shared WINDOW zone AS (PARTITION BY source))
    SELECT ARRAY(SELECT source FROM shared WHERE by_area) INTO massless;
    PERFORM _note('notice', 'area_fallback',
        'Source zones with all their weight in slivers were spread by area.',
        _ids_of_sources(massless));
END $$;

-- Makes _listed_pairs, the pairs by their numbers, and _tallies, their sums for each source row.
-- The last rows stand for `absent_sources`.
CREATE OR REPLACE FUNCTION arealinterp._tally_pairs(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    absent_sources constant text[] := (SELECT o.absent_sources FROM _origin o);
    known integer := (SELECT max(source) FROM _source_rows) - cardinality(absent_sources);
BEGIN
    ANALYZE _source_rows (source), _target_rows (target);
    PERFORM _scratch('_listed_pairs', $columns$
        source integer, target integer, weight float8, mass float8, area float8, aimless float8,
        total_weight float8, uncovered float8, crowded boolean, is_negative boolean
        $columns$);
    WITH sources AS (
        SELECT source, theirs AS source_id FROM _zone_ids()
        JOIN _matches ON role = 'source' AND ours = id
        UNION ALL
        SELECT known + place::integer, id
        FROM unnest(absent_sources) WITH ORDINALITY absent (id, place)
    ), targets AS (
        SELECT target, theirs FROM _target_rows
        JOIN _matches ON role = 'target' AND ours = id::text)
    INSERT INTO _listed_pairs
    SELECT source, target, sum(weight), sum(mass), sum(area),
           sum(weight) FILTER (WHERE target_id IS NULL), max(total_weight), max(uncovered),
           bool_or(crowded), bool_or(weight < 0)
    FROM _pairs JOIN sources USING (source_id) LEFT JOIN targets ON theirs = target_id::text
    GROUP BY source, target;
    ANALYZE _listed_pairs (source, target);
    PERFORM _drop_slivers() WHERE plan.min_overlap > 0;

    PERFORM _scratch('_tallies', $columns$
        source integer, id text,
        is_listed boolean,    -- it has rows in the crosswalk
        targets bigint,       -- how many it reaches
        placed float8,        -- their weight
        area float8,
        aimless float8,       -- the weight of rows that name no target
        dropped float8,       -- that of the other rows whose target is absent
        is_intact boolean,    -- it has the weights that it was stored with, so the next two hold
        uncovered float8, crowded boolean, is_negative boolean
        $columns$);
    INSERT INTO _tallies
    SELECT source, coalesce(min(id COLLATE "C"), absent_sources[source - known]),
           count(weight) > 0, count(target),
           coalesce(sum(weight) FILTER (WHERE target IS NOT NULL), 0),
           sum(area) FILTER (WHERE target IS NOT NULL), sum(aimless),
           coalesce(sum(weight - coalesce(aimless, 0)) FILTER (WHERE target IS NULL), 0),
           (abs(sum(weight) - max(total_weight)) <= 1e-9 AND sum(aimless) IS NULL) IS TRUE,
           max(uncovered), bool_or(crowded) IS TRUE, bool_or(is_negative)
    FROM _zone_ids() LEFT JOIN _listed_pairs USING (source) GROUP BY source;
    ANALYZE _tallies (source);
END $$;

-- A query for _add_weights. Stored weights become those that were measured. Any others are scaled,
-- with the rows that name no target, to add up to 1.
CREATE OR REPLACE FUNCTION arealinterp._listed_weights_sql() RETURNS text
LANGUAGE sql IMMUTABLE RETURN $sql$
    SELECT 1 AS fit, source, target, weight, mass, NULL::float8 AS estimate,
           CASE WHEN is_intact OR placed <> 0 THEN p.area END AS area,
           CASE WHEN is_intact THEN z.area END AS zone_area, false AS by_area,
           is_intact AND z.crowded AND targets > 1 AS crowded, NULL::float8 AS whole_estimate,
           CASE WHEN is_intact AND NOT z.crowded THEN placed + z.uncovered + dropped ELSE 1 END
               AS whole,
           CASE WHEN target IS NULL THEN z.aimless WHEN is_intact THEN abs(weight) ELSE weight END
               AS claim
    FROM (SELECT source, target, weight, mass, area FROM _listed_pairs WHERE target IS NOT NULL
          UNION ALL
          SELECT source, NULL, rest, NULL, NULL FROM _tallies,
          LATERAL (SELECT CASE WHEN NOT is_intact THEN greatest(1 - placed, aimless, 0)
                               WHEN NOT crowded THEN uncovered + dropped
                               WHEN dropped = 0 THEN uncovered
                               ELSE greatest(uncovered, 1 - placed) END) left_over (rest)
          WHERE abs(rest) > 1e-12 OR aimless <> 0) p
    JOIN _tallies z USING (source)
    $sql$;

-- Repeats what the run that stored the crosswalk said of the zones and the method.
CREATE OR REPLACE FUNCTION arealinterp._repeat_notes(origin bigint, is_grouped boolean)
RETURNS void LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
DECLARE
    said record;
    massless text[] := (SELECT by_area FROM _visible_crosswalks WHERE run_id = origin);
BEGIN
    FOR said IN
        SELECT * FROM run_notes WHERE run_id = origin
          AND code NOT IN ('missing_values', 'rows_numbered', 'columns_dropped', 'targets_overlap',
                           'open_to_anon')
          AND NOT (code = 'sources_overlap' AND is_grouped)  -- they may be of other groups
        ORDER BY position
    LOOP
        IF said.code = 'area_fallback' AND massless IS NOT NULL THEN
            PERFORM _note(said.level, said.code, said.message, _source_ids(format(
                'id::text IN (SELECT ours FROM _matches WHERE role = ''source''
                                AND theirs IN (SELECT unnest(%L::text[]))) AND (%s)', massless,
                _has_values_sql(NULL))));
        ELSE
            -- The catalog keeps the first ids, and how many there were.
            PERFORM _note(said.level, said.code, said.message, CASE WHEN said.count > 0 THEN
                said.sample_ids || array_fill(
                    NULL::text, ARRAY[said.count::integer - cardinality(said.sample_ids)]) END);
        END IF;
    END LOOP;
END $$;

-- Says where targets overlap each other, or that the crosswalk cannot tell.
CREATE OR REPLACE FUNCTION arealinterp._note_overlaps(is_covered boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    origin record;
    were_seen boolean;
BEGIN
    PERFORM _note_weights(is_covered);
    SELECT * INTO origin FROM _origin;
    were_seen := origin.remembers OR EXISTS (
        SELECT FROM run_notes WHERE run_id = origin.run AND code = 'targets_overlap');
    IF is_covered OR origin.run IS NOT NULL AND NOT were_seen THEN
        RETURN;
    END IF;
    -- A published crosswalk that accounts for all of a source is taken at its word.
    PERFORM _note(CASE WHEN were_seen THEN 'warning' ELSE 'notice' END, 'overlap_unknown',
        CASE WHEN were_seen THEN 'Targets overlap each other, and the crosswalk does not say how '
                                 'much of these sources they leave, so unallocated may be too low.'
             ELSE 'The crosswalk does not say whether targets overlap each other. If they do, '
                  'unallocated is too low for these sources.' END
            || ' One that weights stores for these targets does say.',
        ARRAY(SELECT id FROM _tallies
              WHERE targets > 1 AND CASE WHEN origin.remembers
                  THEN crowded AND (NOT is_intact OR dropped <> 0)
                  ELSE aimless IS NULL AND (origin.is_ours OR abs(placed + dropped - 1) > 1e-6) END
              ORDER BY source));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._weigh_pairs(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_covered constant boolean := plan.denominator = 'covered';
BEGIN
    PERFORM _tally_pairs(plan);
    PERFORM _repeat_notes(run, plan."by" IS NOT NULL) FROM _origin;
    PERFORM _new_weight_table('_weights');
    PERFORM _add_weights(plan, _listed_weights_sql());
    ANALYZE _weights (fit, source, target);
    IF plan.confidence IS NOT NULL THEN
        PERFORM _refuse_rows(
            ARRAY(SELECT id FROM _tallies WHERE is_listed AND NOT is_intact ORDER BY source),
            'the crosswalk has no intervals for sources whose weights were changed',
            'Refresh it, or leave out confidence.');
        PERFORM _recall_splits(plan);
    END IF;

    -- A copy has no run, but shows its denominator: every source is shared out exactly.
    PERFORM _note_overlaps(is_covered OR coalesce(
        (SELECT o.denominator = 'covered' FROM _origin o),
        (SELECT bool_and(abs(total_weight - 1) <= 1e-9 AND uncovered = 0) FROM _listed_pairs),
        false));
    PERFORM _note('warning', 'negative_weights', 'The crosswalk has negative weights.',
        ARRAY(SELECT id FROM _tallies WHERE is_negative AND NOT is_intact ORDER BY source));
    PERFORM _note('warning', 'sources_not_in_crosswalk',
        'Source rows that the crosswalk takes to no target are unallocated.',
        ARRAY(SELECT id FROM _tallies
              -- Those that are matched but have no row are known to lie outside every target.
              LEFT JOIN _matches ON role = 'source' AND ours = id
              WHERE (targets = 0 OR is_covered AND placed = 0 AND NOT is_intact)
                AND (is_listed OR ours IS NULL)
              ORDER BY source));
    PERFORM _note('warning', 'weights_exceed_one',
        'The weights of some sources add up to more than 1, '
        'so allocated counts some people more than once.',
        ARRAY(SELECT id FROM _tallies
              WHERE NOT is_covered AND NOT is_intact AND placed + coalesce(aimless, 0) > 1 + 1e-9
              ORDER BY source));
END $$;
