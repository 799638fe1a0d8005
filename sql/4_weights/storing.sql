-- Storing a crosswalk, with what apply needs to move data as interpolate would.

-- The keys to store beside a layer's id. An id that was found, not given, is recorded, so that
-- apply and refresh look for the same one.
CREATE OR REPLACE FUNCTION arealinterp._keys_to_store(role text, relation regclass, given text)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id_columns name[];
BEGIN
    PERFORM _check_readable(role, relation);
    id_columns := _id_columns(role, relation, given);
    UPDATE _job SET arguments = arguments || jsonb_build_object(role || '_id', id_columns[1])
    WHERE given IS NULL AND cardinality(id_columns) = 1;
    RETURN _other_keys(relation, id_columns);
END $$;

-- What has no row in the crosswalk goes in the catalog.
CREATE OR REPLACE FUNCTION arealinterp._record_sources(run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fit_id integer := (SELECT fit FROM _weights LIMIT 1);
    massless text[] := '{}';
BEGIN
    IF EXISTS (SELECT FROM _notes WHERE code = 'area_fallback') THEN
        massless := ARRAY(
            SELECT id::text FROM _source_rows
            WHERE source IN (SELECT zone FROM _shares(fit_id) WHERE by_area)
            ORDER BY source);
    END IF;
    INSERT INTO _run_crosswalks
    SELECT run, coalesce(array_agg(id::text ORDER BY source), '{}'),
           coalesce(array_agg(keys ORDER BY source), '{}'), massless
    FROM _source_rows s
    WHERE NOT EXISTS (SELECT FROM _weights w WHERE w.source = s.source AND target IS NOT NULL);
END $$;

-- The sources' keys are in _source_rows, and the targets' are its kept columns.
CREATE OR REPLACE FUNCTION arealinterp._store_crosswalk() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _record_sources(_publish(format($sql$
        WITH zones AS (
            SELECT source, sum(weight) FILTER (WHERE target IS NOT NULL) AS total_weight,
                   coalesce(sum(weight) FILTER (WHERE target IS NULL), 0) AS uncovered,
                   source IN (SELECT source FROM _pieces WHERE NOT counted) AS targets_overlap
            FROM _weights GROUP BY source)
        SELECT s.id::text AS source_id, t.id::text AS target_id, weight, mass, area, total_weight,
               uncovered, targets_overlap, s.keys AS source_keys, %s AS target_keys
        FROM _weights JOIN zones USING (source)
        JOIN _source_rows s USING (source) JOIN _target_rows t USING (target)
        ORDER BY source, target
        $sql$, _kept_keys_sql(ARRAY(SELECT title FROM _target_columns WHERE part = 'kept'))),
        key_count => 2));
END $$;
