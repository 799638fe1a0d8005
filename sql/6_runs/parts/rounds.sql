-- What a part does in each round, and what the run gathers of it. A round of a part is a job of its
-- own, whose outcome commits with the mark that it is done.

-- The pattern of the tables that a part needs again when it has a model, or that the run needs if
-- the parts cannot weigh apart.
CREATE OR REPLACE FUNCTION arealinterp._measured_tables() RETURNS text
LANGUAGE sql IMMUTABLE RETURN '^_(sources|pieces|piece_.*)$';

CREATE OR REPLACE FUNCTION arealinterp._measuring_round(
    plan arealinterp._plan, prefix text[], part integer, survey text, stride integer)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    copies regclass[];
BEGIN
    FOR place IN 1..2 + coalesce(jsonb_array_length(plan.guides), 0) LOOP
        copies := copies
            || _scratch_as('_shipped_' || place, _part_rows_sql(prefix, 'layer' || place, part));
    END LOOP;
    PERFORM _adopt_survey(survey, copies);
    PERFORM _unshelve(_work_name(prefix, 'briefs'), '^_', part);
    PERFORM _measure_part(plan);
    IF plan.learns THEN
        PERFORM _fail('program_limit_exceeded',
            format('part %s has %s pieces, and may have %s', part, count(*), stride),
            'Ask for fewer parts, which lets each have more.')
        FROM _pieces HAVING count(*) > stride;
        RETURN '^_(doubts|coverages|measures|mass|evidence_.*)$|' || _measured_tables();
    END IF;
    PERFORM _weigh_pieces(plan);
    RETURN '^_(doubts|coverages|weights|evidence_.*)$';
END $$;

CREATE OR REPLACE FUNCTION arealinterp._weighing_round(
    plan arealinterp._plan, prefix text[], part integer, survey text)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _adopt_survey(survey, NULL);
    PERFORM _unshelve(_work_name(prefix, 'briefs'), '^_(variables|groups)$', part);
    PERFORM _unshelve(_work_name(prefix, 'round1'), '^_measures$|' || _measured_tables(), part);
    PERFORM _unshelve(_work_name(prefix, 'models'), '^_', part);
    PERFORM _apply_models(plan);
    PERFORM _weigh_pieces(plan) WHERE plan.weighs_apart;
    RETURN CASE WHEN plan.weighs_apart THEN '^_weights$' ELSE '^_mass$' END;
END $$;

-- The jobs of a run are its parallelism, so a part takes no workers.
CREATE OR REPLACE FUNCTION arealinterp._run_part(
    prefix text[], part integer, round integer, search_path name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET max_parallel_workers_per_gather = 0
SET jit = off SET extra_float_digits = 3 SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    is_done boolean;
    brief text[];
    plan _plan;
    outcome text;
    hint text;
BEGIN
    -- A part goes on when its client is killed, and may still be running when the next one starts.
    PERFORM pg_advisory_xact_lock(hashtext(prefix[2]), part);
    EXECUTE format('SELECT true FROM (%s) done WHERE round = %s',
                   _part_rows_sql(prefix, 'done', part), round)
    INTO is_done;
    IF is_done THEN
        RETURN;
    END IF;
    EXECUTE format('SELECT rows FROM (%s) briefs WHERE scratch = ''brief''',
                   _part_rows_sql(prefix, 'briefs', part))
    INTO brief;
    plan := brief[1]::_plan;
    PERFORM _remember_caller(search_path), _tune_defaults(), _open_job(plan.routine);
    PERFORM set_config('application_name', 'arealinterp part ' || part, true);
    outcome := CASE round WHEN 1 THEN _measuring_round(plan, prefix, part, brief[2], brief[3]::int)
                          ELSE _weighing_round(plan, prefix, part, brief[2]) END;
    PERFORM _sign_notes(part);
    PERFORM _shelve(_work_name(prefix, 'round' || round), ARRAY[part], '^_notes$|' || outcome);
    EXECUTE format('INSERT INTO %s VALUES (%s, %s)', _work_name(prefix, 'done'), part, round);
    PERFORM _finish_job();
EXCEPTION WHEN undefined_column OR datatype_mismatch OR invalid_parameter_value THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;  -- The user knows nothing of the copies.
    PERFORM _fail(SQLSTATE, regexp_replace(SQLERRM, '(pg_temp\.)?_shipped_\d+', coalesce(replace(
        plan.guides -> (substring(SQLERRM FROM '_shipped_(\d+)')::integer - 3) ->> 'relation',
        '\', '\\'), '')), replace(hint, '_part, _row_id, ', ''));
END $$;

-- The parts that have not committed the present round, each with the statement that runs it.
CREATE OR REPLACE FUNCTION arealinterp._pending_parts()
RETURNS TABLE (round integer, rounds integer, parts integer, statement text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    present constant integer := _round_of(work.prefix);
    done integer[];
BEGIN
    EXECUTE format('SELECT array_agg(_part) FROM %s WHERE round = %s',
                   _work_name(work.prefix, 'done'), present)
    INTO done;
    RETURN QUERY
    SELECT present, work.rounds, work.parts,
           format('SELECT %s(%s, %s)', _work_name(work.prefix, 'run'), part, present)
    FROM (SELECT generate_series(1, work.parts) EXCEPT SELECT unnest(done)) waiting (part)
    ORDER BY part;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._await_parts(plan arealinterp._plan) RETURNS text
LANGUAGE sql RETURN (SELECT 'parts' AS need FROM _pending_parts() LIMIT 1);

CREATE OR REPLACE FUNCTION arealinterp._gather_measures(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    shelf constant text := _work_name(work.prefix, 'round1');
BEGIN
    PERFORM _progress('gathering the parts', 0.5);
    PERFORM _unshelve(shelf, '^_(notes|doubts|coverages|weights|evidence_.*)$');
    PERFORM _unshelve(shelf, '^_measures$', part => 1);  -- which are the same in every part
    PERFORM _unshelve(shelf, '^_mass$|' || _measured_tables()) WHERE NOT plan.weighs_apart;
    PERFORM _merge_notes(), _keep_common_doubts(work.parts);
END $$;

-- A row of a model that is for one zone goes only to that zone's part.
CREATE OR REPLACE FUNCTION arealinterp._send_models(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
BEGIN
    IF _round_of(work.prefix) = 1 AND EXISTS (SELECT FROM _fits WHERE kind = 'learned') THEN
        PERFORM _new_shelf(work.prefix, 'models'), _new_shelf(work.prefix, 'round2');
        PERFORM _shelve(_work_name(work.prefix, 'models'),
                        ARRAY(SELECT generate_series(1, work.parts)),
                        '^_(fits|zonings|model_.*)$', homes => '_evidence_zones');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._gather_masses(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    prefix constant text[] := (SELECT w.prefix FROM _work w);
BEGIN
    PERFORM _unshelve(_work_name(prefix, 'round2'), '^_'), _merge_notes()
    WHERE _round_of(prefix) = 2;
END $$;
