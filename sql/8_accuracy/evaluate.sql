-- Scoring a result against the truth. The result's rows stand as _target_rows, with the estimate as
-- their first kept column and their other keys and the ends of their intervals after it.

-- Makes _truths (id, truth), by the result's ids. Zones that it lacks are of no interest.
CREATE OR REPLACE FUNCTION arealinterp._read_truths(
    truth regclass, truth_column text, id_columns name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_rows(
        ARRAY(SELECT ours FROM _matches GROUP BY ours HAVING count(ours) > 1 ORDER BY ours),
        format('the truth %s has repeated ids', _qualified(truth)),
        'Name a unique column in truth_id, or add up the rows that share an id. If both tables '
        'have groups, name the whole key in result_id, such as id,year.');
    PERFORM _scratch_as('_truths', format(
        'SELECT theirs AS id, truth FROM (%s) given (id, truth)
         JOIN _matches ON ours = given.id::text',
        _select_sql(format('%s, %s', _id_sql(id_columns),
                           _float_sql(truth, _find_number_column(truth, truth_column))), truth)));
    ANALYZE _truths, _target_rows (target);
    PERFORM _note_placeholders(
        format('Column "%s" of the truth %s', truth_column, _qualified(truth)), 'extensive',
        'SELECT id, id, truth FROM _truths');
END $$;

-- The source zones of the run that wrote a result, if they are one set of polygons and are still
-- there to be read.
CREATE OR REPLACE FUNCTION arealinterp._source_of_result(
    result_table regclass, given_geom text, OUT relation regclass, OUT id_column text,
    OUT geom_column text)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT zones, arguments ->> 'source_id', chosen
    FROM (SELECT run_id, arguments FROM _visible_runs
          WHERE run_id = (SELECT _current_run(result_table))) last_run,
         _layer_of_run(run_id, 'source') zones,
         coalesce(given_geom, arguments ->> 'source_geom') chosen
    WHERE CASE WHEN _shape_columns(zones) = '{}' OR arguments ? 'by' THEN false
               WHEN _may_open(run_id, zones) THEN
        _kind_of_shapes(_find_layer('source', zones, chosen, 'source_geom')) = 'polygons' END
$$;

-- Gives each of _estimates the source zone that holds most of its target.
CREATE OR REPLACE FUNCTION arealinterp._assign_zones(
    plan arealinterp._plan, targets arealinterp._layer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer;
BEGIN
    IF plan.source IS NULL AND targets.relation IS NOT NULL THEN
        SELECT * INTO plan.source, plan.source_id, plan.source_geom
        FROM _source_of_result(targets.relation, plan.source_geom);
    END IF;
    IF plan.source IS NULL THEN
        PERFORM _note('notice', 'no_source',
            'mean_cv is NULL. It needs a result with geometry, and its source zones in source.');
        RETURN;
    END IF;
    layer := _open_layer('source', plan.source, plan.source_geom, 'source_geom');
    PERFORM _refuse_raster(layer, 'Zones must be polygons.');
    PERFORM _survey_source(plan, layer, targets, _choose_variables(plan, plan.source));
    PERFORM _lay_out_zones(plan);
    PERFORM _progress('overlaying the zones', 0.1);
    PERFORM _find_majorities(
        'SELECT target, geom FROM _targets', 'SELECT source, geom FROM _sources');
    UPDATE _estimates SET zone = right_id FROM _majorities WHERE target = left_id;
    IF NOT FOUND THEN
        PERFORM _fail_elsewhere(targets);
    END IF;
END $$;

-- The columns that hold the two ends of a result's intervals, or NULL if it has none.
CREATE OR REPLACE FUNCTION arealinterp._end_columns(
    relation regclass, estimates name, low_column text, high_column text)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF low_column IS NOT NULL THEN
        RETURN ARRAY[_find_number_column(relation, low_column),
                     _find_number_column(relation, high_column)];
    END IF;
    RETURN (
        SELECT array_agg(column_name ORDER BY side)
        FROM unnest('{_low, _high}'::text[]) WITH ORDINALITY ends (suffix, side)
        JOIN _columns(relation) ON column_name::text = estimates || suffix
        WHERE base_type ~ '^(int[248]|float[48]|numeric)$' HAVING count(*) = 2);
END $$;

-- The share of the scored zones with an interval whose truth lies in it, but for rounding.
CREATE OR REPLACE FUNCTION arealinterp._share_in_interval(end_columns name[]) RETURNS float8
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
DECLARE
    ends text[] := ARRAY(
        SELECT stored FROM unnest(end_columns) WITH ORDINALITY named (wanted, side)
        JOIN _target_columns ON title = wanted ORDER BY side);
    share float8;
BEGIN
    EXECUTE format(
        'SELECT avg((truth BETWEEN low - 1e-9 * abs(truth) AND high + 1e-9 * abs(truth))::integer)
         FROM (SELECT target, %I::float8, %I::float8 FROM _target_rows) ends (target, low, high)
         JOIN _errors USING (target) WHERE low IS NOT NULL AND high IS NOT NULL', ends[1], ends[2])
    INTO share;
    RETURN share;
END $$;

CREATE OR REPLACE FUNCTION arealinterp.evaluate(
    result regclass, variable text, truth regclass, truth_column text, source regclass DEFAULT NULL,
    output text DEFAULT NULL, result_id text DEFAULT NULL, truth_id text DEFAULT NULL,
    result_geom text DEFAULT NULL, source_geom text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false), low_column text DEFAULT NULL,
    high_column text DEFAULT NULL)
RETURNS TABLE (
    n bigint, mae float8, rmse float8, adj_rmse float8, mape float8, medape float8, pwmape float8,
    ape_min float8, ape_max float8, r float8, misplaced float8, mean_cv float8, n_zero bigint,
    in_interval float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT result, variable, truth, truth_column, source, output, result_id, truth_id,
                 result_geom, source_geom, if_exists, search_path, low_column, high_column) given,
         _execute(NULL::record, 'evaluate', to_jsonb(given)) answer (
             n bigint, mae float8, rmse float8, adj_rmse float8, mape float8, medape float8,
             pwmape float8, ape_min float8, ape_max float8, r float8, misplaced float8,
             mean_cv float8, n_zero bigint, in_interval float8)
$$;
CALL arealinterp._retire_shorter_forms('evaluate');

COMMENT ON FUNCTION arealinterp.evaluate IS
'Scores a result against the true values. Returns one row: n, mae, rmse, adj_rmse, mape, medape, pwmape, ape_min, ape_max, r, misplaced, mean_cv, n_zero and in_interval. The percentage measures skip the n_zero zones, whose true value is 0. in_interval is the share of true values that lie in their intervals, if the result has any.

result: A table of estimates, from this toolkit or any other.
variable: Its column of estimates.
truth: A table with the same ids. It needs no geometry.
truth_column: Its column of true values.
source: The source zones, for mean_cv. By default, those of the run that wrote the result.
output: A table to write each zone''s estimate, truth, error and ape to, with its geometry.
result_id: The result''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
truth_id: The truth''s id column, or several, as in state,county. By default the key that it shares with the result, and a serial one only if there is no other.
result_geom: The result''s geometry column, if it has several.
source_geom: The same for the source.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
low_column: The result''s column of the low ends of its intervals. By default <variable>_low, if it has one.
high_column: The same for the high ends.';

CREATE OR REPLACE FUNCTION arealinterp._evaluate_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(plan.arguments ?& '{variable, truth_column}',
        'evaluate needs a variable and a truth_column', 'Name a column of each table.');
    PERFORM _require(plan.arguments ? 'low_column' = plan.arguments ? 'high_column',
        'an interval needs both low_column and high_column', 'Name both, or neither.');
    plan.reach := 'targets';
    plan.cut_by := 'nothing';
    plan.steps := '{_score_result}';
    RETURN plan;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_result(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    result constant regclass := plan.arguments ->> 'result';
    given record;
    targets _layer;
    estimates name;
    id_columns name[];
    keys name[];
    ends name[];
BEGIN
    SELECT * INTO given FROM jsonb_to_record(plan.arguments) AS (
        variable text, truth regclass, truth_column text, result_id text, truth_id text,
        result_geom text, low_column text, high_column text);
    PERFORM _check_readable('result', result);
    IF _shape_columns(result) <> '{}' OR plan.source IS NOT NULL
        OR given.result_geom IS NOT NULL THEN
        targets := _open_layer('result', result, given.result_geom, 'result_geom');
    END IF;
    estimates := _find_number_column(result, given.variable);
    id_columns := _id_columns('result', result, given.result_id);
    PERFORM _require(estimates <> ALL (id_columns),
        format('"%s" is the id of the result', given.variable), 'Name the column of estimates.');
    IF given.result_id IS NULL THEN
        keys := array_remove(_other_keys(result, id_columns), estimates);
    END IF;
    ends := _end_columns(result, estimates, given.low_column, given.high_column);
    PERFORM _copy_targets(
        result, targets, given.result_id, (estimates || keys || ends)::text[], 'result');
    PERFORM _read_truths(given.truth, given.truth_column, _match_truths(result, id_columns, keys,
        given.truth, given.truth_column, given.truth_id, given.result_id IS NOT NULL));

    PERFORM _new_accuracy_table('_estimates');
    INSERT INTO _estimates
    SELECT 1, 1, t.target, NULL, _finite(t.kept1::float8), k.truth, t.id
    FROM _target_rows t LEFT JOIN _truths k ON k.id = t.id::text;
    PERFORM _assign_zones(plan, targets);
    PERFORM _check_scored_targets();
    PERFORM _score_estimates();
    PERFORM _publish(plan, format(
        'SELECT %s FROM _target_rows t JOIN _estimates e USING (target)
         LEFT JOIN _errors USING (target) ORDER BY target',
        _target_columns_sql('{e.estimate, e.truth, error, ape}', '{estimate, truth, error, ape}',
                            with_kept => false)), _target_key_count())
    WHERE plan.place IS NOT NULL;
    RETURN format('SELECT n, mae, rmse, adj_rmse, mape, medape, pwmape, ape_min, ape_max, r,
                          misplaced, mean_cv, n_zero, %L::float8 FROM _scores',
                  _share_in_interval(ends));
END $$;
