-- What a run in parts does at each call, from the survey until it has been gathered.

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
    SELECT present, _last_round(), work.parts,
           format('SELECT %s(%s, %s)', _work_name(work.prefix, 'run'), part, present)
    FROM (SELECT generate_series(1, work.parts) EXCEPT SELECT unnest(done)) waiting (part)
    WHERE present > 0 ORDER BY part;
END $$;

-- Tells the parts of a pooled fit what they need after `round`. It may pause for a kernel.
CREATE OR REPLACE FUNCTION arealinterp._open_next_round(prefix text[], round integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shelf constant text := _work_name(prefix, _round_label(round));
BEGIN
    IF round = 1 THEN
        PERFORM _judge_parts(shelf);
        PERFORM _pool_legends(shelf);
        PERFORM _tell_parts('{_legend}');
    ELSE
        PERFORM _pool_problems(shelf) WHERE NOT _exists('_summaries');
        IF NOT _solve_pooled() THEN
            RETURN;
        END IF;
        PERFORM _tell_parts('{_solutions, _summaries}');
    END IF;
    PERFORM _new_shelf(prefix, _round_label(round + 1));
END $$;

-- Takes the next step, and returns true once the parts are all done. Each step needs a transaction
-- of its own on Citus, which reaches its workers in a different way for each.
CREATE OR REPLACE FUNCTION arealinterp._advance_parts() RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    round constant integer := _round_of(work.prefix);
BEGIN
    IF to_regproc(_work_name(work.prefix, 'run')) IS NULL THEN
        PERFORM _allow_function_changes();
        PERFORM _discard_stale_works();
        PERFORM _make_runner(work.prefix);
    ELSIF round = 0 THEN
        PERFORM _supply_parts(work.prefix, work.method);
        PERFORM _check_guides_unchanged(work.method) WHERE _is_cluster();
    ELSIF NOT EXISTS (SELECT FROM _pending_parts()) THEN
        IF round = _last_round() THEN
            RETURN true;
        END IF;
        PERFORM _open_next_round(work.prefix, round);
    END IF;
    RETURN false;
END $$;

-- Takes a job from its measured zones to where its result can be written. Returns false if it has
-- paused, for the client to commit, or to run its parts or a kernel. `is_new` is true in the first
-- call.
CREATE OR REPLACE FUNCTION arealinterp._complete_weights(is_new boolean) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_work') AND NOT _exists('_pieces') THEN
        -- On one server every layer is copied in the first transaction, and so from one snapshot.
        WHILE is_new AND NOT _is_cluster() AND (SELECT _round_of(prefix) = 0 FROM _work) LOOP
            PERFORM _advance_parts();
        END LOOP;
        IF (CASE WHEN is_new THEN true ELSE NOT _advance_parts() END) THEN
            PERFORM _pause_job();
            RETURN false;
        END IF;
        PERFORM _gather_parts();
        IF _parts_move_amounts() THEN
            RETURN true;
        END IF;
    END IF;
    IF NOT _complete_fits() THEN
        RETURN false;
    END IF;
    PERFORM _weigh_zones();
    RETURN true;
END $$;
