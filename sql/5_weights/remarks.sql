-- What weights may have to say of themselves, whether they were measured or stored.

-- A condition for the source rows that have something to move: of these variables, or of any.
CREATE OR REPLACE FUNCTION arealinterp._has_values_sql(variables integer[]) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT coalesce(string_agg(
            format(CASE kind WHEN 'extensive' THEN 'v%s <> 0' ELSE 'v%s IS NOT NULL' END, variable),
            ' OR '), 'true')
        FROM _variables WHERE variable = ANY (variables) IS NOT FALSE);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._ids_of_sources(sources integer[]) RETURNS text[]
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(SELECT min(id::text COLLATE "C") COLLATE "default" FROM _source_rows
                 WHERE source IN (SELECT unnest(sources)) GROUP BY source);
END $$;

-- A zone that went by area is not mentioned if it had nothing to move.
CREATE OR REPLACE FUNCTION arealinterp._note_weights(is_covered boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _note('notice', 'area_fallback',
        format('Source zones in which %s found no mass were spread by area.',
               concat_ws(' ', label, _fitted_title(NULL, zoning))),
        _source_ids(concat(
            format('source IN (SELECT unnest(%L::integer[])) AND (%s)',
                   sources, _has_values_sql(serves)),
            ' AND grp = ANY (' || quote_literal(groups) || ')')))
    FROM (SELECT fit, array_agg(DISTINCT source) AS sources FROM _weights
          WHERE by_area AND target IS NOT NULL GROUP BY fit) massless
    JOIN _fits USING (fit) WHERE NOT _has_trait(settings, 'blended') ORDER BY fit;
    PERFORM _note('notice', 'covered_by_area',
        'Source zones with all their mass outside the targets were shared among them by area.',
        coalesce(_ids_of_sources(array_agg(source) FILTER (WHERE covered_by_area)), '{}')),
    _note(CASE WHEN is_covered THEN 'notice' ELSE 'warning' END, 'targets_overlap',
        'Targets overlap each other in some source zones, where ' || CASE WHEN is_covered
            THEN 'they split the count between them.'
            ELSE 'each got its full share, so allocated counts some people more than once.' END,
        coalesce(_ids_of_sources(array_agg(source) FILTER (WHERE crowded)), '{}'))
    FROM _weights WHERE covered_by_area OR crowded;
END $$;
