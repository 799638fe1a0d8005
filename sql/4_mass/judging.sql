-- Judging layers as a whole, from the doubts that measuring the zones has raised.

CREATE OR REPLACE FUNCTION arealinterp._refuse_absent_classes(
    layer arealinterp._layer, named text[], present text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    absent text[] := ARRAY(SELECT unnest(named) EXCEPT SELECT unnest(present) ORDER BY 1);
BEGIN
    PERFORM _require(absent = '{}', format('the %s has no class %s', layer.label, _listed(absent)),
        format('Its classes are: %s.',
               _listed(ARRAY(SELECT DISTINCT unnest(present) ORDER BY 1), 40)));
END $$;

-- `seen` are the classes under the sources. The others are sought in the rest of the layer, unless
-- that is too large to search.
CREATE OR REPLACE FUNCTION arealinterp._check_raster_classes(
    layer arealinterp._layer, named text[], seen text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_tiles constant integer := 1000;
    elsewhere text[];
    tiles bigint;
BEGIN
    EXECUTE format($sql$
        WITH sample (tile) AS %s
        SELECT ARRAY(SELECT DISTINCT value::text FROM sample, ST_ValueCount(tile)),
               (SELECT count(*) FROM sample)
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column], most => most_tiles))
    INTO elsewhere, tiles;
    IF tiles < most_tiles OR NOT named && seen AND (SELECT all_rows IS NULL FROM _survey) THEN
        PERFORM _refuse_absent_classes(layer, named, seen || elsewhere);
    END IF;
    PERFORM _note('warning', 'class_absent',
        format('Some classes of the %s do not occur under the sources.', layer.label),
        ARRAY(SELECT unnest(named) EXCEPT SELECT unnest(seen || elsewhere)));
END $$;

-- For when nothing was measured: is the layer elsewhere, or are only the chosen classes absent?
CREATE OR REPLACE FUNCTION arealinterp._check_guide_meets(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape text := quote_ident(layer.shape_column);
    meets boolean;
    zones _layer := (SELECT source_layer FROM _survey);
BEGIN
    IF (SELECT all_rows IS NOT NULL FROM _survey) AND _has_rows(layer, _around_sql(
        layer, zones, _rows_sql(zones.relation, ARRAY[zones.shape_column])))
    THEN
        RETURN;  -- it lies among the source's other rows
    ELSIF layer.kind = 'raster' THEN
        PERFORM _fail_elsewhere(layer);
    END IF;
    PERFORM _index_sources();
    EXECUTE format($sql$
        SELECT EXISTS (
            SELECT FROM (SELECT _repaired(%s) FROM %s given OFFSET 0) features (shape), _sources
            WHERE ST_Intersects(shape, geom)
              AND (ST_Dimension(shape) < 2 OR NOT ST_Touches(shape, geom)))
        $sql$, _to_plane_sql(layer, shape),
        _rows_sql(layer.relation, ARRAY[layer.shape_column], _near_sql(layer, shape)))
    INTO meets;
    IF NOT meets THEN
        PERFORM _fail_elsewhere(layer);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._judge_layers() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    doubt record;
BEGIN
    FOR doubt IN SELECT * FROM _take_doubts() LOOP
        IF doubt.problem = 'apart' THEN
            PERFORM _fail_elsewhere(doubt.layer);
        ELSIF doubt.problem = 'unmet' THEN
            PERFORM _check_guide_meets(doubt.layer);
        ELSIF (doubt.layer).kind = 'raster' THEN
            PERFORM _check_raster_classes(doubt.layer, doubt.named, doubt.seen);
        ELSE
            PERFORM _refuse_absent_classes(
                doubt.layer, doubt.named, _classes_where(doubt.layer, doubt.class, 'true'));
        END IF;
    END LOOP;
END $$;
