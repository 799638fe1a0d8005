-- Storing a crosswalk, with what apply needs to move data as interpolate would.

-- The keys to store beside a layer's id.
CREATE OR REPLACE FUNCTION arealinterp._keys_to_store(role text, relation regclass, given text)
RETURNS name[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _check_readable(role, relation);
    SELECT _other_keys(relation, _id_columns(role, relation, given));
$$;

-- An id that was found, not given, as an argument. It is recorded, so that apply and refresh look
-- for the same one.
CREATE OR REPLACE FUNCTION arealinterp._found_id(role text, relation regclass, given text)
RETURNS jsonb LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT coalesce((SELECT jsonb_build_object(role || '_id', found[1])
                     FROM _id_columns(role, relation, NULL) found
                     WHERE given IS NULL AND cardinality(found) = 1), '{}')
$$;

CREATE OR REPLACE FUNCTION arealinterp._check_storable_intervals(method jsonb, output text)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _require(output IS NOT NULL, 'intervals are kept with a stored crosswalk only',
        'Name a table for it in output.');
    SELECT _require(NOT _has_trait(method, 'absolute'),
        format('with these settings the weights of %s are not shares, so they carry no intervals',
               method ->> 'name'),
        'Use interpolate with confidence, or leave scale and nonnegative true.');
$$;

-- Keeps the trials of a crosswalk, and not the z of its basis: a count that is applied later may
-- be far more uneven, and the trials give each its own.
CREATE OR REPLACE FUNCTION arealinterp._record_splits(run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _run_statistics
    SELECT run, NULL, (SELECT _argument('method') ->> 'name'), id::text, statistic, value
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
    fit_id integer := (SELECT fit FROM _weights LIMIT 1);
    massless text[] := '{}';
BEGIN
    IF EXISTS (SELECT FROM _notes WHERE code = 'area_fallback') THEN
        massless := ARRAY(
            SELECT id::text FROM _source_rows
            WHERE source IN (SELECT zone FROM _shares(fit_id) WHERE by_area)
              AND source IN (SELECT source FROM _weights WHERE target IS NOT NULL)
            ORDER BY source);
    END IF;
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
    PERFORM _record_splits(run) WHERE _argument('intervals') IS NOT NULL;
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
CREATE OR REPLACE FUNCTION arealinterp._store_crosswalk(found_ids jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids jsonb := (SELECT arguments FROM _job) || found_ids;
    source_keys text;
    target_keys text := _kept_keys_sql(
        ARRAY(SELECT title FROM _target_columns WHERE part = 'kept'));
BEGIN
    SELECT _with_id_columns_sql('s.keys', source_layer, ids ->> 'source_id'),
           _with_id_columns_sql(target_keys, target_layer, ids ->> 'target_id')
    INTO source_keys, target_keys FROM _survey;
    PERFORM _record_sources(_publish(format($sql$
        WITH zones AS (
            SELECT source, sum(weight) FILTER (WHERE target IS NOT NULL) AS total_weight,
                   coalesce(sum(weight) FILTER (WHERE target IS NULL), 0) AS uncovered,
                   source IN (SELECT source FROM _pieces WHERE NOT counted) AS targets_overlap
            FROM _weights GROUP BY source)
        SELECT s.id::text AS source_id, t.id::text AS target_id, weight, mass, area, total_weight,
               uncovered, targets_overlap, %s AS source_keys, %s AS target_keys
        FROM _weights JOIN zones USING (source)
        JOIN _source_rows s USING (source) JOIN _target_rows t USING (target)
        ORDER BY source, target
        $sql$, source_keys, target_keys), key_count => 2, learned => found_ids));
END $$;
