-- What is missing under one set of zones may be there under another. So a part only says that it
-- missed it, and _judge_layers decides whether a layer as a whole is at fault.

-- The layers of a job. A doubt names one by its place here, which is the same in every part.
CREATE OR REPLACE FUNCTION arealinterp._job_layers() RETURNS arealinterp._layer[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT ARRAY[source_layer, target_layer] || guides FROM _survey);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._doubt(
    layer arealinterp._layer, problem text, named text[] DEFAULT NULL, seen text[] DEFAULT NULL,
    class text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _doubts
    SELECT part, (SELECT min(ordinality) FROM unnest(_job_layers()) WITH ORDINALITY
                  WHERE label = layer.label), problem, named, seen, class
    FROM _survey WHERE (named <@ seen) IS NOT TRUE;
END $$;

-- `found` is what _read_shapes returned.
CREATE OR REPLACE FUNCTION arealinterp._doubt_kind(
    layer arealinterp._layer, wanted text, found text[])
RETURNS void LANGUAGE sql STRICT SET search_path FROM CURRENT AS $$
    SELECT _doubt(layer, 'kind', ARRAY[wanted], found)
$$;

-- For when nothing was measured: do features of a layer meet the zones, if not the chosen ones?
CREATE OR REPLACE FUNCTION arealinterp._meets_zones(layer arealinterp._layer) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape text := quote_ident(layer.shape_column);
    features text := _rows_sql(layer.relation, ARRAY[layer.shape_column], _near_sql(layer, shape));
    meets boolean;
BEGIN
    IF layer.kind = 'raster' THEN  -- tiles with no data are often left out, so its bounds count
        features := format(
            '(SELECT ST_SetSRID(ST_Extent(ST_Envelope(%s)), %s) AS %1$s FROM %3$s tiles)',
            shape, layer.srid, _rows_sql(layer.relation, ARRAY[layer.shape_column]));
        layer.kind := 'geometry';
    END IF;
    PERFORM _index_shapes('_sources');
    EXECUTE format($sql$
        SELECT EXISTS (
            SELECT FROM (SELECT _repaired(%s) FROM %s given OFFSET 0) features (shape), _sources
            WHERE ST_Intersects(shape, geom)
              AND (ST_Dimension(shape) < 2 OR NOT ST_Touches(shape, geom)))
        $sql$, _to_plane_sql(layer, shape), features)
    INTO meets;
    RETURN meets;
END $$;

-- Takes back the doubts that a closer look at the part's own zones can allay.
CREATE OR REPLACE FUNCTION arealinterp._allay_doubts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM _doubts
    WHERE CASE problem WHEN 'unmet' THEN _meets_zones((_job_layers())[layer]) END;
END $$;

-- Takes back those that some of so many parts did not have.
CREATE OR REPLACE FUNCTION arealinterp._keep_common_doubts(parts integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM _doubts WHERE (layer, problem, named)::text IN (
        SELECT (layer, problem, named)::text FROM _doubts GROUP BY 1
        HAVING count(DISTINCT part) < parts);
END $$;
