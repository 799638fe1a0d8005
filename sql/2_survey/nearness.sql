-- Choosing the rows of the source that a job needs as zones.

-- Whether a source has so many more rows than there are targets that choosing among them is quicker
-- than reading them all.
CREATE OR REPLACE FUNCTION arealinterp._outnumbers_targets(relation regclass) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    enough bigint := (SELECT greatest(500, 5 * count(*)) FROM _target_rows);
    answer boolean;
BEGIN
    EXECUTE format('SELECT count(*) = $1 FROM %s first_rows',
                   _rows_sql(relation, '{}', most => enough))
    INTO answer USING enough;
    RETURN answer;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._has_rows(layer arealinterp._layer, condition text)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    answer boolean;
BEGIN
    EXECUTE format('SELECT EXISTS %s', _rows_sql(layer.relation, '{}', condition, most => 1))
    INTO answer;
    RETURN answer;
END $$;

-- A condition for the rows of `layer` whose boxes come near the shapes of another layer, which
-- `shapes` selects. Scattered shapes get up to `most` windows.
CREATE OR REPLACE FUNCTION arealinterp._around_sql(
    layer arealinterp._layer, other arealinterp._layer, shapes text, most integer DEFAULT 1)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    plane _plane := _choose_plane(other, shapes, are_zones => false);
    -- More than the width within which two borders count as one.
    margin float8 := 10 * _tolerance(layer, plane);
    boxes geometry[];
BEGIN
    IF (layer.srid = 0) <> (other.srid = 0) THEN
        RETURN 'true';
    END IF;
    -- A shape's box stands for it, unless its edges are arcs or may jump across the world.
    EXECUTE format($sql$
        SELECT array_agg(box)
        FROM (SELECT ST_Extent(outline)::geometry AS box
              FROM (SELECT outline, ntile($1) OVER (ORDER BY outline) AS neighbourhood
                    FROM (SELECT %s AS outline
                          FROM (SELECT %s FROM (%s) given (shape)
                                WHERE NOT ST_IsEmpty(shape::geometry) OFFSET 0) rough (shape)
                    ) projected) ordered
              GROUP BY neighbourhood) neighbourhoods
        $sql$, _by_route_sql(other, 'shape', plane, _route_to_plane(other, plane, NULL)),
        CASE WHEN other.kind = 'geography' THEN 'shape'
             ELSE 'CASE WHEN _is_wider(shape, $2) THEN shape ELSE ST_Envelope(shape) END' END,
        shapes)
    INTO boxes
    USING CASE WHEN _is_on_plane(layer, plane) THEN most ELSE least(most, 8) END,
          1e7 / (_srid_facts(other.srid)).metres;
    RETURN (
        SELECT CASE WHEN bool_and(near <> 'true') THEN format('(%s)', string_agg(near, ' OR '))
                    ELSE 'true' END
        FROM unnest(boxes) box,
             _in_window_sql(layer, quote_ident(layer.shape_column),
                            _window(layer, plane, box, margin)) near);
EXCEPTION WHEN internal_error THEN  -- PROJ cannot take a box, and so nothing is ruled out
    RETURN 'true';
END $$;

-- A condition for the source rows that are within `reach` of the targets, as _survey_sources has
-- it. If there are none, all are read, to learn what is wrong.
CREATE OR REPLACE FUNCTION arealinterp._choose_zones(
    layer arealinterp._layer, targets arealinterp._layer, reach text)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    -- Without an index, each window is tried on every row.
    most integer := (
        SELECT least(1 + reltuples / 2000, 64) FROM pg_class WHERE oid = layer.relation);
    near text;
BEGIN
    IF NOT _outnumbers_targets(layer.relation) THEN
        RETURN 'true';
    END IF;
    near := _around_sql(layer, targets, 'SELECT shape FROM _target_rows', greatest(most, 2));
    IF near = 'true' OR NOT _has_rows(layer, near) OR NOT _has_rows(layer, 'NOT ' || near) THEN
        RETURN 'true';
    ELSIF reach = 'neighbours' THEN
        near := _around_sql(layer, layer,
            _rows_sql(layer.relation, ARRAY[layer.shape_column], near), greatest(most, 2));
    END IF;
    RETURN _or_shapeless_sql(layer, near);
END $$;

-- Whether some shapes lie within a raster's bounds. Tiles with no data are often left out of one.
CREATE OR REPLACE FUNCTION arealinterp._lies_on_raster(
    raster arealinterp._layer, other arealinterp._layer, shapes text)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    answer boolean;
BEGIN
    raster.kind := 'geometry';
    EXECUTE format(
        'SELECT %s FROM (SELECT ST_SetSRID(ST_Extent(ST_Envelope(%I)), %s) FROM %s tiles) b (%2$I)',
        _around_sql(raster, other, shapes, most => 8), raster.shape_column, raster.srid,
        _rows_sql(raster.relation, ARRAY[raster.shape_column]))
    INTO answer;
    RETURN answer AND (raster.srid = 0) = (other.srid = 0);
END $$;
