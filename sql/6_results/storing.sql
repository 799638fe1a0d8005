-- Storing a crosswalk, with what apply needs to move data as interpolate would.

-- An id that was found, not given, as an argument. It is recorded, so that apply and refresh look
-- for the same one.
CREATE OR REPLACE FUNCTION arealinterp._found_id(plan arealinterp._plan, role text) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF plan.arguments ? (role || '_id') OR role = 'source' AND (SELECT is_raster FROM _survey) THEN
        RETURN '{}';
    END IF;
    RETURN coalesce((SELECT jsonb_build_object(role || '_id', chosen[1])
                     FROM _id_columns(role, (plan.arguments ->> role)::regclass, NULL) chosen
                     WHERE cardinality(chosen) = 1), '{}');
END $$;

-- Keeps the trials of a crosswalk, and not the z of its basis: a count that is applied later may
-- be far more uneven, and the trials give each its own.
CREATE OR REPLACE FUNCTION arealinterp._record_splits(plan arealinterp._plan, run bigint)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _run_statistics
    SELECT run, NULL, plan.methods[1] ->> 'name', id::text, statistic, value
    FROM (SELECT source, merger, share FROM _merged_shares
          UNION ALL
          SELECT DISTINCT source, 'zone_area', zone_area FROM _splits
    ) kept (source, statistic, value)
    JOIN _source_rows USING (source);
END $$;

-- What has no row in the crosswalk goes in the catalog.
CREATE OR REPLACE FUNCTION arealinterp._record_sources(run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    massless constant text[] := _ids_of_sources(
        ARRAY(SELECT source FROM _weights WHERE by_area AND target IS NOT NULL));
BEGIN
    EXECUTE format($sql$
        INSERT INTO _run_crosswalks
        WITH reached AS MATERIALIZED (
            SELECT id::text FROM _source_rows
            WHERE source IN (SELECT source FROM _weights WHERE target IS NOT NULL))
        SELECT $1, coalesce(array_agg(id ORDER BY source), '{}'),
               coalesce(array_agg(keys ORDER BY source), '{}'), $2
        FROM (SELECT source, id::text, keys FROM %s) s
        WHERE NOT EXISTS (SELECT FROM reached WHERE reached.id = s.id)
        $sql$, (SELECT coalesce(all_rows, '_source_rows') FROM _survey))
    USING run, massless;
END $$;

-- SQL that adds to a row's `keys` the names of its id's columns, if there are several. They go in
-- the rows so that a copy of the crosswalk in a file has them too.
CREATE OR REPLACE FUNCTION arealinterp._with_id_columns_sql(
    keys text, layer arealinterp._layer, id_argument text)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN cardinality(id_columns) > 1
        THEN format('coalesce(%s, ''{}'') || %L', keys,
                    jsonb_build_object('id_columns', id_columns))
        ELSE keys END
    FROM coalesce(_find_label_columns(layer.relation, id_argument), _primary_key(layer.relation))
        id_columns
$$;

-- The sources' keys are in _source_rows, and the targets' are its kept columns.
CREATE OR REPLACE FUNCTION arealinterp._store_crosswalk(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    survey record := (SELECT s FROM _survey s);
    found_ids constant jsonb := _found_id(plan, 'source') || _found_id(plan, 'target');
    ids constant jsonb := plan.arguments || found_ids;
    run bigint;
BEGIN
    run := _publish(plan, format($sql$
        WITH zones AS (
            SELECT source, sum(weight) FILTER (WHERE target IS NOT NULL) AS total_weight,
                   coalesce(sum(weight) FILTER (WHERE target IS NULL), 0) AS uncovered,
                   bool_or(crowded) AS targets_overlap
            FROM _weights GROUP BY source)
        SELECT s.id::text AS source_id, t.id::text AS target_id, weight, mass, area, total_weight,
               uncovered, targets_overlap, %s AS source_keys, %s AS target_keys
        FROM _weights JOIN zones USING (source)
        JOIN _source_rows s USING (source) JOIN _target_rows t USING (target)
        ORDER BY source, target
        $sql$, _with_id_columns_sql('s.keys', survey.source_layer, ids ->> 'source_id'),
        _with_id_columns_sql(
            _kept_keys_sql(ARRAY(SELECT title FROM _target_columns WHERE role = 'kept')),
            survey.target_layer, ids ->> 'target_id')), key_count => 2, learned => found_ids);
    PERFORM _record_sources(run);
    PERFORM _record_splits(plan, run) WHERE plan.has_trials;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_crosswalk(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _store_crosswalk(plan) WHERE plan.keeps_keys;
    SELECT 'SELECT s.id::text, t.id::text, weight, mass
            FROM _weights JOIN _source_rows s USING (source) JOIN _target_rows t USING (target)
            ORDER BY source, target'
$$;
