-- One part of a run: a job of its own, whose outcome commits with the mark that it is done.

-- Stores what each pair moves, and the part's balance.
CREATE OR REPLACE FUNCTION arealinterp._store_moves(prefix text[], part integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _weigh_zones();
    ANALYZE _source_rows (source);
    EXECUTE format(
        'INSERT INTO %s SELECT %s, grp, target, weight, mass, area %s FROM %s
         WHERE target IS NOT NULL', _work_name(prefix, 'moves'), part,
        (SELECT string_agg(', ' || stored, '' ORDER BY number) FROM _fields()), _moves_sql());
    -- Those functions would read a table of its final name.
    PERFORM _scratch_as('_own_balance',
        'SELECT * FROM _measure_balance() FULL JOIN _group_totals() USING (grp, variable)');
    PERFORM _scratch_as('_part_balance', 'TABLE _own_balance');
END $$;

-- The jobs of a run are its parallelism, so a part takes no workers.
CREATE OR REPLACE FUNCTION arealinterp._run_part(prefix text[], part integer, search_path name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    shelf constant text := _work_name(prefix, 'outcomes');
    call text[];
    is_done boolean;
    tables name[];
BEGIN
    -- A part goes on when its client is killed, and may still be running when the next one starts.
    PERFORM pg_advisory_xact_lock(hashtext(prefix[2]), part);
    EXECUTE format('SELECT true FROM (%s) done', _part_rows_sql(prefix, 'done', part)) INTO is_done;
    IF is_done THEN
        RETURN;
    END IF;
    call := _briefed_call(prefix, part);
    PERFORM _start_job(call[1], search_path, call[2]::jsonb);
    PERFORM set_config('application_name', 'arealinterp part ' || part, true);
    PERFORM _survey_part(prefix, part);
    tables := '{_source_rows, _sources, _pieces, _slivers}' || _measure_part(_argument('method'));
    IF _parts_move_amounts() THEN
        PERFORM _store_moves(prefix, part);
        tables := '{_part_balance}';
    END IF;
    IF _exists('_coverages') AND _exists('_groups') THEN
        PERFORM _cover_by_group();
    END IF;
    PERFORM _shelve(shelf, ARRAY[part], scratch)
    FROM unnest(tables || '{_notes, _measures, _coverages, _variables}') scratch;
    PERFORM _shelve_doubts(shelf, part);
    EXECUTE format('INSERT INTO %s VALUES (%s, %L, %L, %L, %L)', _work_name(prefix, 'done'), part,
                   (SELECT coalesce(min(source), 0) FROM _source_rows),
                   (SELECT coalesce(max(source), 0) FROM _source_rows),
                   (SELECT coalesce(max(piece), 0) FROM _pieces), tables);
    PERFORM _finish_job();
END $$;
