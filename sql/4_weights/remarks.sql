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
