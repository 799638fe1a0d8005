CREATE OR REPLACE FUNCTION arealinterp.apply(
    weights regclass, source regclass, output text, extensive text[] DEFAULT NULL,
    intensive text[] DEFAULT NULL, categorical text[] DEFAULT NULL, target regclass DEFAULT NULL,
    basis text DEFAULT NULL, denominator text DEFAULT 'whole', missing text DEFAULT 'skip',
    moe jsonb DEFAULT NULL, whole_numbers boolean DEFAULT false, keep text[] DEFAULT NULL,
    source_id text DEFAULT NULL, target_id text DEFAULT NULL, target_geom text DEFAULT NULL,
    source_column text DEFAULT 'source_id', target_column text DEFAULT 'target_id',
    weight_column text DEFAULT 'weight', mass_column text DEFAULT NULL,
    if_exists text DEFAULT 'fail', search_path name[] DEFAULT current_schemas(false),
    by text[] DEFAULT NULL, medians jsonb DEFAULT NULL, moe_rule text DEFAULT 'all',
    confidence float8 DEFAULT NULL, per_km2 boolean DEFAULT false, coverage boolean DEFAULT false,
    min_overlap float8 DEFAULT 0, source_geom text DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT weights, source, output, extensive, intensive, categorical, target, basis,
                 denominator, missing, moe, whole_numbers, keep, source_id, target_id, target_geom,
                 source_column, target_column, weight_column, mass_column, if_exists, search_path,
                 "by", medians, moe_rule, confidence, per_km2, coverage, min_overlap,
                 source_geom) given,
         _execute(NULL::balance_row, 'apply', to_jsonb(given)) answer
$$;
CALL arealinterp._retire_shorter_forms('apply');

COMMENT ON FUNCTION arealinterp.apply IS
'Moves data with a crosswalk that exists already, and writes a table with a row per target. The source needs ids but no geometry. Returns the mass balance, as interpolate does.

weights: The crosswalk: from weights, or from elsewhere.
source: The table that has the data.
output: The table to write, as table or schema.table.
extensive: Counts, such as people. They are split and added up.
intensive: Rates, such as a poverty rate. They are averaged.
categorical: Columns of classes. Each gives its commonest class, and a share per class as <column>_<class>.
target: The target zones, to give the result their ids, their geometry and a row for each.
basis: The count that weights rates and classes, in place of mass.
denominator: whole takes the weights as they are. covered scales those of each source to add up to 1. Under both, a row with no target is unallocated.
missing: What a NULL, NaN or infinite value does: skip, propagate or error.
moe: The column that holds each variable''s margin of error, as in {"pop": "pop_moe"}.
whole_numbers: Rounds counts so that each source zone''s total holds, and each target is within 1 of its unrounded value.
keep: Columns of the target to copy to the result.
source_id: The source''s id column, or several, as in state,county. By default the key that it shares with the crosswalk, and a serial one only if there is no other.
target_id: The same for the target.
target_geom: The target''s geometry column, if it has several.
source_column: The crosswalk''s column of source ids, or several, as in state,county.
target_column: The crosswalk''s column of target ids, or several. With no target, they are the result''s key.
weight_column: The crosswalk''s column of weights.
mass_column: The crosswalk''s column of mass, if it is not called mass.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
by: Columns that put the source''s rows in groups, such as the year. The result has a row for each target and group.
medians: Medians to read off bins of counts, as in {"income": {"columns": ["under_25k", "to_50k", "over_50k"], "breaks": [0, 25000, 50000, null]}}. The bins are moved as counts.
moe_rule: all adds up the margins of every zone. census counts only the largest among the zones whose estimate is 0.
confidence: Adds <column>_low and <column>_high for each count: an interval that holds the true value in about this share of targets, such as 0.9. The crosswalk must have been stored with intervals.
per_km2: The extensive values are densities, per square km. The result has counts. It needs the source''s polygons, or else the layer that weights stored the crosswalk from.
coverage: Adds the column coverage: the share of the target''s area that source zones cover. It needs those polygons, and a target with geometry.
min_overlap: Ignores an overlap that is under this share of both its source zone and its target, such as 0.01. The zone''s other pieces take its weight. It needs what coverage does.
source_geom: The source''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._apply_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _check_variables(plan);
    PERFORM _require(
        plan.target IS NOT NULL OR num_nonnulls(plan.keep, plan.target_id, plan.target_geom) = 0,
        'keep, target_id and target_geom describe the target, and there is none',
        'Name it in target.');
    plan.cut_by := 'targets';
    plan.steps := '{_survey_crosswalk, _start_fits, _shape_result}'::text[]
        || CASE WHEN plan.coverage OR plan.min_overlap > 0 THEN '{_cut_zones}'::text[] END
        || '{_weigh_pairs, _write_result}';
    RETURN plan;
END $$;
