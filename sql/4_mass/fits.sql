-- A fit is one method applied to the pieces. A fitted method also takes a count to learn from, and
-- a zoning: 0 for the source zones, -g for those of group g, or a number above 0 for merged zones,
-- to score the method with.
--
-- Fits are requested first and completed later, because a client may have to run their kernels.

CREATE OR REPLACE FUNCTION arealinterp._prepare_fits() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _judge_layers();
    SELECT _new_mass_table('_fits');
$$;

-- The tables that only methods with something to learn need.
CREATE OR REPLACE FUNCTION arealinterp._prepare_learning() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _new_mass_table(scratch)
    FROM unnest('{_zonings, _members, _zones, _densities, _solutions, _fit_classes,
                  _fit_iterations, _fit_statistics}'::name[]) scratch
    WHERE NOT _exists(scratch)
$$;

CREATE OR REPLACE FUNCTION arealinterp._zones_of(zoning_id integer)
RETURNS TABLE (source integer, zone integer)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    IF zoning_id = 0 THEN
        RETURN QUERY SELECT s.source, s.source FROM _sources s;
    ELSE
        RETURN QUERY SELECT z.source, z.zone FROM _zonings z WHERE zoning = zoning_id;
    END IF;
END $$;

-- A query of (piece, counted, zone) for the zoning in focus. For zoning 0 it needs no join.
CREATE OR REPLACE FUNCTION arealinterp._zone_pieces_sql(zoning integer) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN CASE zoning WHEN 0 THEN 'SELECT piece, counted, source AS zone FROM _pieces'
            ELSE 'SELECT piece, counted, zone FROM _pieces JOIN _members USING (source)' END;

-- The group whose zones a zoning has or merges.
CREATE OR REPLACE FUNCTION arealinterp._group_of(zoning integer) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF zoning > 0 THEN
        zoning := (SELECT definition -> 1 FROM _measures WHERE measure = zoning);
    END IF;
    RETURN -zoning;
END $$;

