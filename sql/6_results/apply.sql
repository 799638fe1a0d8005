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
    confidence float8 DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    targets _layer;
    source_columns name[];
    target_columns name[];
    group_columns name[];
    columns text;
    absent_sources text[];
    run bigint;
BEGIN
    PERFORM _start_job('apply', search_path, jsonb_build_object(
        'weights', _qualified(weights), 'source', _qualified(source), 'extensive', extensive,
        'intensive', intensive, 'categorical', categorical, 'target', _qualified(target),
        'basis', basis, 'denominator', denominator, 'missing', missing, 'moe', moe,
        'whole_numbers', whole_numbers, 'keep', keep, 'source_id', source_id,
        'target_id', target_id, 'target_geom', target_geom, 'source_column', source_column,
        'target_column', target_column, 'weight_column', weight_column,
        'mass_column', mass_column, 'by', nullif("by", '{}'), 'medians', nullif(medians, '{}'),
        'moe_rule', _checked_moe_rule(moe_rule), 'confidence', _checked_confidence(confidence)));
    PERFORM _require_choice('denominator', denominator, 'whole', 'covered');
    PERFORM _claim_output(output, if_exists, search_path);
    PERFORM _check_readable('crosswalk', weights);
    PERFORM _require(target IS NOT NULL OR num_nonnulls(keep, target_id, target_geom) = 0,
        'keep, target_id and target_geom describe the target, and there is none',
        'Name it in target.');

    source_columns := _crosswalk_columns(weights, 'source_column', source_column);
    target_columns := _crosswalk_columns(weights, 'target_column', target_column);
    weight_column := (_crosswalk_columns(weights, 'weight_column', weight_column))[1];
    mass_column := _find_number_column(weights, coalesce(mass_column, _namesake(weights, 'mass')));
    PERFORM _require(
        coalesce(mass_column, basis) IS NOT NULL OR coalesce(intensive || categorical, '{}') = '{}',
        format('the crosswalk %s has no mass to weight rates and classes by',
               _qualified(weights)),
        'Name a count in basis, or a column of the crosswalk in mass_column.');
    PERFORM _read_pairs(weights, source_columns, target_columns,
                        _find_number_column(weights, weight_column), mass_column);
    PERFORM _require_trials(weights) WHERE confidence IS NOT NULL;
    PERFORM _seek_zones();

    columns := _choose_variables(source, extensive, intensive, categorical, basis, moe);
    source_id := _match_to_crosswalk('source', source, source_id, source_columns,
        ARRAY(SELECT title FROM _variables) || "by");
    group_columns := _group_columns_of(weights,
        source_columns || target_columns || weight_column::name);
    IF group_columns <> '{}' THEN  -- a zone is then another in each group
        source_columns := source_columns || group_columns;
        PERFORM _read_pairs(weights, source_columns, target_columns, weight_column, mass_column);
        PERFORM _seek_zones();
        source_id := _match_to_crosswalk('source', source,
            _id_argument(_find_label_columns(source, source_id)
                         || _find_label_columns(source, _id_argument(group_columns))),
            source_columns, NULL);
    END IF;
    absent_sources := _survey_table(source, source_id, columns, missing);

    IF target IS NULL THEN
        PERFORM _take_targets_from_pairs(target_columns);
    ELSE
        PERFORM _check_readable('target', target);
        IF target_geom IS NOT NULL OR _shape_columns(target) <> '{}' THEN
            targets := _open_layer('target', target, target_geom, 'target_geom');
        END IF;
        PERFORM _copy_targets(target, targets,
            _match_to_crosswalk('target', target, target_id, target_columns, NULL), keep);
        PERFORM _note('warning', 'targets_absent',
            format('The target %s lacks ids of the crosswalk, whose share %s.', _qualified(target),
                   CASE denominator WHEN 'whole' THEN 'is unallocated'
                                    ELSE 'went to the other targets of each source' END),
            _unmatched_ids('target'));
    END IF;
    IF _exists('_groups') THEN
        PERFORM _show_groups(_by_columns(source));
    END IF;

    PERFORM _weigh_pairs(absent_sources, denominator);
    run := _allocate(missing, whole_numbers);
    PERFORM _finish_job();
    RETURN QUERY SELECT * FROM _balance(run);
END $$;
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
confidence: Adds <column>_low and <column>_high for each count: an interval that holds the true value in about this share of targets, such as 0.9. The crosswalk must have been stored with intervals.';
