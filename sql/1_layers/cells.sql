-- The bands and the cells of a raster. No routine names the raster type, so that the toolkit
-- installs where postgis_raster is absent.

-- The band that a variable stands for.
CREATE OR REPLACE FUNCTION arealinterp._band_named(
    layer arealinterp._layer, bands integer, given text)
RETURNS integer LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    band integer := coalesce(substring(lower(given) FROM '^band(\d{1,9})$')::integer,
                             CASE bands WHEN 1 THEN 1 END);
BEGIN
    IF (band BETWEEN 1 AND bands) IS NOT TRUE THEN
        PERFORM _fail('undefined_column', format('the %s has no band "%s"', layer.label, given),
            format('Its bands are: %s.',
                   _listed(ARRAY(SELECT 'band' || generate_series(1, bands)), 40)));
    END IF;
    RETURN band;
END $$;

-- A tile, unpacked once, or its parts if it is so large that its cells would fill memory. Parallel
-- workers can call a function for each row, where they could not run a subquery.
CREATE OR REPLACE FUNCTION arealinterp._small_tiles(tile anyelement) RETURNS SETOF anyelement
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 1 SET search_path FROM CURRENT AS $$
BEGIN
    IF ST_Width(tile)::bigint * ST_Height(tile) > 1 << 18 THEN
        RETURN QUERY SELECT ST_Tile(tile, 256, 256);
    ELSIF NOT ST_IsEmpty(tile) THEN
        RETURN NEXT (ARRAY[tile])[1];
    END IF;
END $$;

-- A query of the tiles that meet a condition.
CREATE OR REPLACE FUNCTION arealinterp._tiles_sql(layer arealinterp._layer, condition text)
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('SELECT tile FROM %s stored (whole), _small_tiles(whole) tile',
                  _rows_sql(layer.relation, ARRAY[layer.shape_column], condition))
$$;

-- The square metres of ground in a unit of area at height y of a cylinder.
CREATE OR REPLACE FUNCTION arealinterp._ground_per_area(y float8, method text, lap float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    polar_radius constant float8 := 6356752.314245;
    angle float8 := 2 * pi() * y / lap;
    latitude float8 := CASE method WHEN 'merc' THEN atan(sinh(angle))
                                   WHEN 'mill' THEN atan(sinh(0.8 * angle)) / 0.8 ELSE angle END;
BEGIN
    RETURN (2 * pi() * polar_radius / lap) ^ 2
        * greatest(cos(latitude), 0) / (1 - 0.00669438 * sin(latitude) ^ 2) ^ 2
        * CASE method WHEN 'merc' THEN cos(latitude)
                      WHEN 'mill' THEN cos(0.8 * latitude) ELSE 1 END;
END $$;

-- SQL for the ground per area at each line between the rows of a tile, whose ST_MetaData is in
-- scope. It is empty where the projection keeps areas as they are.
CREATE OR REPLACE FUNCTION arealinterp._widths_sql(srid integer) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN distorts_area
        THEN format('_widths(upperlefty, scaley, height, %L, %s)', method, lap)
        ELSE $sql$'{}'::float8[]$sql$ END
    FROM _srid_facts(srid), _projection_of(srid)
$$;

CREATE OR REPLACE FUNCTION arealinterp._widths(
    top float8, step float8, height integer, method text, lap float8)
RETURNS float8[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT _ground_per_area(top + line * step, method, lap)
             FROM generate_series(0, height) line);

-- SQL for the square metres of a cell in each row of such a tile.
CREATE OR REPLACE FUNCTION arealinterp._cell_areas_sql(srid integer) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN distorts_area
        THEN format('_cell_areas(upperlefty, scaley, height, %s, %L, %s)', size, method, lap)
        ELSE format('array_fill(%s * %s, ARRAY[height])', size, facts.metres ^ 2) END
    FROM _srid_facts(srid) facts, _projection_of(srid),
         (VALUES ('abs(scalex * scaley - skewx * skewy)')) sized (size)
$$;

-- By Gauss's rule of two points, which is right to 1e-10 for a cell of one degree.
CREATE OR REPLACE FUNCTION arealinterp._cell_areas(
    top float8, step float8, height integer, size float8, method text, lap float8)
RETURNS float8[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(
    SELECT size / 2 * (_ground_per_area(middle - aside, method, lap)
                       + _ground_per_area(middle + aside, method, lap))
    FROM (SELECT top + (generate_series(1, height) - 0.5::float8) * step, step / sqrt(12::float8)
    ) rows (middle, aside));
