-- Scoring several methods on one overlay. _entries (candidate, trial, label, settings, zoning, fit)
-- has the fit of each method in each trial. Against a truth there is one trial, on zoning 0.

CREATE OR REPLACE FUNCTION arealinterp._request_entries(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fitted_on constant integer := coalesce((SELECT variable FROM _variables WHERE is_basis), 1);
    labels constant text[] := _labels(_members(plan.arguments));
    zonings integer[] := '{0}';
    fit_id integer;
BEGIN
    PERFORM _prepare_learning();
    IF plan.has_trials THEN
        zonings := _trial_zonings(
            0, (plan.arguments -> 'trials')::integer, (plan.arguments -> 'seed')::integer);
    END IF;
    PERFORM _scratch('_entries',
        'candidate integer, trial integer, label text, settings jsonb, zoning integer,
         fit integer');
    FOR candidate IN 1..cardinality(labels) LOOP
        FOR trial IN 1..cardinality(zonings) LOOP
            fit_id := _request_fit(plan.methods[candidate], fitted_on, zonings[trial]);
            PERFORM _use_fit(fit_id, '{1}', labels[candidate]);
            INSERT INTO _entries VALUES (candidate, trial, labels[candidate],
                plan.arguments -> 'methods' -> (candidate - 1), zonings[trial], fit_id);
        END LOOP;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_truth(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_number_column(plan.target, plan.keep[1]);
    PERFORM _require(EXISTS (SELECT FROM _target_columns WHERE role = 'kept'),
        format('"%s" is the id of the target', plan.keep[1]), 'Name the true counts.');
END $$;

-- Scores the entries on the targets, whose one kept column is the truth.
CREATE OR REPLACE FUNCTION arealinterp._score_on_targets() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _entries, _target_rows (target);
    EXECUTE format($sql$
        INSERT INTO _estimates
        SELECT candidate, trial, target, zone, estimate, _finite(kept1::float8)
        FROM _entries CROSS JOIN _target_rows
        LEFT JOIN (SELECT fit, target, sum(%s) AS estimate
                   FROM _weights JOIN _source_rows USING (source) GROUP BY fit, target) totals
            USING (fit, target)
        LEFT JOIN (SELECT DISTINCT ON (target) target, source AS zone FROM _pieces
                   ORDER BY target, area::real DESC, source) majorities USING (target)
        ORDER BY candidate, target
        $sql$, _amount_sql(1));
    PERFORM _check_scored_targets();
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_on_sources() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_mass('combined');
    INSERT INTO _estimates
    SELECT candidate, trial, source, merged, share * total, v1
    FROM (SELECT candidate, trial, source, merged, share, v1, sum(v1) OVER merger AS total,
                 count(*) OVER merger AS members, count(v1) OVER merger AS counts
          FROM _entries, _trial_shares(fit, zoning) JOIN _source_rows USING (source)
          WINDOW merger AS (PARTITION BY candidate, trial, merged)) tried
    WHERE members > 1 AND counts = members ORDER BY candidate, trial, source;
    IF NOT FOUND THEN
        PERFORM _fail('data_exception', 'no two source zones with a known count are neighbours',
            'With no truth, methods are scored by merging zones that touch. Name a truth_column.');
    END IF;
    PERFORM _note('notice', 'no_truth', 'With no truth_column, methods were scored on merged '
        'source zones. Smaller targets will have larger errors, and may rank them otherwise.');
END $$;

CREATE OR REPLACE FUNCTION arealinterp.compare(
    source regclass, target regclass DEFAULT NULL, variable text DEFAULT NULL,
    truth_column text DEFAULT NULL, methods jsonb[] DEFAULT NULL, basis text DEFAULT NULL,
    denominator text DEFAULT 'whole', trials integer DEFAULT 5, seed integer DEFAULT 1,
    source_id text DEFAULT NULL, target_id text DEFAULT NULL, source_geom text DEFAULT NULL,
    target_geom text DEFAULT NULL, search_path name[] DEFAULT current_schemas(false))
RETURNS TABLE (
    method text, n bigint, mae float8, rmse float8, adj_rmse float8, mape float8, medape float8,
    pwmape float8, ape_min float8, ape_max float8, r float8, misplaced float8, mean_cv float8,
    n_zero bigint, anova_f float8, anova_p float8, tamhane_p jsonb, settings jsonb)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, target, variable, truth_column, methods, basis, denominator, trials, seed,
                 source_id, target_id, source_geom, target_geom, search_path) given,
         _execute(NULL::record, 'compare', to_jsonb(given)) answer (
             method text, n bigint, mae float8, rmse float8, adj_rmse float8, mape float8,
             medape float8, pwmape float8, ape_min float8, ape_max float8, r float8,
             misplaced float8, mean_cv float8, n_zero bigint, anova_f float8, anova_p float8,
             tamhane_p jsonb, settings jsonb)
$$;

COMMENT ON FUNCTION arealinterp.compare IS
'Scores several methods on one overlay, and returns a row for each, with the fewest people misplaced first: method (a label), the measures of evaluate but in_interval, anova_f and anova_p (do the methods differ in mean_cv?), tamhane_p (the p-value against each other method, by label) and settings (the method itself).

source: The zones that have the data.
target: The zones that have the true counts. Not needed without truth_column.
variable: The count to move.
truth_column: The target''s column of true counts. Without it, neighbouring source zones are merged, and each method is scored on splitting them again.
methods: The methods to score.
basis: The count that a fitted method learns from, if it is not the variable.
denominator: whole or covered, as in interpolate.
trials: Without truth_column, how many different mergers to score on.
seed: Decides those mergers.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
target_id: The same for the target.
source_geom: The source''s geometry column, if it has several.
target_geom: The same for the target.
search_path: Where names with no schema are looked for. By default, the caller''s search path.';

CREATE OR REPLACE FUNCTION arealinterp._compare_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    truth_column constant text := plan.arguments ->> 'truth_column';
BEGIN
    PERFORM _require(plan.arguments ? 'variable',
        'compare needs a variable', 'Name the count to move.');
    PERFORM _require(cardinality(plan.methods) BETWEEN 1 AND 100,
        'compare needs from 1 to 100 methods',
        'List them, as in methods => ARRAY[arealinterp.area_weighting(), arealinterp.auto()].');
    PERFORM _require(plan.target IS NOT NULL OR truth_column IS NULL,
        'truth_column was given without a target', 'Name the layer that has it in target.');
    PERFORM _require((plan.arguments -> 'trials')::integer BETWEEN 1 AND 100,
        format('trials cannot be %L', plan.arguments ->> 'trials'), 'Give a number from 1 to 100.');
    plan.methods := _checked_methods(to_jsonb(plan.methods), plan.search_path);
    plan.arguments := plan.arguments || jsonb_build_object('methods', plan.methods);
    plan.extensive := ARRAY[plan.arguments ->> 'variable'];
    plan.reach := 'all';
    plan.learns := true;
    plan.has_trials := truth_column IS NULL;
    IF plan.has_trials THEN
        plan.cut_by := 'nothing';
        plan := _with_measuring(plan, request => '_request_entries');
        plan.steps := plan.steps || '{_score_entries}';
        RETURN plan;
    END IF;
    plan.cut_by := 'targets';
    plan.keep := ARRAY[truth_column];
    RETURN _with_weighing(
        _with_measuring(plan, '{_check_truth}', '_request_entries'), '_score_entries');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_entries(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _new_accuracy_table('_estimates');
    SELECT CASE WHEN plan.has_trials THEN _score_on_sources()::text
                ELSE _score_on_targets()::text END;
    SELECT _score_estimates();
    SELECT $sql$
        WITH pairwise AS (
            SELECT one AS candidate, jsonb_object_agg(label, p) AS p_values
            FROM _tamhane() JOIN _entries ON candidate = other AND trial = 1 GROUP BY one)
        SELECT label, n, mae, rmse, adj_rmse, mape, medape, pwmape, ape_min, ape_max, r, misplaced,
               mean_cv, n_zero, anova.f, anova.p, coalesce(p_values, '{}'), settings
        FROM _scores JOIN _entries USING (candidate) LEFT JOIN pairwise USING (candidate),
             _anova() anova
        WHERE trial = 1 ORDER BY round(mae::numeric, 9), candidate
        $sql$
$$;
