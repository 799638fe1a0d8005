-- Making a plan from a call. What is wrong whatever the layers hold is refused here, or in the
-- routine's own planner: _r_plan(plan) for the routine r, which also chooses its steps.

-- Refuses those of the common arguments that are wrong, whatever the layers hold.
CREATE OR REPLACE FUNCTION arealinterp._check_arguments(plan arealinterp._plan, given jsonb)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    PERFORM _require_choice(key, given ->> key, VARIADIC choices)
    FROM (VALUES ('denominator', '{whole, covered}'::text[]), ('moe_rule', '{all, census}'),
                 ('missing', CASE WHEN given ? 'variable' THEN '{skip, error}'::text[]
                                  ELSE '{skip, propagate, error}' END),
                 ('if_exists', '{fail, replace}')) listed (key, choices)
    WHERE given ? key AND (given ->> key = ANY (choices)) IS NOT TRUE
      AND (key <> 'if_exists' OR given ->> 'output' IS NOT NULL);
    PERFORM _check_column_list(key, names)
    FROM (VALUES ('extensive', plan.extensive), ('intensive', plan.intensive), ('by', plan."by"),
                 ('categorical', plan.categorical), ('keep', plan.keep)) lists (key, names);
    PERFORM _require(false, problem, hint) FROM (VALUES
        (cardinality(plan."by") > 16, 'by has more than 16 columns',
         'They become part of the result''s primary key. Join some of them in a view.'),
        (jsonb_typeof(plan.moe) <> 'object', format('moe cannot be %s', plan.moe),
         'Map each variable to the column of its margin, as in {"pop": "pop_moe"}.'),
        (plan.min_overlap < 0 OR plan.min_overlap >= 1,
         format('min_overlap cannot be %s', plan.min_overlap),
         'Give a share from 0 up to 1, such as 0.01 for 1%.'),
        (plan.confidence <= 0 OR plan.confidence >= 1,
         format('confidence cannot be %s', plan.confidence),
         'Give a share between 0 and 1, such as 0.9 for 90%.'),
        (given -> 'seed' = 'null', 'seed cannot be NULL', 'Give a whole number.')
    ) rules (is_broken, problem, hint) WHERE is_broken;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_variables(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF coalesce(plan.extensive, '{}') = '{}' AND plan.medians IS NULL THEN
        PERFORM _require(NOT plan.per_km2, 'per_km2 was given with no count',
            'Name the densities in extensive. To average them, leave out per_km2.');
        PERFORM _require(plan.confidence IS NULL, 'confidence was given with no count',
            'Name counts in extensive. Rates and classes have no intervals.');
        PERFORM _require(plan.intensive || plan.categorical <> '{}', 'there is nothing to move',
            'Name counts in extensive, rates in intensive, or classes in categorical.');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._plan_of(routine text, given jsonb) RETURNS arealinterp._plan
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
DECLARE
    -- Defaults that came after 1.0.0 are left out of the call that is recorded.
    unspoken constant jsonb := '{"per_km2": false, "by": [], "medians": {}, "coverage": false,
                                 "min_overlap": 0, "moe_rule": "all", "intervals": false}';
    path constant name[] := _texts(nullif(given -> 'search_path', 'null'));
    tables constant text[] := ARRAY(SELECT _table_arguments(routine));
    arguments jsonb;
    plan _plan;
