-- The names in a `list` such as 'state,county'. Double quotes keep a name's own commas and spaces.
SELECT array_agg(coalesce(replace(substring(btrim(item[1]) FROM '^"(.*)"$'), '""', '"'),
                          btrim(item[1])) ORDER BY place)
FROM regexp_matches(list || ',', '( *"(?:[^"]|"")*" *|[^,]*),', 'g')
    WITH ORDINALITY items (item, place)
