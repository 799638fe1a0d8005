-- Scoring several methods on one overlay. _entries has the fit of each method in each group and
-- trial. Against a truth there is one trial, on the group's own zones.

CREATE OR REPLACE FUNCTION arealinterp._request_entries(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fitted_on constant integer := coalesce((SELECT variable FROM _variables WHERE is_basis), 1);
    labels constant text[] := _labels(_members(plan.arguments));
BEGIN
    PERFORM _prepare_learning();
    PERFORM _group_zonings(each_alone => true) WHERE plan."by" IS NOT NULL;
    PERFORM _scratch('_entries',
        'candidate integer, grp integer, trial integer, label text, settings jsonb, zoning integer,
         fit integer');
    INSERT INTO _entries
    SELECT grp * cardinality(labels) + place, grp, trial, labels[place],
           plan.arguments -> 'methods' -> (place - 1), zoning,
           _request_fit(plan.methods[place], fitted_on, zoning)
    FROM _groups, generate_series(1, cardinality(labels)) place,
         unnest(CASE WHEN NOT plan.has_trials THEN ARRAY[-grp] ELSE _trial_zonings(
             -grp, (plan.arguments -> 'trials')::integer, (plan.arguments -> 'seed')::integer) END
         ) WITH ORDINALITY tried (zoning, trial)
    ORDER BY grp, place, trial;
    PERFORM _use_fit(fit, '{1}', min(label), array_agg(DISTINCT grp)) FROM _entries GROUP BY fit;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_on_targets() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _entries, _truth_rows;
    EXECUTE format($sql$
        INSERT INTO _estimates
        SELECT candidate, trial, place, zone, estimate, truth, id
        FROM _entries JOIN _truth_rows USING (grp)
        LEFT JOIN (SELECT fit, grp, target, sum(%s) AS estimate FROM %s GROUP BY 1, 2, 3) totals
            USING (fit, grp, target)
        LEFT JOIN (SELECT DISTINCT ON (grp, target) grp, target, source AS zone
                   FROM _pieces JOIN _source_rows USING (source)
                   ORDER BY grp, target, area::real DESC, source) majorities USING (grp, target)
        ORDER BY candidate, place
        $sql$, _amount_sql(1), _moves_sql());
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
          FROM _entries, _trial_shares(fit, zoning) JOIN _source_rows r USING (source)
          WHERE r.grp = _entries.grp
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
    target_geom text DEFAULT NULL, search_path name[] DEFAULT current_schemas(false),
    by text[] DEFAULT NULL)
RETURNS TABLE (
    method text, n bigint, mae float8, rmse float8, adj_rmse float8, mape float8, medape float8,
    pwmape float8, ape_min float8, ape_max float8, r float8, misplaced float8, mean_cv float8,
    n_zero bigint, anova_f float8, anova_p float8, tamhane_p jsonb, settings jsonb,
    group_values jsonb)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, target, variable, truth_column, methods, basis, denominator, trials, seed,
                 source_id, target_id, source_geom, target_geom, search_path, "by") given,
         _execute(NULL::record, 'compare', to_jsonb(given)) answer (
             method text, n bigint, mae float8, rmse float8, adj_rmse float8, mape float8,
             medape float8, pwmape float8, ape_min float8, ape_max float8, r float8,
             misplaced float8, mean_cv float8, n_zero bigint, anova_f float8, anova_p float8,
             tamhane_p jsonb, settings jsonb, group_values jsonb)
$$;
CALL arealinterp._retire_shorter_forms('compare');

COMMENT ON FUNCTION arealinterp.compare IS
'Scores several methods on one overlay, and returns a row for each, with the fewest people misplaced first: method (a label), the measures of evaluate but in_interval, anova_f and anova_p (do the methods differ in mean_cv?), tamhane_p (the p-value against each other method, by label), settings (the method itself) and group_values (its group of by).

source: The zones that have the data, as in interpolate.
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
search_path: Where names with no schema are looked for. By default, the caller''s search path.
by: Columns that put the source''s rows in groups, such as the year. Each group has its own rows, fits and ranking. A target with the truth must have these columns too.';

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
    plan.keep := truth_column || plan."by";
    IF plan."by" IS NOT NULL AND plan.target_id IS NOT NULL THEN  -- an id recurs in each group
        plan.target_id := _id_argument(ARRAY(
            SELECT unnest(_find_label_columns(plan.target, plan.target_id))
            UNION SELECT _find_label_column(plan.target, unnest(plan."by")) ORDER BY 1));
    END IF;
    RETURN _with_weighing(
        _with_measuring(plan, '{_survey_truth}', '_request_entries'), '_score_entries');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_entries(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_accuracy_table('_estimates');
    PERFORM _score_on_sources() WHERE plan.has_trials;
    PERFORM _score_on_targets() WHERE NOT plan.has_trials;
    PERFORM _score_estimates();
    PERFORM _note('warning', 'groups_not_scored', 'Some groups have nothing to score.', ARRAY(
        SELECT label FROM _groups
        WHERE grp NOT IN (SELECT grp FROM _entries JOIN _scores USING (candidate)) ORDER BY grp));
    RETURN $sql$
        WITH rivals AS (
            SELECT grp, array_agg(candidate) AS candidates FROM _entries GROUP BY grp
        ), pairwise AS (
            SELECT one AS candidate, jsonb_object_agg(label, p) AS p_values
            FROM rivals, _tamhane(candidates) JOIN _entries ON candidate = other AND trial = 1
            GROUP BY one)
        SELECT e.label, n, mae, rmse, adj_rmse, mape, medape, pwmape, ape_min, ape_max, r,
               misplaced, mean_cv, n_zero, f, p, coalesce(p_values, '{}'), settings, keys
        FROM _scores JOIN _entries e USING (candidate) LEFT JOIN pairwise USING (candidate)
        JOIN (SELECT * FROM rivals, _anova(candidates)) anova USING (grp) JOIN _groups USING (grp)
        WHERE trial = 1 ORDER BY grp, round(mae::numeric, 9), candidate
        $sql$;
END $$;
