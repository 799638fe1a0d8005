-- The strictest way to compare the ids in `ours` and `theirs` that matches the most of them, and
-- keeps different ids apart. Two ids match if they are equal once each match of `pattern` is
-- removed. There is no row if none match.
WITH ids AS MATERIALIZED (
    SELECT true AS is_first, id COLLATE "C" FROM unnest(ours) id WHERE id IS NOT NULL
    UNION ALL
    SELECT false, id COLLATE "C" FROM unnest(theirs) id WHERE id IS NOT NULL
), exact AS MATERIALIZED (
    SELECT count(*) - count(DISTINCT id) AS matched,
           least(count(*) FILTER (WHERE is_first), count(*) FILTER (WHERE NOT is_first)) AS most
    FROM ids
), spellings (looseness, signs, pattern, overlooks) AS (VALUES
    (1, ARRAY[' %', '% '], '^ +| +$', 'the spaces around them'),
    (2, ARRAY['%US%'], '^ *(?:\d{3}[0-9A-Z]{2,4}US)?| +$',
     'the US Census prefix, such as 1400000US'),
    (3, ARRAY['0%', ' %', '%US0%'], '^ *(?:\d{3}[0-9A-Z]{2,4}US)?(?:0*(?=\d))?| +$',
     'leading zeros, which spreadsheets drop')
), worth_trying AS MATERIALIZED (
    SELECT * FROM spellings
    WHERE (SELECT matched < most FROM exact)
      AND EXISTS (SELECT FROM ids WHERE id LIKE ANY (signs))
), alike AS (
    -- A prefix starts with the kind of zone: county 01001 is not ZIP code 01001.
    SELECT looseness, count(*) = 2 AS is_match,
           count(*) > 2 OR count(*) = 2 AND bool_and(is_first) = bool_or(is_first)
               OR min(kind) <> max(kind) AS is_mix_up
    FROM worth_trying, ids,
    LATERAL (SELECT CASE WHEN id ~ '^ *\d{3}[0-9A-Z]{2,4}US' THEN left(ltrim(id), 3) END
    ) prefix (kind)
    GROUP BY looseness, regexp_replace(id, pattern, '', 'g'))
SELECT pattern, overlooks
FROM (SELECT 0, '^$', NULL, matched FROM exact
      UNION ALL
      SELECT looseness, pattern, overlooks, count(*) FILTER (WHERE is_match)
      FROM alike JOIN spellings USING (looseness)
      GROUP BY looseness, pattern, overlooks HAVING bool_or(is_mix_up) IS NOT TRUE
) tried (looseness, pattern, overlooks, matched)
WHERE matched > 0 ORDER BY matched DESC, looseness LIMIT 1