-- What a fit learned from, for notes and the catalog: its count, with any group in brackets.
CREATE OR REPLACE FUNCTION arealinterp._fitted_title(counted integer, zoning integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    words text := (SELECT title FROM _variables WHERE variable = counted);
BEGIN
    IF zoning < 0 THEN
        words := concat_ws(
            ' ', words, (SELECT format('(%s)', label) FROM _groups WHERE grp = -zoning));
    END IF;
    RETURN words;
END $$;

-- Fills _members and _zones for a fit. `position` numbers the zones whose count is known, from 0.
-- A method that learns from the zones alone has each zone's area as its count.
CREATE OR REPLACE FUNCTION arealinterp._focus(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF this.variable IS NULL AND NOT _has_trait(this.settings, 'zonal') THEN
        RETURN;
    END IF;
    PERFORM _prepare_learning();
    TRUNCATE _densities;
    IF NOT _exists('_in_focus') THEN
        PERFORM _scratch('_in_focus', 'variable integer, zoning integer');
    END IF;
    DELETE FROM _in_focus WHERE (variable, zoning) IS DISTINCT FROM (this.variable, this.zoning);
    IF EXISTS (SELECT FROM _in_focus) THEN
        RETURN;
    END IF;
    INSERT INTO _in_focus VALUES (this.variable, this.zoning);
    TRUNCATE _members, _zones;
    INSERT INTO _members SELECT * FROM _zones_of(this.zoning);
    EXECUTE format($sql$
        INSERT INTO _zones
        SELECT zone, CASE WHEN count IS NOT NULL THEN count(count) OVER (ORDER BY zone) - 1 END,
               count
        FROM (SELECT zone, CASE WHEN count(%1$s) = count(*) THEN sum(%1$s) END AS count
              FROM _members JOIN %2$s USING (source) GROUP BY zone) totals
        $sql$, coalesce('v' || this.variable, 'ST_Area(geom)'),
        CASE WHEN this.variable IS NULL THEN '_sources' ELSE format(
            '(SELECT * FROM _source_rows WHERE grp = %s) counts', _group_of(this.zoning)) END);
    ANALYZE _members, _zones;
END $$;

-- Calls a method's hook `pose`. A problem that is not in blocks must fit in one jsonb value.
CREATE OR REPLACE FUNCTION arealinterp._pose_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb;
    hint text;
BEGIN
    EXECUTE format('SELECT %s($1)', _hook(this.settings, 'pose')) INTO problem USING this;
    RETURN problem;
EXCEPTION WHEN program_limit_exceeded OR internal_error THEN
    -- Our own refusals have a hint. PostgreSQL takes an allocation over 1 GB for an internal error.
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    IF hint <> '' OR SQLSTATE LIKE 'XX%' AND SQLERRM NOT LIKE 'invalid memory alloc request%' THEN
        RAISE;
    END IF;
    PERFORM _fail('program_limit_exceeded',
        format('the problem is too large for the method %s: %s', this.settings ->> 'name', SQLERRM),
        'Its kernel takes at most 256 MB of input. Use larger cells, fewer zones or fewer points, '
        'or a method that takes any number of zones, such as em.');
    RETURN NULL;
END $$;

-- The most zones that one fit would have. It is known before any is laid out.
CREATE OR REPLACE FUNCTION arealinterp._most_zones_in_a_fit() RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zones bigint;
BEGIN
    EXECUTE format('SELECT count(*) FROM %s GROUP BY grp ORDER BY 1 DESC LIMIT 1', _zone_rows_sql())
    INTO zones;
    RETURN zones;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_too_many_zones(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant integer := _most_zones(method);
BEGIN
    IF most IS NOT NULL AND _most_zones_in_a_fit() > most THEN
        PERFORM _fail('program_limit_exceeded',
            format('with these settings, the method %s takes at most %s source zones, not %s',
                   method ->> 'name', to_char(most, 'FM999,999,999'),
                   to_char(_most_zones_in_a_fit(), 'FM999,999,999')),
            'Quantile regression and the models sem and gwr hold all zones at once. Use em, idm, '
            'or regression with nnls or ols, which take any number, or run one area at a time.');
    END IF;
END $$;

-- Returns the fit's number. A fit is numbered after those that it requests, and is made only once.
CREATE OR REPLACE FUNCTION arealinterp._request_fit(
    method jsonb, counted integer, merging integer DEFAULT 0)
RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this _fit := (NULL, method, NULL, 0);
    problem jsonb;
BEGIN
    IF _has_trait(method, 'fitted') THEN
        this.variable := counted;
    END IF;
    IF this.variable IS NOT NULL OR _has_trait(method, 'zonal') THEN
        this.zoning := merging;
    END IF;
    SELECT fit INTO this.id FROM _fits
    WHERE settings = method AND variable IS NOT DISTINCT FROM this.variable
      AND zoning = this.zoning;
    IF FOUND THEN
        RETURN this.id;
    END IF;
    IF _hook(method, 'pose') IS NOT NULL THEN
        PERFORM _refuse_too_many_zones(method);
        PERFORM _focus(this);
        problem := _pose_problem(this);
        PERFORM _judge_layers();
    END IF;
    INSERT INTO _fits (fit, settings, variable, zoning, label, kernel_input)
    SELECT count(*) + 1, method, this.variable, this.zoning, method ->> 'name', problem FROM _fits
    RETURNING fit INTO this.id;
    RETURN this.id;
END $$;

-- What a hook `mass` should return for a query of many `parts` of each piece. Its rows are all
-- stored before they are read, so they are summed first unless a map needs them.
CREATE OR REPLACE FUNCTION arealinterp._as_mass_sql(parts text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN (SELECT wants_parts FROM _survey) THEN parts ELSE format(
        'SELECT piece, NULL::text, NULL::text, sum(mass), NULL::geometry
         FROM (%s) parts GROUP BY piece', parts) END;
END $$;

-- Asks the method for its mass. Its kernel, and the fits that it requested, must be done.
CREATE OR REPLACE FUNCTION arealinterp._complete_fit(fit_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this _fit;
BEGIN
    UPDATE _fits SET done = true WHERE fit = fit_id AND NOT done
    RETURNING fit, settings, variable, zoning INTO this;
    -- Where mass is area, the pieces have it already.
    IF NOT FOUND OR _has_trait(this.settings, 'areas') AND NOT (SELECT wants_parts FROM _survey)
    THEN
        RETURN;
    ELSIF NOT _exists('_mass') THEN
        PERFORM _new_mass_table('_mass');
    END IF;
    PERFORM _focus(this);
    EXECUTE format(CASE WHEN (SELECT wants_parts FROM _survey)
        THEN 'INSERT INTO _mass SELECT ($1).id, * FROM %s($1)'
        ELSE 'INSERT INTO _mass (fit, piece, mass)
              SELECT ($1).id, piece, sum(mass) FROM %s($1) GROUP BY piece' END,
        _hook(this.settings, 'mass'))
    USING this;
    PERFORM _judge_layers();
    ANALYZE _mass (fit, piece);
END $$;

-- Returns false if the job has paused for the client to run a kernel.
CREATE OR REPLACE FUNCTION arealinterp._complete_fits() RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    total integer := (SELECT count(*) FROM _fits);
    waiting record;
BEGIN
    FOR number IN 1..total LOOP
        SELECT label, done, kernel_input IS NOT NULL AS unsolved INTO waiting
        FROM _fits WHERE fit = number;
        CONTINUE WHEN waiting.done;
        PERFORM _progress(waiting.label, 0.55 + 0.3 * (number - 1) / total);
        IF waiting.unsolved THEN
            IF NOT _run_kernel(number) THEN
                RETURN false;
            END IF;
        END IF;
        PERFORM _complete_fit(number);
    END LOOP;
    RETURN true;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_negative_counts(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_rows(_source_ids(format('v%s < 0', this.variable)),
        format('%s cannot be fitted on "%s", which is negative in source zones',
               this.settings ->> 'name',
               (SELECT title FROM _variables WHERE variable = this.variable)),
        'Fit on another count with basis. If the values mean "not available", make them NULL. '
        'For signed counts, use pycnophylactic with nonnegative => false.');
END $$;
