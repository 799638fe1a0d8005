-- What weights may have to say of themselves, whether they were measured or stored.

CREATE OR REPLACE FUNCTION arealinterp._note_overlapping_targets(is_covered boolean, ids text[])
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _note(CASE WHEN is_covered THEN 'notice' ELSE 'warning' END, 'targets_overlap',
        'Targets overlap each other in some source zones, where ' || CASE WHEN is_covered
            THEN 'they split the count between them.'
            ELSE 'each got its full share, so allocated counts some people more than once.' END,
        ids)
$$;

CREATE OR REPLACE FUNCTION arealinterp._note_covered_by_area(ids text[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _note('notice', 'covered_by_area',
        'Source zones with all their mass outside the targets were shared among them by area.', ids)
$$;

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

-- Tells the user which sources went by area under a fit, unless they had nothing to move.
CREATE OR REPLACE FUNCTION arealinterp._note_fallback(fit_id integer, sources integer[])
RETURNS void LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _note('notice', 'area_fallback',
        format('Source zones in which %s found no mass were spread by area.',
               concat_ws(' ', label, _fitted_title(NULL, zoning))),
        _source_ids(concat(
            format('source IN (SELECT unnest(%L::integer[])) AND (%s)',
                   sources, _has_values_sql(serves)),
            ' AND grp = ANY (' || quote_literal(groups) || ')')))
    FROM _fits WHERE fit = fit_id AND NOT _has_trait(settings, 'blended');
END $$;
