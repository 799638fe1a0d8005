-- The model of all layers that auto blends in. Its settings are auto's, and it has no constructor.
--
-- It gives a density to each cell of the zones' own grids, not to each piece, so that a target gets
-- the same whichever other targets are asked for.

CREATE OR REPLACE FUNCTION arealinterp._log_linear_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted}'::text[];

-- Cells in each zone: fewer as the zones grow in number, and NULL where too few would be left.
CREATE OR REPLACE FUNCTION arealinterp._cells_per_zone() RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zones integer := (SELECT count(*) FROM _sources);
BEGIN
    RETURN CASE WHEN zones <= 25000
                THEN least(greatest(10000 / zones, 64), 256, 400000 / zones) END;
END $$;

-- The kernel's `classes` and `cover`. A cell on a zone's border is measured whole, to save cutting
-- it. Of the classes found there, those that the zone has stand for the zone's part of the cell.
CREATE OR REPLACE FUNCTION arealinterp._cover_of_cells(settings jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_classes(settings);
    classes text[] := _fitted_classes(measure_id);
    cover jsonb;
BEGIN
    PERFORM _sum_classes(_guide(settings), measure_id,
                         'SELECT cell, ST_Expand(centre, size / 2) FROM _zone_cells', false);
    WITH present AS (
        SELECT DISTINCT source, class FROM _amounts JOIN _pieces USING (piece)
        WHERE measure = measure_id
    ), shares AS (
        SELECT cell, array_position(classes, class) AS place,
               s.area / greatest(sum(s.area) OVER (PARTITION BY cell), c.area) AS share
        FROM _class_sums s JOIN _zone_cells c ON cell = id JOIN present USING (source, class)
        WHERE s.area > 1e-9 * size ^ 2 ORDER BY cell, place)
    SELECT jsonb_build_object(
        'cell', coalesce(array_agg(cell), '{}'), 'class', coalesce(array_agg(place - 1), '{}'),
        'share', coalesce(array_agg(share::real), '{}'))
    INTO cover FROM shares;
    RETURN jsonb_build_object('classes', classes, 'cover', cover);
END $$;

-- The number, length or area of a layer's features per km², in a window two cells wide about each
-- cell. The margin is there since people live beside a road, not on it.
CREATE OR REPLACE FUNCTION arealinterp._amounts_near_cells(
    settings jsonb, key text, dimension integer)
RETURNS real[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    amounts real[];
BEGIN
    PERFORM _read_features(
        _guide(settings - 'geom_column', key), '{}', ARRAY[dimension], in_parts => true);
    PERFORM _scratch('_bits', 'geom geometry');
    INSERT INTO _bits SELECT ST_Subdivide(geom, 32) AS geom FROM _features;
    PERFORM _index_shapes('_bits');
    amounts := ARRAY(
        SELECT coalesce(amount, 0) / (2 * size / 1000) ^ 2
        FROM _zone_cells, ST_Expand(centre, size) frame,
        LATERAL (
            SELECT sum(CASE dimension WHEN 0 THEN ST_NPoints(part) WHEN 1 THEN ST_Length(part)
                                      ELSE ST_Area(part) END)
            FROM (SELECT CASE WHEN frame ~ geom THEN geom ELSE ST_ClipByBox2D(geom, frame) END
                  FROM _bits WHERE geom && frame) inside (part)) found (amount)
        ORDER BY cell);
    PERFORM _drop('_bits');
    RETURN amounts;
END $$;

-- What the layers hold in each cell. It is measured once for every count and every trial.
CREATE OR REPLACE FUNCTION arealinterp._layers_by_cell(settings jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(settings);
    layers jsonb := '{}';
BEGIN
    IF NOT _exists('_zone_cells') THEN
        PERFORM _cut_by_zone_grids(_cells_per_zone());
        PERFORM _scratch('_cell_layers', 'measure integer, contents jsonb');
    END IF;
    IF taken.is_new THEN
        IF settings ? 'layer' THEN
            layers := _cover_of_cells(settings);
        END IF;
        layers := layers || jsonb_build_object('amounts', (
            SELECT jsonb_object_agg(key, _amounts_near_cells(settings, key, dimension))
            FROM (VALUES ('points', 0), ('roads', 1), ('buildings', 2)) kinds (key, dimension)
            WHERE settings ? key));
        INSERT INTO _cell_layers VALUES (taken.number, layers);
    END IF;
    RETURN (SELECT contents FROM _cell_layers WHERE measure = taken.number);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._log_linear_pose(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layers jsonb := _layers_by_cell(this.settings);
BEGIN
    RETURN layers || jsonb_build_object('counts', _zone_counts(), 'cells', (
        SELECT jsonb_build_object(
            'zone', array_agg(zone), 'area', array_agg(area), 'x', array_agg(x), 'y', array_agg(y))
        FROM (SELECT coalesce(position, -1), area / 1e6, (ST_X(centre) - ST_XMin(extent)) / 1000,
                     (ST_Y(centre) - ST_YMin(extent)) / 1000
              FROM _zone_cells LEFT JOIN _members USING (source) LEFT JOIN _zones USING (zone),
                   _frame
              ORDER BY cell) in_km (zone, area, x, y)));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._log_linear_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF this.settings ? 'layer' THEN
        INSERT INTO _fit_classes (fit, class, density, estimated_by)
        SELECT this.id, class, value, 'log_linear' FROM _solved_by_class(this, 'coefficient');
    END IF;
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, sum(area / 1e6 * value), NULL::geometry
    FROM _zone_cell_pieces JOIN _solved(this.id, 'density') ON column_position = cell
    GROUP BY piece;
END $$;
