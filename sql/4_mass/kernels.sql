-- Running a fit's numeric kernel, in either host.
--
-- In the server, the PL/Python routine _solve runs it. A client that sets arealinterp.host to
-- 'client' runs it instead: the public routine pauses and says so, the client solves
-- _pending_kernel() and calls the routine again in the same transaction. Either host passes the
-- arrays to _store_rows and then calls _accept_solution.

-- Returns false if it is for the client to run.
CREATE OR REPLACE FUNCTION arealinterp._run_kernel(fit_id integer) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    hint text;
BEGIN
    IF current_setting('arealinterp.host', true) = 'client' THEN
        RETURN false;
    ELSIF _routine('_solve') IS NULL THEN
        PERFORM _fail('feature_not_supported',
            format('the method %s needs a numeric kernel, and this server has none installed',
                   (SELECT settings ->> 'name' FROM _fits WHERE fit = fit_id)),
            'Make the same call from Python or the arealinterp command, which run kernels '
            'themselves. Or give the server plpython3u, numpy and scipy, and run '
            '"arealinterp install" as a superuser.');
    END IF;
    BEGIN
        EXECUTE 'SELECT arealinterp._solve(fit, kernel, input, start, step) FROM _pending_kernel()';
    EXCEPTION WHEN data_exception OR program_limit_exceeded OR out_of_memory OR query_canceled THEN
        -- PL/Python puts the name of its exception before the message.
        GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
        PERFORM _fail(SQLSTATE, regexp_replace(SQLERRM, '^spiexceptions\.\w+: ', ''), hint);
    END;
    RETURN true;
END $$;

-- The kernel to run next, and the stretch of the progress bar that it stands for.
CREATE OR REPLACE FUNCTION arealinterp._pending_kernel()
RETURNS TABLE (fit integer, kernel text, input text, start float8, step float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT f.fit, settings ->> 'name', kernel_input::text, 0.55 + (f.fit - 1) * share, share
    FROM _fits f, (SELECT 0.3::float8 / count(*) FROM _fits) s (share)
    WHERE kernel_input IS NOT NULL;
END $$;

-- `numbers` holds consecutive rows of an array end to end, and `stops` says where each one ends.
CREATE OR REPLACE FUNCTION arealinterp._store_rows(
    fit_id integer, array_name text, first_row integer, stops integer[], numbers float8[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _solutions
    SELECT fit_id, array_name, first_row + place - 1,
           numbers[coalesce(stops[place - 1], 0) + 1:stops[place]]
    FROM generate_subscripts(stops, 1) place;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._accept_solution(fit_id integer, summary jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    solved record;
BEGIN
    UPDATE _fits SET kernel_input = NULL, converged = (summary -> 'converged')::boolean
    WHERE fit = fit_id
    RETURNING zoning, converged, concat(label, ' on "' || _fitted_title(variable, zoning) || '"')
        AS title
    INTO solved;
    ANALYZE _solutions (fit, name, position);
    IF solved.zoning > 0 THEN
        RETURN;
    END IF;
    INSERT INTO _fit_statistics
    SELECT fit_id, NULL, key, value::float8 FROM jsonb_each_text(summary -> 'statistics');
    INSERT INTO _fit_iterations
    SELECT fit_id, * FROM jsonb_to_recordset(summary -> 'iterations')
        AS (number integer, objective float8, change float8, parameters jsonb);
    PERFORM _note('notice', code, format('%s: %s.', solved.title, message))
    FROM jsonb_to_recordset(summary -> 'notes') AS (code text, message text);
    IF NOT solved.converged THEN
        PERFORM _note('warning', 'not_converged', format(
            '%s did not converge. Totals still hold%s.', solved.title,
            CASE WHEN NOT summary @? '$.notes[*] ? (@.code == "diverged")'
                 THEN '; raise max_iterations or tolerance' END));
    END IF;
END $$;

-- The numbers of one of a kernel's arrays, by row and column from 0. NaN is NULL.
CREATE OR REPLACE FUNCTION arealinterp._solved(fit_id integer, array_name text)
RETURNS TABLE (row_position integer, column_position integer, value float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT position, place::integer - 1, _finite(number)
    FROM _solutions, unnest(numbers) WITH ORDINALITY listed (number, place)
    WHERE fit = fit_id AND name = array_name;
END $$;

-- The known counts, in the order of _zones.position.
CREATE OR REPLACE FUNCTION arealinterp._zone_counts() RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(SELECT count FROM _zones WHERE position IS NOT NULL ORDER BY position);
END $$;
