CREATE OR REPLACE FUNCTION arealinterp.weights(
    source regclass, target regclass, method jsonb DEFAULT arealinterp.area_weighting(),
    basis text DEFAULT NULL, denominator text DEFAULT 'whole', source_id text DEFAULT NULL,
    target_id text DEFAULT NULL, source_geom text DEFAULT NULL, target_geom text DEFAULT NULL,
    output text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false), min_overlap float8 DEFAULT 0,
    intervals boolean DEFAULT false)
RETURNS SETOF arealinterp.weight_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_new boolean;
    layer _layer;
    targets _layer;
    columns text;
    target_keys name[];
BEGIN
    method := _checked_method(method, search_path);
    is_new := _start_job('weights', search_path, jsonb_build_object(
        'source', _qualified(source), 'target', _qualified(target), 'method', method,
        'basis', basis, 'denominator', denominator, 'source_id', source_id, 'target_id', target_id,
        'source_geom', source_geom, 'target_geom', target_geom,
        'min_overlap', _checked_min_overlap(min_overlap), 'intervals', nullif(intervals, false))
        || _parts_asked(method, with_intervals => intervals));
    IF is_new THEN
        PERFORM _require_choice('denominator', denominator, 'whole', 'covered');
        PERFORM _check_storable_intervals(method, output) WHERE intervals;
        layer := _open_layer('source', source, source_geom, 'source_geom');
        columns := _choose_variables(_table_of_columns(layer), NULL, basis => basis);
        IF output IS NOT NULL THEN
            PERFORM _claim_output(output, if_exists, search_path);
            columns := format('%s, %s AS keys', columns,
                              _keys_sql(CASE WHEN layer.kind <> 'raster'
                                             THEN _keys_to_store('source', source, source_id) END));
            target_keys := _keys_to_store('target', target, target_id);
        END IF;
        targets := _survey_targets(target, target_id, target_geom, target_keys::text[], method);
        IF _argument('parts') IS NULL THEN
            PERFORM _survey_any_source(layer, source_id, columns, 'skip', targets,
                _reach_of(method), _has_trait(method, 'areas'), denominator, shows_ids => true);
            PERFORM _measure_zones(method);
            PERFORM _request_trials() WHERE intervals;
        ELSE
            PERFORM _plan_parts(layer, source_id, columns, 'skip', targets, method, denominator,
                                shows_ids => true);
        END IF;
    ELSIF _exists('_work') THEN  -- the claim ended with its transaction
        PERFORM _claim_output(output, if_exists, search_path);
    END IF;
    IF _complete_weights(is_new) THEN
        IF output IS NOT NULL THEN
            PERFORM _store_crosswalk(
                CASE WHEN _exists('_bands') THEN '{}' ELSE _found_id('source', source, source_id) END
                || _found_id('target', target, target_id));
        END IF;
        RETURN QUERY EXECUTE
            'SELECT s.id::text, t.id::text, weight, mass
             FROM _weights JOIN _source_rows s USING (source) JOIN _target_rows t USING (target)
             ORDER BY source, target';
        PERFORM _finish_job();
    END IF;
END $$;
CALL arealinterp._retire_shorter_forms('weights');

COMMENT ON TYPE arealinterp.weight_row IS 'One pair of zones in a crosswalk.';
COMMENT ON FUNCTION arealinterp.weights IS
'Returns the crosswalk from source to target zones: source_id, target_id, weight (the fraction of the source zone that the target gets) and mass.

source: The zones that have the data: polygons, points, lines, or a raster, whose cells are named by the x and y of their centres.
target: The zones to move it to.
method: How people are spread within a source zone.
basis: The count that a fitted method learns from.
denominator: whole leaves what lies outside every target unallocated. covered gives each source''s whole count to the targets that overlap it.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
target_id: The same for the target.
source_geom: The source''s geometry column, if it has several.
target_geom: The same for the target.
output: A table to store the crosswalk in as well, which refresh can renew. It has further columns, by which apply gives all that interpolate would.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
min_overlap: Ignores an overlap that is under this share of both its source zone and its target, such as 0.01. The zone''s other pieces take its weight.
intervals: Tries the method on merged source zones and keeps the outcome with the stored crosswalk, so that apply can take a confidence.';
