-- Asking about one area from inside a query. Nothing is written, and no setting is changed, since a
-- standby or a parallel worker allows neither.
--
-- The source must be read on the caller's search path, so these three routines alone have no path
-- of their own. They name nothing without its schema, and leave all the work to routines that do.

CREATE OR REPLACE FUNCTION arealinterp._ask(question arealinterp._question)
RETURNS arealinterp._portion[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    zones arealinterp._row[];
    polygons arealinterp._row[];
    tiles arealinterp._tile[];
    unmapped pg_catalog.text[];
    srid integer;
    has_group boolean;
BEGIN
    IF question.probe IS NOT NULL THEN
        EXECUTE question.probe INTO srid, question.bands;
    END IF;
    question := arealinterp._aim(question, srid);
    IF question.query IS NOT NULL THEN
        EXECUTE question.query INTO zones, polygons, tiles, unmapped USING question.boxes;
    END IF;
    IF question.group_probe IS NOT NULL AND zones[1] IS NULL AND tiles[1] IS NULL THEN
        EXECUTE question.group_probe INTO has_group;
        PERFORM arealinterp._fail_no_group(question.layer, question.chosen_group)
        WHERE has_group IS NULL;
    END IF;
    RETURN CASE
        WHEN question.query IS NULL THEN '{}'
        WHEN tiles IS NOT NULL THEN arealinterp._portions_of_tiles(question, tiles)
        WHEN polygons IS NULL THEN arealinterp._portions_of_zones(question, zones)
        ELSE arealinterp._portions_by_surface(question, zones, polygons, unmapped) END;
END $$;

CREATE OR REPLACE FUNCTION arealinterp.estimate(
    area anyelement, source regclass, variable text, kind text DEFAULT 'extensive',
    basis text DEFAULT NULL, surface regclass DEFAULT NULL, missing text DEFAULT 'skip',
    source_geom text DEFAULT NULL, "by" jsonb DEFAULT NULL)
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE COST 10000 AS $$
DECLARE
    question arealinterp._question := arealinterp._with_variable(
        arealinterp._question_of(area, source, surface, source_geom, "by"),
        variable, kind, basis, missing);
BEGIN
    RETURN arealinterp._sum_up(question, arealinterp._ask(question));
END $$;

CALL arealinterp._retire_shorter_forms('estimate');

COMMENT ON FUNCTION arealinterp.estimate IS
'Returns the count or the rate in one area, or NULL if it overlaps no source zone. It writes nothing, so it works in views, triggers, parallel plans and read-only sessions.

area: A polygon, as geometry or geography, in any SRID.
source: The zones that have the data, or a raster.
variable: Its column to estimate. A raster has band1, band2 and so on; with one band, any name stands for it.
kind: extensive for a count, or intensive for a rate.
basis: A count, such as the population, that a rate is weighted by.
surface: A table of polygons that surface wrote from this source, to say how people are spread within its zones. By default they are spread evenly.
missing: What a NULL, NaN or infinite value in the area does: skip, propagate or error.
source_geom: The source''s geometry column, if it has several.
by: The group to ask about, if the source has a row for each zone and group, as in {"year": 2020}.';

CREATE OR REPLACE FUNCTION arealinterp.shares(
    area anyelement, source regclass, surface regclass DEFAULT NULL, source_id text DEFAULT NULL,
    source_geom text DEFAULT NULL, "by" jsonb DEFAULT NULL)
RETURNS SETOF arealinterp.share_row
LANGUAGE plpgsql STABLE PARALLEL SAFE COST 10000 ROWS 20 AS $$
DECLARE
    -- Within unnest, the planner would ask too, just to count the rows.
    portions arealinterp._portion[] := arealinterp._ask(arealinterp._with_ids(
        arealinterp._question_of(area, source, surface, source_geom, "by"), source_id));
BEGIN
    RETURN QUERY
    SELECT portion.id, portion.weight, portion.mass FROM pg_catalog.unnest(portions) portion;
END $$;

CALL arealinterp._retire_shorter_forms('shares');

COMMENT ON TYPE arealinterp.share_row IS 'What one area takes of one source zone.';
COMMENT ON FUNCTION arealinterp.shares IS
'Returns a row for each source zone that one area overlaps: source_id, weight (the fraction of the zone that the area gets) and mass. Like estimate, it writes nothing.

area: A polygon, as geometry or geography, in any SRID.
source: The zones, or a raster, whose cells are named by the x and y of their centres.
surface: A table of polygons that surface wrote from this source, to say how people are spread within its zones. By default they are spread evenly.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
source_geom: The source''s geometry column, if it has several.
by: The group to ask about, if the source has a row for each zone and group, as in {"year": 2020}.';
