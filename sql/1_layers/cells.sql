-- The bands and the cells of a raster. No routine names the raster type, so that the toolkit
-- installs where postgis_raster is absent.

-- One band of a tile, and any band that is its basis, with the tile's place as ST_MetaData has it.
CALL arealinterp._define_type('_tile', $$
    cells float8[], nodata float8, bases float8[], upperleftx float8, upperlefty float8,
    scalex float8, scaley float8, skewx float8, skewy float8, width integer, height integer
    $$);

-- How an area in a layer's coordinates becomes square metres.
CALL arealinterp._define_type('_area_scale', $$
    method text, lap float8,  -- of a cylinder that distorts areas; otherwise NULL
    metres float8
    $$);

-- The band that a name stands for, once _band_named has checked it.
CREATE OR REPLACE FUNCTION arealinterp._band_of(title text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(substring(lower(title) FROM '^band([0-9]{1,9})$')::integer, 1);

CREATE OR REPLACE FUNCTION arealinterp._band_named(
    layer arealinterp._layer, bands integer, given text)
RETURNS integer LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF _band_of(given) NOT BETWEEN 1 AND bands OR bands > 1 AND given !~* '^band[0-9]{1,9}$' THEN
        PERFORM _fail('undefined_column', format('the %s has no band "%s"', layer.label, given),
            format('Its bands are: %s.',
                   _listed(ARRAY(SELECT 'band' || generate_series(1, bands)), 40)));
    END IF;
    RETURN _band_of(given);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_absurd_band(
    layer arealinterp._layer, band integer, lowest float8, highest float8)
RETURNS void LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _fail('data_exception',
        format('band %s of the %s runs from %s to %s, beyond 1e30', band, layer.label, lowest,
               highest),
        'Such a value means "no data". Say so with ST_SetBandNoDataValue, or load with '
        '--null-values.')
    WHERE _is_absurd(lowest) OR _is_absurd(highest)
$$;

-- A tile, unpacked once, or cut up if it is so large that its cells would fill memory. Parallel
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

-- SQL for the _tile of `tile`, whose ST_MetaData is in scope. It means the same on any search path.
-- An array with NULLs must be searched from its start for each element, so these have none.
CREATE OR REPLACE FUNCTION arealinterp._unpacked_sql(band integer, basis integer) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN format(
        'ROW(%1$s(tile, %3$s, false), %2$s(tile, %3$s), pg_catalog.array_replace(%4$s, NULL, %5$L),
             upperleftx, upperlefty, scalex, scaley, skewx, skewy, width, height
         )::arealinterp._tile', _postgis('ST_DumpValues'), _postgis('ST_BandNoDataValue'), band,
        coalesce(_postgis('ST_DumpValues(tile, ') || basis || ')', 'NULL::double precision[]'),
        'NaN');
END $$;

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

CREATE OR REPLACE FUNCTION arealinterp._area_scale_of(srid integer) RETURNS arealinterp._area_scale
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN distorts_area THEN method END, lap, facts.metres
    FROM _srid_facts(srid) facts, _projection_of(srid)
$$;

-- The square metres of a cell in each row of a tile, and how much each row widens, as a share of
-- its mean width. Gauss's rule of two points is right to 1e-10 for a cell of one degree.
CREATE OR REPLACE FUNCTION arealinterp._row_sizes(
    scale arealinterp._area_scale, top float8, step float8, height integer, determinant float8,
    OUT areas float8[], OUT tilts float8[])
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF scale.method IS NULL THEN
        areas := array_fill(abs(determinant) * scale.metres ^ 2, ARRAY[height]);
        RETURN;
    END IF;
    SELECT array_agg(abs(determinant) * (earlier + later) / 2),
           array_agg(sqrt(12::float8) * (later - earlier) / nullif(earlier + later, 0))
    INTO areas, tilts
    FROM (SELECT _ground_per_area(middle - step / sqrt(12::float8), scale.method, scale.lap),
                 _ground_per_area(middle + step / sqrt(12::float8), scale.method, scale.lap)
          FROM (SELECT top + (generate_series(1, height) - 0.5::float8) * step) rows (middle)
          OFFSET 0) widths (earlier, later);
END $$;

-- SQL for those areas, where a tile's ST_MetaData is in scope.
CREATE OR REPLACE FUNCTION arealinterp._cell_areas_sql(srid integer) RETURNS text
LANGUAGE sql STABLE
RETURN format('(_row_sizes(%L, upperlefty, scaley, height, scalex * scaley - skewx * skewy)).areas',
              arealinterp._area_scale_of(srid));
