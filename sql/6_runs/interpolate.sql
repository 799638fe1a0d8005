CREATE OR REPLACE FUNCTION arealinterp.interpolate(
    source regclass, target regclass, output text, extensive text[] DEFAULT NULL,
    intensive text[] DEFAULT NULL, categorical text[] DEFAULT NULL,
    method jsonb DEFAULT arealinterp.area_weighting(), basis text DEFAULT NULL,
    denominator text DEFAULT 'whole', missing text DEFAULT 'skip', moe jsonb DEFAULT NULL,
    whole_numbers boolean DEFAULT false, keep text[] DEFAULT NULL, source_id text DEFAULT NULL,
    target_id text DEFAULT NULL, source_geom text DEFAULT NULL, target_geom text DEFAULT NULL,
    if_exists text DEFAULT 'fail', search_path name[] DEFAULT current_schemas(false),
    per_km2 boolean DEFAULT false, by text[] DEFAULT NULL, medians jsonb DEFAULT NULL,
    coverage boolean DEFAULT false, min_overlap float8 DEFAULT 0, moe_rule text DEFAULT 'all',
    confidence float8 DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, target, output, extensive, intensive, categorical, method, basis,
                 denominator, missing, moe, whole_numbers, keep, source_id, target_id, source_geom,
                 target_geom, if_exists, search_path, per_km2, "by", medians, coverage, min_overlap,
                 moe_rule, confidence) given,
         _execute(NULL::balance_row, 'interpolate', to_jsonb(given)) answer
$$;
CALL arealinterp._retire_shorter_forms('interpolate');

COMMENT ON FUNCTION arealinterp.interpolate IS
'Moves counts, rates and classes from source zones to target zones, and writes a table with a row per target. Returns the mass balance: run_id, variable, kind, source_total, allocated, unallocated.

source: The zones that have the data: polygons, points, lines, or a raster. A raster''s columns are band1, band2 and so on; with one band, any one name stands for it.
target: The zones to move it to.
output: The table to write, as table or schema.table.
extensive: Counts, such as people. They are split and added up.
intensive: Rates, such as a poverty rate. They are averaged.
categorical: Columns of classes. Each gives its commonest class, and a share per class as <column>_<class>.
method: How people are spread within a source zone.
basis: A count, such as the population, that rates are weighted by and that methods learn from. All variables then share one set of weights.
denominator: whole leaves what lies outside every target unallocated. covered gives each source''s whole count to the targets that overlap it.
missing: What a NULL, NaN or infinite value does: skip, propagate or error.
moe: The column that holds each variable''s margin of error, as in {"pop": "pop_moe"}.
whole_numbers: Rounds counts so that each source zone''s total holds, and each target is within 1 of its unrounded value.
keep: Columns of the target to copy to the result.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
target_id: The same for the target.
source_geom: The source''s geometry column, if it has several.
target_geom: The same for the target.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
per_km2: The extensive values are densities, per square km. The result has counts.
by: Columns that put the source''s rows in groups, such as the year. The result has a row for each target and group.
medians: Medians to read off bins of counts, as in {"income": {"columns": ["under_25k", "to_50k", "over_50k"], "breaks": [0, 25000, 50000, null]}}. The bins are moved as counts.
coverage: Adds the column coverage: the share of the target''s area that source zones cover.
min_overlap: Ignores an overlap that is under this share of both its source zone and its target, such as 0.01. The zone''s other pieces take its weight.
moe_rule: all adds up the margins of every zone. census counts only the largest among the zones whose estimate is 0.
confidence: Adds <column>_low and <column>_high for each count: an interval that holds the true value in about this share of targets, such as 0.9.';

CREATE OR REPLACE FUNCTION arealinterp._interpolate_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _check_variables(plan);
    plan.cut_by := 'targets';
    plan.has_trials := plan.confidence IS NOT NULL;
    RETURN _with_weighing(
        _with_measuring(_in_parts_if_asked(plan), checks => '{_shape_result}'), '_write_result');
END $$;
