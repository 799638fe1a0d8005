CREATE OR REPLACE FUNCTION arealinterp.weights(
    source regclass, target regclass, method jsonb DEFAULT arealinterp.area_weighting(),
    basis text DEFAULT NULL, denominator text DEFAULT 'whole', source_id text DEFAULT NULL,
    target_id text DEFAULT NULL, source_geom text DEFAULT NULL, target_geom text DEFAULT NULL,
    output text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false), min_overlap float8 DEFAULT 0,
    intervals boolean DEFAULT false)
RETURNS SETOF arealinterp.weight_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, target, method, basis, denominator, source_id, target_id, source_geom,
                 target_geom, output, if_exists, search_path, min_overlap, intervals) given,
         _execute(NULL::weight_row, 'weights', to_jsonb(given)) answer
$$;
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

CREATE OR REPLACE FUNCTION arealinterp._weights_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    plan.cut_by := 'targets';
    plan.shows_ids := true;
    plan.keeps_keys := plan.place IS NOT NULL;
    plan.has_trials := plan.arguments ? 'intervals';
    IF plan.has_trials THEN
        PERFORM _require(plan.keeps_keys, 'intervals are kept with a stored crosswalk only',
            'Name a table for it in output.');
        PERFORM _require(NOT _has_trait(plan.methods[1], 'absolute'),
            format('with these settings the weights of %s are not shares, so they carry no '
                   'intervals', plan.methods[1] ->> 'name'),
            'Use interpolate with confidence, or leave scale and nonnegative true.');
    END IF;
    RETURN _with_weighing(_with_measuring(_in_parts_if_asked(plan)), '_write_crosswalk');
END $$;
