-- Scoring several methods on one overlay. _entries (candidate, trial, label, settings, zoning, fit)
-- has the fit of each method in each trial. Against a truth there is one trial, on zoning 0.

CREATE OR REPLACE FUNCTION arealinterp._request_entries(methods jsonb[], zonings integer[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fitted_on integer := coalesce((SELECT variable FROM _variables WHERE is_basis), 1);
    labels text[] := _labels(methods);
    fit_id integer;
BEGIN
    PERFORM _scratch('_entries',
        'candidate integer, trial integer, label text, settings jsonb, zoning integer,
         fit integer');
    FOR candidate IN 1..cardinality(methods) LOOP
        FOR trial IN 1..cardinality(zonings) LOOP
            fit_id := _request_fit(methods[candidate], fitted_on, zonings[trial]);
            PERFORM _use_fit(fit_id, '{1}', labels[candidate]);
            INSERT INTO _entries VALUES (
                candidate, trial, labels[candidate], methods[candidate], zonings[trial], fit_id);
        END LOOP;
    END LOOP;
END $$;

-- Scores the entries on the targets, whose one kept column is the truth.
CREATE OR REPLACE FUNCTION arealinterp._score_on_targets() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _weigh_zones();
    ANALYZE _entries, _source_rows (source), _target_rows (target);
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
    PERFORM _score_estimates();
END $$;

CREATE OR REPLACE FUNCTION arealinterp._score_on_sources() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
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
    PERFORM _score_estimates();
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
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    columns text;
    zones _layer;
    targets _layer;
BEGIN
    PERFORM _require(variable IS NOT NULL, 'compare needs a variable', 'Name the count to move.');
    PERFORM _require(cardinality(methods) BETWEEN 1 AND 100, 'compare needs from 1 to 100 methods',
        'List them, as in methods => ARRAY[arealinterp.area_weighting(), arealinterp.auto()].');
    PERFORM _require(target IS NOT NULL OR truth_column IS NULL,
        'truth_column was given without a target', 'Name the layer that has it in target.');
    PERFORM _require(trials BETWEEN 1 AND 100, format('trials cannot be %L', trials),
        'Give a number from 1 to 100.');
    PERFORM _require(seed IS NOT NULL, 'seed cannot be NULL', 'Give a whole number.');
    PERFORM _require_choice('denominator', denominator, 'whole', 'covered');
    methods := _checked_methods(to_jsonb(methods), search_path);

    IF _start_job('compare', search_path, '{}') THEN
        zones := _open_zones(source, source_geom);
        columns := _choose_variables(source, ARRAY[variable], basis => basis);
        IF truth_column IS NOT NULL THEN
            targets := _survey_targets(target, target_id, target_geom,
                                       ARRAY[_find_number_column(target, truth_column)::text],
                                       to_jsonb(methods));
            PERFORM _require(EXISTS (SELECT FROM _target_columns WHERE part = 'kept'),
                format('"%s" is the id of the target', truth_column), 'Name the true counts.');
        END IF;
        PERFORM _survey_sources(zones, source_id, columns, 'skip', targets, 'all', denominator);
        PERFORM _lay_out_zones();
        IF truth_column IS NULL THEN
            PERFORM _keep_sources_whole(), _prepare_fits();
            PERFORM _request_entries(methods, _trial_zonings(0, trials, seed));
        ELSE
            PERFORM _cut_by_targets(
                EXISTS (SELECT FROM unnest(methods) m WHERE NOT _has_trait(m, 'areas')));
            PERFORM _prepare_fits();
            PERFORM _request_entries(methods, '{0}');
        END IF;
    END IF;
    IF NOT _complete_fits() THEN
        RETURN;
    END IF;

    PERFORM _new_accuracy_table('_estimates');
    IF truth_column IS NULL THEN
        PERFORM _score_on_sources();
    ELSE
        PERFORM _score_on_targets();
    END IF;
    RETURN QUERY
    WITH pairwise AS (
        SELECT one AS candidate, jsonb_object_agg(label, p) AS p_values
        FROM _tamhane() JOIN _entries ON candidate = other AND trial = 1 GROUP BY one)
    SELECT e.label, s.n, s.mae, s.rmse, s.adj_rmse, s.mape, s.medape, s.pwmape, s.ape_min,
           s.ape_max, s.r, s.misplaced, s.mean_cv, s.n_zero, anova.f, anova.p,
           coalesce(p_values, '{}'), e.settings
    FROM _scores s JOIN _entries e USING (candidate) LEFT JOIN pairwise USING (candidate),
         _anova() anova
    WHERE trial = 1 ORDER BY round(s.mae::numeric, 9), candidate;
    PERFORM _finish_job();
END $$;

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