BEGIN
    PERFORM _remember_caller(path);
    SELECT jsonb_object_agg(key, CASE
        WHEN key = ANY (tables) THEN to_jsonb(_qualified(nullif(value #>> '{}', '-')::regclass))
        WHEN key = 'method' THEN _checked_method(value, path) ELSE value END)
    INTO arguments FROM jsonb_each(given)
    WHERE (value <> 'null' OR key = 'method') AND value IS DISTINCT FROM unspoken -> key;
    plan := jsonb_populate_record(plan, '{
        "per_km2": false, "coverage": false, "whole_numbers": false, "denominator": "whole",
        "missing": "skip", "needs_shapes": false, "shows_ids": false, "keeps_keys": false,
        "learns": false, "has_trials": false}' || arguments);
    plan.routine := routine;
    plan.arguments := jsonb_strip_nulls(arguments - '{output, if_exists, search_path}'::text[]);
    PERFORM _check_arguments(plan, given);
    IF arguments ? 'output' OR given ? 'output' AND routine NOT IN ('weights', 'evaluate') THEN
        plan.place := _place_table(given ->> 'output', path);
    END IF;
    IF arguments ? 'method' THEN
        plan.methods := ARRAY[arguments -> 'method'];
    END IF;
    EXECUTE format('SELECT * FROM arealinterp.%I($1)', format('_%s_plan', routine))
    INTO plan USING plan;
    RETURN plan;
END $$;

-- Takes in what a client has asked for in the setting arealinterp.parts.
CREATE OR REPLACE FUNCTION arealinterp._in_parts_if_asked(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT jsonb_populate_record(
        plan, asked || jsonb_build_object('arguments', plan.arguments || asked))
    FROM CAST(coalesce(nullif(current_setting('arealinterp.parts', true), ''), '{}') AS jsonb) asked
$$;

-- Completes a plan that has methods, with the steps from its survey to the mass of its pieces.
-- `checks` may refuse it before the long work, and `request` is the step that asks for its fits.
CREATE OR REPLACE FUNCTION arealinterp._with_measuring(
    plan arealinterp._plan, checks text[] DEFAULT '{}', request text DEFAULT '_request_fits')
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT
SET plan_cache_mode = auto AS $$
DECLARE
    method constant jsonb := plan.methods[1];
    -- Citus reaches its workers in another way for each of these steps.
    commit_on_citus constant text[] :=
        CASE WHEN plan.parts IS NOT NULL AND _is_cluster() THEN '{commit}'::text[] END;
BEGIN
    plan.learns := plan.learns OR plan.has_trials OR _learns(method);
    plan.weighs_apart := NOT plan.has_trials AND NOT method ?| '{method, methods}';
    IF plan.cut_by = 'targets' THEN
        plan.needs_shapes := EXISTS (
            SELECT FROM unnest(plan.methods) m WHERE NOT _has_trait(m, 'areas'));
    END IF;
    -- Trials take every zone, so that an interval does not depend on the other targets.
    plan.reach := coalesce(plan.reach, CASE
        WHEN NOT plan.learns THEN CASE WHEN plan.needs_shapes THEN 'neighbours' ELSE 'targets' END
        WHEN _has_trait(method, 'local') AND NOT plan.has_trials THEN 'neighbours' ELSE 'all' END);
    plan.methods := ARRAY(SELECT _planned_method(unnest(plan.methods), plan));
    plan.guides := CASE WHEN plan.reach <> 'targets' THEN _guides_of(plan.methods) END;
    IF plan.parts IS NOT NULL AND plan.guides IS NOT NULL THEN
        plan := _with_steady_names(plan);
    END IF;
    plan.steps := '{_survey_layers, _start_fits}' || checks || CASE
        WHEN plan.parts IS NULL THEN '{_measure_part}'
        ELSE '{_open_work}' || commit_on_citus || '{_make_runner}' || commit_on_citus
            || '{_supply_parts, commit, _await_parts, _gather_measures}' END || '{_judge_layers}';
    IF plan.learns THEN
        plan.steps := plan.steps || request || '{_fit_models}' || CASE
            WHEN plan.parts IS NULL THEN '{_apply_models}'::text[]
            ELSE '{_send_models, _await_parts, _gather_masses}' END;
    END IF;
    RETURN plan;
END $$;

-- The steps from there to the weights, and then the last one.
CREATE OR REPLACE FUNCTION arealinterp._with_weighing(plan arealinterp._plan, last text)
RETURNS arealinterp._plan LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF plan.parts IS NULL OR NOT plan.weighs_apart THEN
        plan.steps := plan.steps || '{_weigh_pieces}';
    END IF;
    plan.steps := plan.steps || '{_complete_weights}' || last;
    RETURN plan;
END $$;
