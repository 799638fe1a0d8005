-- The area of each class of a layer in each piece. Methods that use one layer alike share the
-- result: it stays in _piece_classes under the number of its measure.

-- Moves _features to _patches in small bits. With `deduplicate` 'class', ground that two polygons
-- of a class cover is kept once; with 'all', ground that any two cover.
CREATE OR REPLACE FUNCTION arealinterp._keep_patches(measure_id integer, deduplicate text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_patches', once => true);
    PERFORM _scratch('_fragments', 'feature integer, class text, geom geometry');
    INSERT INTO _fragments
    SELECT feature, class, ST_Subdivide(geom, 128) AS geom FROM _features;
    PERFORM _index_shapes('_fragments');
    INSERT INTO _patches (measure, class, geom)
    SELECT measure_id, class, coalesce(ST_CollectionExtract(ST_Difference(geom, earlier), 3), geom)
    FROM _fragments f,
    LATERAL (SELECT ST_Union(e.geom) FROM _fragments e
             WHERE deduplicate <> 'none' AND e.feature < f.feature AND e.geom && f.geom
               AND (deduplicate = 'all' OR e.class = f.class)
               AND CASE WHEN ST_Intersects(f.geom, e.geom)
                        THEN ST_Relate(f.geom, e.geom, 'T********') END) o (earlier);
    ANALYZE _patches (patch, measure);
    PERFORM _drop('_fragments');
END $$;

-- Makes _class_sums (id, class, area, geom) for the polygons (id, geom) that `query` selects. A
-- `geom` is a collection whose polygons may touch: uniting them is dear, and seldom needed.
CREATE OR REPLACE FUNCTION arealinterp._sum_classes(
    layer arealinterp._layer, measure_id integer, query text, shapes boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_class_sums');
    IF layer.kind = 'raster' AND NOT shapes THEN
        PERFORM _sum_cells(layer, query, true);
        INSERT INTO _class_sums
        SELECT id, value::text AS class, area, NULL::geometry AS geom FROM _cell_sums;
    ELSE
        PERFORM _progress('measuring the guide layer', 0.5);
        PERFORM _overlay(
            query, format('SELECT patch, geom FROM _patches WHERE measure = %s', measure_id),
            shapes, (SELECT _tolerance(layer, plane) FROM _survey));
        INSERT INTO _class_sums
        SELECT left_id AS id, class, sum(area ORDER BY area) AS area,
               ST_ForceCollection(ST_Collect(o.geom ORDER BY patch)) AS geom
        FROM _overlaps o JOIN _patches ON patch = right_id GROUP BY left_id, class;
    END IF;
END $$;

-- Returns the measure. A mask (`as_mask`) needs no classes, and counts any ground once. With
-- `shapes`, each amount comes with its polygon.
CREATE OR REPLACE FUNCTION arealinterp._measure_classes(
    settings jsonb, as_mask boolean DEFAULT false, shapes boolean DEFAULT false,
    key text DEFAULT 'layer')
RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer;
    taken record;
    present text[];
BEGIN
    shapes := shapes OR settings ? 'with_polygons';
    taken := _measure(jsonb_build_array(
        settings -> key, as_mask, shapes, _named_classes(settings),
        _picked(settings, 'geom_column', 'class_column', 'include', 'exclude')));
    IF NOT taken.is_new THEN
        RETURN taken.number;
    END IF;

    PERFORM _new_piece_table('_piece_classes', once => true);
    layer := _guide(settings, key);
    IF layer.kind = 'raster' THEN
        PERFORM _sum_classes(layer, taken.number, 'SELECT piece, geom FROM _pieces', false);
        present := ARRAY(SELECT DISTINCT class FROM _class_sums);
        IF present = '{}' THEN
            PERFORM _doubt(layer, 'unmet');
        END IF;
        PERFORM _doubt(layer, 'classes', _named_classes(settings), present);
        IF shapes THEN
            PERFORM _read_cells_as_features(layer, settings);
        END IF;
    ELSE
        PERFORM _read_features(
            layer, settings, '{2}', needs_classes => NOT as_mask, exploded => true);
    END IF;
    IF layer.kind <> 'raster' OR shapes THEN
        PERFORM _keep_patches(taken.number,
            CASE WHEN layer.kind = 'raster' THEN 'none' WHEN as_mask THEN 'all' ELSE 'class' END);
        PERFORM _sum_classes(layer, taken.number, 'SELECT piece, geom FROM _pieces', shapes);
        IF layer.kind <> 'raster' AND NOT EXISTS (SELECT FROM _class_sums) THEN
            PERFORM _doubt(layer, 'unmet');
        END IF;
    END IF;

    EXECUTE format($sql$
        INSERT INTO _piece_classes (measure, piece, class, amount, geom)
        SELECT $1, id, class, area, geom FROM _class_sums
        WHERE area > 0 AND ($2 OR class IS NOT NULL) AND %s ORDER BY id, class
        $sql$, _class_filter_sql(settings, 'class'))
    USING taken.number, as_mask;
    ANALYZE _piece_classes (measure, piece, class);
    RETURN taken.number;
END $$;

-- Hands the fit the km2 of each class in each zone. Returns the measure of the classes.
CREATE OR REPLACE FUNCTION arealinterp._measure_class_areas(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _measure_classes(settings);
BEGIN
    IF (_measure(jsonb_build_array('class areas', measure_id))).is_new THEN
        PERFORM _new_piece_table('_evidence_classes', once => true);
        INSERT INTO _evidence_classes
        SELECT measure_id, source, class, sum(amount) / 1e6
        FROM _piece_classes JOIN _pieces USING (piece) WHERE measure = measure_id AND counted
        GROUP BY source, class;
        ANALYZE _evidence_classes;
    END IF;
    RETURN measure_id;
END $$;

-- A raster has no patches.
CREATE OR REPLACE FUNCTION arealinterp._index_patches() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _new_piece_table('_patches', once => true);
    SELECT _index_shapes('_patches')
$$;
