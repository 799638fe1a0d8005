-- The rules for ids that hold in every join. Loading a file needs no installation, so the Python
-- package runs these bodies as queries: they use nothing of the toolkit's, and refer to their
-- arguments by number.

-- What GIS tools and data frames call the column in which they number rows.
CREATE OR REPLACE FUNCTION arealinterp._is_surrogate_name(title text) RETURNS boolean
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT $1 ~* '^(gid|(ogc_)?fid|oid_?|objectid(_\d+)?|cartodb_id|row_?(id|no|num(ber)?)|index)$'
$$;

-- The names in a list such as 'state,county'. Double quotes keep a name's own commas and spaces.
CREATE OR REPLACE FUNCTION arealinterp._split_names(list text) RETURNS text[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT array_agg(coalesce(replace(substring(btrim(item[1]) FROM '^"(.*)"$'), '""', '"'),
                              btrim(item[1])) ORDER BY place)
    FROM regexp_matches($1 || ',', '( *"(?:[^"]|"")*" *|[^,]*),', 'g')
        WITH ORDINALITY items (item, place)
$$;

-- The strictest way to compare two lists of ids that matches the most of them, and keeps different
-- ids apart. Two ids match if they are equal once each match of `pattern` is removed. There is no
-- row if none match.
CREATE OR REPLACE FUNCTION arealinterp._id_spelling(ours text[], theirs text[])
RETURNS TABLE (pattern text, overlooks text)
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    WITH ids AS MATERIALIZED (
        SELECT true AS is_first, id COLLATE "C" FROM unnest($1) id WHERE id IS NOT NULL
        UNION ALL
        SELECT false, id COLLATE "C" FROM unnest($2) id WHERE id IS NOT NULL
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
$$;
