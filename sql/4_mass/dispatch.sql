-- Finding a method's routines by its name. No list names the method m; it is these routines, of
-- which only the constructor and _m_mass are needed:
--
--   m(...)                the constructor: checks its arguments and returns them as jsonb
--   _m_traits(settings)   any of
--       fitted    it learns from the counts, so each count needs its own fit
--       zonal     it learns from the zones alone, so each zoning needs a fit
--       local     what it learns of a zone needs no other zone
--       classes   it needs the area of each class of its layer in each piece and zone
--       polygons  its mass comes with polygons if its settings say `with_polygons`, for a map
--       areas     it needs only the areas of pieces, not their shapes
--       cells     it needs no shapes of pieces that are its own cells
--       absolute  its mass is an estimate of the count, to be used as it is
--       blended   its members tell the user where they went by area
--   _m_plan(settings, plan)    refuses a plan that it cannot serve, or returns the settings to use
--   _m_most_zones(settings)    the most source zones that it takes
--   _m_margin(settings)        how many metres beyond a zone it reads its layers
--
-- A method that learns nothing does all its work on a part in _m_mass. One that learns has:
--
--   _m_measure(settings)  in each part, the work that needs geometry. It fills tables whose names
--                         start with _evidence_, for the fit, or _piece_, for weighing.
--   _m_problem(fit)       from the evidence of all parts, the input of its kernel, or NULL
--   _m_fit(fit)           from that and the kernel's answer, tables that start with _model_.
--                         A row that has a `source` goes only to the part that has that zone.
--   _m_mass(fit)          in each part, the mass of each piece, from those and its _piece_ tables
--
-- A setting of type regclass is a guide layer, and one that ends in _column is a column of one. A
-- JSON object gives a number for each class. `method` and `methods` are other methods, its
-- *members*, whose mass it combines once all the pieces are together. `totals` names a column of
-- the target.

CREATE OR REPLACE FUNCTION arealinterp._hook(settings jsonb, hook text) RETURNS text
LANGUAGE sql STABLE
RETURN CASE WHEN _routine(format('_%s_%s', settings ->> 'name', hook)) IS NOT NULL
            THEN format('arealinterp.%I', format('_%s_%s', settings ->> 'name', hook)) END;

CREATE OR REPLACE FUNCTION arealinterp._method_names() RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT proname::text FROM pg_proc
        WHERE pronamespace = 'arealinterp'::regnamespace AND proname !~ '^_'
          AND _routine(format('_%s_mass', proname)) IS NOT NULL
        ORDER BY proname)
$$;

-- A method value may have been written by hand, so it is passed through its constructor again.
CREATE OR REPLACE FUNCTION arealinterp._checked_method(settings jsonb, search_path name[])
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    checked jsonb;
BEGIN
    IF (settings ->> 'name' !~ '^_' AND _routine(settings ->> 'name') IS NOT NULL
        AND _hook(settings, 'mass') IS NOT NULL) IS NOT TRUE
    THEN
        PERFORM _require(false,
            coalesce('there is no method ' || (settings -> 'name')::text,
                     format('there is no method named by a key "name" in %s',
                            coalesce(settings, 'null'))),
            format('Call a constructor, as in arealinterp.area_weighting(). The methods are: %s.',
                   _listed(_method_names(), 40)));
    END IF;
    EXECUTE 'SELECT ' || _call_sql(settings ->> 'name', settings - 'name', search_path)
    INTO checked USING settings;
    RETURN checked;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._checked_methods(methods jsonb, search_path name[])
RETURNS jsonb[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT _checked_method(method, search_path) FROM jsonb_array_elements(methods) method)
$$;

CREATE OR REPLACE FUNCTION arealinterp._has_trait(settings jsonb, trait text) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    traits text[] := '{}'::text[];
BEGIN
    IF _hook(settings, 'traits') IS NOT NULL THEN
        EXECUTE format('SELECT %s($1)', _hook(settings, 'traits')) INTO traits USING settings;
    END IF;
    RETURN trait = ANY (array_remove(traits, NULL));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._learns(settings jsonb) RETURNS boolean
LANGUAGE sql STABLE RETURN _has_trait(settings, 'fitted') OR _has_trait(settings, 'zonal');

-- Whether a zone's mass depends on which other zones there are, if not on their counts.
CREATE OR REPLACE FUNCTION arealinterp._looks_across_zones(settings jsonb) RETURNS boolean
LANGUAGE sql STABLE RETURN _has_trait(settings, 'zonal') AND NOT _has_trait(settings, 'local');

CREATE OR REPLACE FUNCTION arealinterp._members(settings jsonb) RETURNS jsonb[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY(
    SELECT jsonb_path_query(coalesce(settings -> 'methods', settings -> 'method'), '$[*]'));

-- Some methods and their members, each once. A member comes before the method that has it.
CREATE OR REPLACE FUNCTION arealinterp._with_members(methods jsonb[]) RETURNS SETOF jsonb
LANGUAGE plpgsql IMMUTABLE ROWS 3 SET search_path FROM CURRENT AS $$
DECLARE
    method jsonb;
    found jsonb[] := '{}';
BEGIN
    FOREACH method IN ARRAY coalesce(methods, '{}') LOOP
        found := found || ARRAY(SELECT _with_members(_members(method))) || method;
    END LOOP;
    RETURN QUERY SELECT m FROM unnest(found) WITH ORDINALITY listed (m, place)
                 GROUP BY m ORDER BY min(place);
END $$;

-- What a hook returns for some arguments, as text. NULL if the method lacks it.
CREATE OR REPLACE FUNCTION arealinterp._ask_hook(settings jsonb, hook text, argument anyelement)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    routine constant text := _hook(settings, hook);
    answer text;
BEGIN
    IF routine IS NOT NULL THEN
        EXECUTE format('SELECT %s($1)::text', routine) INTO answer USING argument;
    END IF;
    RETURN answer;
END $$;

-- A method, and its members, with the settings that they take under a plan.
CREATE OR REPLACE FUNCTION arealinterp._planned_method(method jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF method ? 'method' THEN
        method['method'] := _planned_method(method -> 'method', plan);
    ELSIF method ? 'methods' THEN
        method['methods'] := to_jsonb(
            ARRAY(SELECT _planned_method(unnest(_members(method)), plan)));
    ELSIF _hook(method, 'plan') IS NULL THEN
        RETURN method;
    END IF;
    EXECUTE format('SELECT %s', coalesce(_hook(method, 'plan') || '($1, $2)', '$1'))
    INTO method USING method, plan;
    RETURN method;
END $$;

-- The layers that some methods name, as the plan lists them.
CREATE OR REPLACE FUNCTION arealinterp._guides_of(methods jsonb[]) RETURNS jsonb
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT jsonb_agg(DISTINCT jsonb_build_object(
        'name', _guide_name(method, key), 'role', key, 'relation', method -> key,
        'geom_column', CASE WHEN key IN ('layer', 'mask') THEN method -> 'geom_column' END))
    FROM _with_members(methods) method, _table_arguments(method ->> 'name') key WHERE method ? key
$$;
