-- Putting together what the parts of a run have found.

-- The messages of all parts in one order. Each part has some of them, in the order of one run.
CREATE OR REPLACE FUNCTION arealinterp._merged_order() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    merged text[] := '{}';
    sequence text[];
    words text;
    place integer;
BEGIN
    FOR sequence IN EXECUTE
        'SELECT * FROM (SELECT DISTINCT array_agg(message ORDER BY position) FROM _part_notes
                        GROUP BY _part) sequences (messages)
         ORDER BY cardinality(messages) DESC, messages'
    LOOP
        place := 0;
        FOREACH words IN ARRAY sequence LOOP
            IF words <> ALL (merged) THEN
                merged := merged[:place] || words || merged[place + 1:];
            END IF;
            place := array_position(merged, words);
        END LOOP;
    END LOOP;
    RETURN merged;
END $$;

-- A row that several parts have noted counts once.
CREATE OR REPLACE FUNCTION arealinterp._gather_notes(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    words text;
BEGIN
    PERFORM _unshelve(shelf, '_notes', wanted => '_part_notes', by_part => true);
    FOREACH words IN ARRAY _merged_order() LOOP
        EXECUTE $sql$
            WITH said AS (SELECT * FROM _part_notes WHERE message = $1)
            SELECT _note(min(level), min(code), $1, CASE WHEN count(count) = count(*) THEN ARRAY(
                SELECT id
                FROM (SELECT DISTINCT id, row_number() OVER (PARTITION BY _part, id)
                      FROM said, unnest(sample_ids) id) occurrences) END)
            FROM said
            $sql$
        USING words;
    END LOOP;
END $$;

-- Makes the tables that the parts have handed on, with their zones and pieces numbered throughout.
CREATE OR REPLACE FUNCTION arealinterp._gather_tables(prefix text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    shelf constant text := _work_name(prefix, 'outcomes');
    shifts jsonb;
    tables name[];
    scratch name;
BEGIN
    EXECUTE format($sql$
        SELECT jsonb_build_object(
                   'source', format('(%%L::integer[])[_part]', array_agg(sources ORDER BY _part)),
                   'piece', format('(%%L::integer[])[_part]', array_agg(pieces ORDER BY _part))),
               min(tables)
        FROM (SELECT _part, tables,
                     sum(last_source - first_source + 1) OVER so_far - last_source AS sources,
                     sum(last_piece) OVER so_far - last_piece AS pieces
              FROM (SELECT * FROM %s OFFSET 0) done WINDOW so_far AS (ORDER BY _part)) shifted
        $sql$, _work_name(prefix, 'done'))
    INTO shifts, tables;
    PERFORM _unshelve(shelf, '_measures', part => 1);
    FOREACH scratch IN ARRAY tables LOOP
        PERFORM _unshelve(shelf, scratch, shifts => shifts);
        CONTINUE WHEN NOT _exists(scratch);
        EXECUTE format('ANALYZE pg_temp.%I', scratch);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._gather_parts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    shelf constant text := _work_name(work.prefix, 'outcomes');
BEGIN
    PERFORM _progress('gathering the parts', 0.5);
    PERFORM _complete_survey(shelf);
    PERFORM _gather_notes(shelf);
    PERFORM _judge_parts(shelf);
    IF _argument('coverage') IS NOT NULL THEN
        PERFORM _add_up_coverages(shelf);
    END IF;
    PERFORM _gather_tables(work.prefix);
    IF NOT _parts_move_amounts() THEN
        PERFORM _take_up_measures(work.method);
    END IF;
END $$;

-- Takes the next step towards the parts, and returns true once they are all done. Each step needs a
-- transaction of its own on Citus, which reaches its workers in a different way for each.
CREATE OR REPLACE FUNCTION arealinterp._await_parts() RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
BEGIN
    IF to_regproc(_work_name(work.prefix, 'run')) IS NULL THEN
        PERFORM _allow_function_changes();
        PERFORM _discard_stale_works();
        PERFORM _make_runner(work.prefix);
    ELSIF NOT _is_ready(work.prefix) THEN
        PERFORM _supply_parts(work.prefix, work.method);
    ELSE
        RETURN NOT EXISTS (SELECT FROM _pending_parts());
    END IF;
    RETURN false;
END $$;

-- Takes a job from its measured zones to where its result can be written. Returns false if it has
-- paused, for the client to commit, or to run its parts or a kernel. `is_new` is true in the
-- first call.
CREATE OR REPLACE FUNCTION arealinterp._complete_weights(is_new boolean) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_work') AND NOT _exists('_fits') THEN
        IF (CASE WHEN is_new THEN true ELSE NOT _await_parts() END) THEN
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
