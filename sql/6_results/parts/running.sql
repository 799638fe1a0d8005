-- A round of one part: a job of its own, whose outcome commits with the mark that it is done. The
-- function for each round returns the scratch tables that it hands on.

CREATE OR REPLACE FUNCTION arealinterp._move_amounts(prefix text[], part integer) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _weigh_zones();
    ANALYZE _source_rows (source);
    EXECUTE format(
        'INSERT INTO %s SELECT %s, grp, fit, target, weight, mass, estimate, area %s FROM %s
         WHERE target IS NOT NULL', _work_name(prefix, 'moves'), part,
        (SELECT string_agg(', ' || stored, '' ORDER BY number) FROM _fields()), _moves_sql());
    -- Those functions would read a table of its final name.
    PERFORM _scratch_as('_own_balance',
        'SELECT * FROM _measure_balance() FULL JOIN _group_totals() USING (grp, variable)');
    PERFORM _scratch_as('_part_balance', 'TABLE _own_balance');
    RETURN '{_part_balance}';
END $$;

CREATE OR REPLACE FUNCTION arealinterp._measuring_round(prefix text[], part integer) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shelf constant text := _work_name(prefix, _round_label(1));
    tables constant name[] :=
        '{_source_rows, _sources, _pieces, _slivers}' || _measure_part(_argument('method'));
BEGIN
    IF _exists('_coverages') AND _exists('_groups') THEN
        PERFORM _cover_by_group();
    END IF;
    IF _last_round() > 1 THEN
        PERFORM _list_legend(_argument('method'));
    END IF;
    PERFORM _shelve(shelf, ARRAY[part], scratch)
    FROM unnest('{_measures, _legend, _coverages, _variables}'::name[]) scratch;
    PERFORM _shelve_doubts(shelf, part);
    IF _parts_move_amounts() AND _last_round() = 1 THEN
        RETURN _move_amounts(prefix, part);
    END IF;
    RETURN tables;
END $$;

-- The last round poses the problems again, which costs less than to store all that goes with them.
CREATE OR REPLACE FUNCTION arealinterp._fitting_round(prefix text[], part integer, round integer)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    briefs constant text := _work_name(prefix, 'briefs');
BEGIN
    PERFORM _take_up_tables(prefix, 1, part);
    PERFORM _unshelve(briefs, '_legend', part);
    PERFORM _request_fits(_argument('method'));
    IF round = 2 THEN
        RETURN '{_fits, _blocks}';
    END IF;
    PERFORM _unshelve(briefs, '_solutions', part);
    PERFORM _unshelve(briefs, '_summaries', part, wanted => '_answers');
    PERFORM _complete_pooled_fits();
    -- These are the same in every part.
    PERFORM _shelve(_work_name(prefix, _round_label(round)), '{1}', scratch)
    FROM unnest(_fit_records()) scratch WHERE part = 1;
    RETURN _move_amounts(prefix, part);
END $$;

-- The jobs of a run are its parallelism, so a part takes no workers.
CREATE OR REPLACE FUNCTION arealinterp._run_part(
    prefix text[], part integer, round integer, search_path name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    call text[];
    is_done boolean;
    tables name[];
BEGIN
    -- A part goes on when its client is killed, and may still be running when the next one starts.
    PERFORM pg_advisory_xact_lock(hashtext(prefix[2]), part);
    EXECUTE format('SELECT true FROM (%s) done WHERE round = %s',
                   _part_rows_sql(prefix, 'done', part), round)
    INTO is_done;
    IF is_done THEN
        RETURN;
    END IF;
    call := _briefed_call(prefix, part);
    PERFORM _start_job(call[1], search_path, call[2]::jsonb);
    PERFORM set_config('application_name', 'arealinterp part ' || part, true);
    PERFORM _survey_part(prefix, part, with_rows => round = 1);
    tables := CASE round WHEN 1 THEN _measuring_round(prefix, part)
                         ELSE _fitting_round(prefix, part, round) END;
    PERFORM _shelve(_work_name(prefix, _round_label(round)), ARRAY[part], scratch)
    FROM unnest(tables || '{_notes}') scratch;
    EXECUTE format('INSERT INTO %s VALUES (%s, %s, %L, %L, %L, %L)', _work_name(prefix, 'done'),
                   part, round, (SELECT coalesce(min(source), 0) FROM _source_rows),
                   (SELECT coalesce(max(source), 0) FROM _source_rows),
                   (SELECT coalesce(max(piece), 0) FROM _pieces), tables);
    PERFORM _finish_job();
END $$;
