-- The list of runs in parts that have begun. A work's `purpose` is the table that it is to write,
-- or its arguments if that is temporary. The session that drives it holds a lock on that.

CREATE OR REPLACE FUNCTION arealinterp._work_lock() RETURNS integer
LANGUAGE sql IMMUTABLE RETURN hashtext('arealinterp work');

CREATE OR REPLACE FUNCTION arealinterp._has_work_table(prefix text[], label text) RETURNS boolean
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT EXISTS (SELECT FROM unnest(_work_tables(prefix, current_user)) relation
                   WHERE _qualified(relation) = _work_name(prefix, label))
$$;

-- Parts are measured in a first *round*, and weighed in a second if a fit comes between. Returns
-- the round that a work has come to, or 0 if its parts have yet to be supplied.
CREATE OR REPLACE FUNCTION arealinterp._round_of(prefix text[]) RETURNS integer
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _has_work_table(prefix, 'briefs')::integer + _has_work_table(prefix, 'models')::integer
$$;

CREATE OR REPLACE FUNCTION arealinterp._parts_done(prefix text[]) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    parts integer;
BEGIN
    IF _has_work_table(prefix, 'done') THEN
        EXECUTE format('SELECT count(*) FROM %s WHERE round = 1', _work_name(prefix, 'done'))
        INTO parts;
    END IF;
    RETURN parts;
END $$;

CREATE OR REPLACE VIEW arealinterp.unfinished_runs WITH (security_barrier) AS
SELECT work_id, routine, output, arguments ->> 'source' AS source, arguments ->> 'target' AS target,
       arguments -> 'method' ->> 'name' AS method, parts,
       arealinterp._parts_done(prefix) AS parts_done,
       (SELECT min(pid) FROM pg_locks
        WHERE locktype = 'advisory' AND granted AND objsubid = 2
          AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
          AND (classid, objid) = (arealinterp._work_lock()::oid, hashtext(purpose)::oid)) AS pid,
       author::text, started_at
FROM arealinterp._run_works
WHERE author = current_user OR arealinterp._is_superuser();
GRANT SELECT ON arealinterp.unfinished_runs TO PUBLIC;

COMMENT ON VIEW arealinterp.unfinished_runs IS
'Your runs in parts that are under way, or that stopped and can be resumed. A superuser sees those of every role.';
COMMENT ON COLUMN arealinterp.unfinished_runs.work_id IS
'The work, as discard_unfinished takes it.';
COMMENT ON COLUMN arealinterp.unfinished_runs.routine IS 'The routine that was called.';
COMMENT ON COLUMN arealinterp.unfinished_runs.output IS
'The table that it is to write. NULL for a file or a temporary table.';
COMMENT ON COLUMN arealinterp.unfinished_runs.source IS 'The source layer.';
COMMENT ON COLUMN arealinterp.unfinished_runs.target IS 'The target layer.';
COMMENT ON COLUMN arealinterp.unfinished_runs.method IS 'The name of the method.';
COMMENT ON COLUMN arealinterp.unfinished_runs.parts IS 'How many parts it has.';
COMMENT ON COLUMN arealinterp.unfinished_runs.parts_done IS
'How many have been measured, which is most of their work. NULL for another role''s run.';
COMMENT ON COLUMN arealinterp.unfinished_runs.pid IS
'The server process that is driving it, or NULL if it has stopped.';
COMMENT ON COLUMN arealinterp.unfinished_runs.author IS 'The role that began it.';
COMMENT ON COLUMN arealinterp.unfinished_runs.started_at IS 'When it was first begun.';

CREATE OR REPLACE FUNCTION arealinterp._discard_work(wanted bigint) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _drop_work_objects(prefix, author) FROM _run_works WHERE work_id = wanted;
    DELETE FROM _run_works WHERE work_id = wanted;
$$;

CREATE OR REPLACE FUNCTION arealinterp.discard_unfinished(
    older_than interval DEFAULT '0', work_id bigint DEFAULT NULL,
    search_path name[] DEFAULT current_schemas(false))
RETURNS bigint LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _remember_caller(search_path);
    SELECT count(*) FROM (
        SELECT _discard_work(w.work_id) FROM _run_works w
        WHERE CASE WHEN (author = current_user OR arealinterp._is_superuser())
                    AND (w.work_id = discard_unfinished.work_id) IS NOT FALSE
                    AND started_at <= clock_timestamp() - older_than
                   THEN pg_try_advisory_xact_lock(_work_lock(), hashtext(purpose)) END) discarded
$$;

COMMENT ON FUNCTION arealinterp.discard_unfinished IS
'Removes the work of your runs in parts that have stopped, and returns how many there were. Those that are under way are spared. A superuser removes those of every role.

older_than: Spares runs that were begun more recently than this.
work_id: Removes only this one, as unfinished_runs lists it.
search_path: The path that an event trigger sees. By default, the caller''s.';

-- Sets _work to the work of this call. It is new if there was none, or if its inputs differed.
CREATE OR REPLACE FUNCTION arealinterp._find_work(
    plan arealinterp._plan, digest text, guide_digest text, part_count integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    -- The Python package numbers its copy of a file anew at each try.
    asked constant text := concat(plan.routine, plan.methods, regexp_replace(
        (plan.arguments - '{parts, jobs, method}'::text[])::text, ' #[0-9]+', '', 'g'));
    lasting constant text :=
        CASE WHEN plan.place[1] <> 'pg_temp' THEN format('%I.%I', plan.place[1], plan.place[2]) END;
    aim constant text := coalesce(lasting, md5(asked));
    mark constant text :=
        md5(concat_ws(' ', asked, digest, guide_digest, plan.parts, _fingerprint(), _is_cluster()));
    work _run_works;
    is_resumed boolean;
BEGIN
    PERFORM pg_advisory_lock(_work_lock(), hashtext(aim));
    SELECT * INTO work FROM _run_works
    WHERE author = current_user AND purpose = aim AND fingerprint = mark AND _round_of(prefix) > 0;
    is_resumed := FOUND;
    IF NOT is_resumed THEN
        INSERT INTO _run_works (
            purpose, routine, arguments, output, fingerprint, prefix, parts, started_at)
        SELECT aim, plan.routine, plan.arguments, lasting, mark, _new_prefix(plan.place[1]),
               part_count, started_at
        FROM _job RETURNING * INTO work;
    END IF;
    PERFORM _new_job_table('_work');
    INSERT INTO _work
    VALUES (work.work_id, work.prefix, work.parts, 1 + plan.learns::integer,
            is_resumed, guide_digest);
END $$;

-- Discards the works that have the purpose of this job's, and that it takes the place of.
CREATE OR REPLACE FUNCTION arealinterp._discard_stale_works() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    stale bigint;
BEGIN
    FOREACH stale IN ARRAY ARRAY(
        SELECT old.work_id FROM _work JOIN _run_works new USING (work_id)
        JOIN _run_works old USING (author, purpose) WHERE old.work_id <> new.work_id)
    LOOP
        PERFORM _discard_work(stale);
    END LOOP;
END $$;

-- For the client to call last, however the run ended.
CREATE OR REPLACE FUNCTION arealinterp._leave_parts(discarded bigint, search_path name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET client_min_messages = error AS $$
DECLARE
    held oid;
BEGIN
    PERFORM _remember_caller(search_path);
    PERFORM _finish_job();
    PERFORM _discard_work(discarded);
    FOR held IN
        SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
          AND classid = _work_lock()::oid AND objsubid = 2
    LOOP
        WHILE pg_advisory_unlock(_work_lock(), held::integer) LOOP END LOOP;
    END LOOP;
END $$;
