-- Fitting in parts, for a method that `pools`: its mass follows from its kernel's answer alone.
-- Each part poses the problem for its own zones, the kernel runs once on the blocks of all, and
-- each part goes on as if it had run the kernel itself.

-- Regions are numbered among the zones of a group, which no part has all of.
CREATE OR REPLACE FUNCTION arealinterp._is_pooled(method jsonb) RETURNS boolean
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _has_trait(method, 'pools') AND NOT (method ? 'regions' AND _argument('by') IS NOT NULL)
$$;

-- Makes _legend from a part's own zones.
CREATE OR REPLACE FUNCTION arealinterp._list_legend(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_mass_table('_legend');
    INSERT INTO _legend SELECT 'class', unnest(_classes(_measure_classes(method)));
    IF method ? 'regions' THEN
        INSERT INTO _legend
        SELECT DISTINCT 'region', region FROM _sources LEFT JOIN _source_regions USING (source);
    END IF;
END $$;

-- Makes _legend from those of all parts.
CREATE OR REPLACE FUNCTION arealinterp._pool_legends(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _unshelve(shelf, '_legend', wanted => '_legends');
    PERFORM _scratch_as('_legend', 'SELECT DISTINCT * FROM _legends');
END $$;

-- The names of all classes, or all regions, in their order. NULL unless a part has been told them.
CREATE OR REPLACE FUNCTION arealinterp._pooled_names(wanted text) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_legend') AND _is_part() THEN
        RETURN ARRAY(SELECT name FROM _legend WHERE kind = wanted ORDER BY name COLLATE "C");
    END IF;
    RETURN NULL;
END $$;

-- Makes _fits and _blocks from the problems that the parts have posed. Those differ only in their
-- blocks, and in whether they have anything to fit.
CREATE OR REPLACE FUNCTION arealinterp._pool_problems(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _prepare_learning(), _new_mass_table('_summaries');
    PERFORM _unshelve(shelf, '_blocks', shifts => '{"block": "100000 * _part"}');
    PERFORM _unshelve(shelf, '_fits');
    DELETE FROM _fits WHERE ctid NOT IN (
        SELECT DISTINCT ON (fit) ctid FROM _fits ORDER BY fit, kernel_input ? 'is_idle');
    UPDATE _fits SET kernel_input = NULL WHERE kernel_input ? 'is_idle';
END $$;

-- Runs the kernels of the pooled problems. Returns false if it pauses for the client to run one.
CREATE OR REPLACE FUNCTION arealinterp._solve_pooled() RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    number integer;
BEGIN
    FOREACH number IN ARRAY ARRAY(SELECT fit FROM _fits WHERE kernel_input IS NOT NULL ORDER BY 1)
    LOOP
        IF NOT _run_kernel(number) THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
END $$;

-- Completes the fits of a part, which has been given _solutions, and _summaries as _answers.
CREATE OR REPLACE FUNCTION arealinterp._complete_pooled_fits() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    FOR number IN 1..(SELECT count(*) FROM _fits) LOOP
        UPDATE _fits SET kernel_input = NULL WHERE fit = number;
        EXECUTE 'SELECT _accept_solution(fit, summary) FROM _answers WHERE fit = $1' USING number;
        PERFORM _complete_fit(number);
    END LOOP;
END $$;
