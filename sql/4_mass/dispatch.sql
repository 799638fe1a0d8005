-- Finding a method's routines by its name. No list names the method m; it is these routines:
--
--   m(...)               the constructor: checks its arguments and returns them as jsonb
--   _m_mass(fit)         the mass of each piece
--   _m_traits(settings)  optional: any of
--                            fitted    it learns from the counts, so each count needs its own fit
--                            zonal     it learns from the zones alone, so each zoning needs a fit
--                            parts     its mass comes with polygons when a map asks for them
--                            areas     it needs only the areas of pieces, not their shapes
--                            cells     it needs no shapes of pieces that are its own cells
--                            absolute  its mass is an estimate of the count, to be used as it is
--                            blended   its members tell the user where they went by area
--                            splits    its zones can be measured in parts, a few at a time
--                            pools     if it splits, its mass needs only what its kernel says of
--                                      classes, so that parts can be weighed apart too
--                            classes   its layer needs a column of classes, unless it is a raster
--   _m_pose(fit)         optional: requests other fits, and returns any input of the kernel m
--   _m_most_zones(settings)  optional: the most source zones that it takes, or NULL for any number
--   _m_measure(settings) needed if it is fitted and splits: see below
--
-- A setting that is a JSON object gives a number for each class, unless it is `method`, which is
-- another method. The setting `totals` names a column of the target.
--
-- _m_measure does all the work on the source zones that needs geometry or a guide layer. It reads
-- no count, and leaves its doubts unjudged. It returns the names of the tables that hold the
-- outcome, besides _measures. They refer to zones and pieces only by the columns `source` and
-- `piece`, and what they hold for a zone does not depend on the other zones. Given those tables,
-- _m_pose and _m_mass need no geometry for a zoning of 0 or less. Without them, they measure first.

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

CREATE OR REPLACE FUNCTION arealinterp._most_zones(settings jsonb) RETURNS integer
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    most integer;
BEGIN
    IF _hook(settings, 'most_zones') IS NOT NULL THEN
        EXECUTE format('SELECT %s($1)', _hook(settings, 'most_zones')) INTO most USING settings;
    END IF;
    RETURN most;
END $$;
