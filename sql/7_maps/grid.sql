-- Grids of hexagons or squares. They start at the origin of the plane, as PostGIS's own do, so two
-- grids of one size in one projection line up. H3 cells are in grid_h3.sql.

CREATE OR REPLACE FUNCTION arealinterp.grid(
    source regclass, output text, size float8 DEFAULT NULL, shape text DEFAULT 'hexagon',
    source_geom text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false), resolution integer DEFAULT NULL)
RETURNS bigint LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer
    FROM (SELECT source, output, size, shape, source_geom, if_exists, search_path, resolution)
                 given,
         _execute(NULL::bigint, 'grid', to_jsonb(given)) answer
$$;

CALL arealinterp._retire_shorter_forms('grid');

COMMENT ON FUNCTION arealinterp.grid IS
'Writes hexagons, squares or H3 cells that cover the source completely, to serve as target zones: id, grid_column, grid_row and geom, or for H3 the index as id, and geom. Returns the number of cells.

source: The zones to cover.
output: The table to write, as table or schema.table.
size: The length of a cell''s side, in metres. Hexagons and squares need it.
shape: hexagon, square, or h3, which works from Python and the command line.
source_geom: The source''s geometry column, if it has several.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
resolution: For H3 cells, in place of size: from 0, the largest, to 15.';

CREATE OR REPLACE FUNCTION arealinterp._grid_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape constant text := plan.arguments ->> 'shape';
    size constant float8 := plan.arguments ->> 'size';
BEGIN
    PERFORM _require_choice('shape', shape, 'hexagon', 'square', 'h3');
    IF shape = 'h3' THEN
        PERFORM _check_h3_arguments(size, (plan.arguments -> 'resolution')::integer);
        plan.steps := '{_survey_ground, _ask_for_h3_cells, h3, _write_h3_cells}';
        RETURN plan;
    END IF;
    PERFORM _require(NOT plan.arguments ? 'resolution',
        format('%ss have a size, not a resolution', shape),
        'Set shape to ''h3'', or leave out resolution and give metres in size.');
    PERFORM _require(size IS NOT NULL, 'size cannot be NULL',
        'Give the length of a cell''s side in size, as metres.');
    PERFORM _require_positive('size', size);
    plan.steps := '{_survey_ground, _lay_out_zones, _write_grid}';
    RETURN plan;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._most_grid_cells() RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 1e7;

-- Makes _tiling. Its `outline` is cell (0, 0) in units of `unit_x` by `unit_y` metres. Each column
-- is `step_x` units on, each row `step_y`, and odd columns are raised by `stagger`. Corners are
-- whole numbers of units, so neighbours share theirs to the last bit.
CREATE OR REPLACE FUNCTION arealinterp._choose_tiling(shape text, size float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    farthest float8 := (SELECT _reach(extent) FROM _frame);
BEGIN
    PERFORM _require(size <= 5e6, format('size cannot be %s', size),
        'Give metres, up to 5,000,000.');
    PERFORM _scratch('_tiling',
        'outline geometry, unit_x float8, unit_y float8, step_x integer, step_y integer,
         stagger integer, is_reprojected boolean');
    INSERT INTO _tiling
    SELECT outline::geometry, size * across AS unit_x, size * up AS unit_y, step_x, step_y, stagger,
           (plane).pole < 'Infinity' AS is_reprojected
    FROM _survey, (VALUES
        ('hexagon', 'POLYGON((-2 0, -1 -1, 1 -1, 2 0, 1 1, -1 1, -2 0))', 0.5, sind(60), 3, 2, 1),
        ('square', 'POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))', 1, 1, 1, 1, 0)
    ) tilings (title, outline, across, up, step_x, step_y, stagger)
    WHERE title = shape;
    PERFORM _check_cell_count(
        'size', size, _most_grid_cells(), ST_Area(outline) * unit_x * unit_y / size ^ 2)
    FROM _tiling;
    IF farthest / size > 1e8 THEN
        PERFORM _fail('program_limit_exceeded',
            format('size %s m is too small for coordinates as large as these', size),
            format('Use a size of %s or more.', _round_number(farthest / 1e8, upward => true)));
    END IF;

    -- Sides bend when they are projected back, so they are halved until they are under a kilometre.
    -- Halves are exact, which ST_Segmentize's points are not.
    UPDATE _tiling SET outline = (
        SELECT ST_MakePolygon(ST_RemoveRepeatedPoints(ST_MakeLine(
            ST_MakePoint(x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps)
            ORDER BY side, step)))
        FROM _edges(outline) WITH ORDINALITY sides (x0, y0, x1, y1, side),
        power(2, ceil(ln(size / 1000) / ln(2))) steps, generate_series(0, steps::integer) step)
    WHERE is_reprojected AND size > 1000;
END $$;

-- Moved first and scaled second. ST_TransScale would round each cell's corners differently.
CREATE OR REPLACE FUNCTION arealinterp._grid_cell(
    outline geometry, grid_column integer, grid_row integer, step_x integer, step_y integer,
    stagger integer, unit_x float8, unit_y float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Scale(
    ST_Translate(outline, grid_column * step_x, grid_row * step_y + (grid_column & stagger)),
    unit_x, unit_y);

-- How far a zone and a cell that meet in their own coordinates may lie apart on the plane. An edge
-- bends by about its length squared over the earth's radius, and more so towards the poles.
CREATE OR REPLACE FUNCTION arealinterp._bend(shape geometry, plane arealinterp._plane)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN (plane).pole < 'Infinity' THEN (
        SELECT (plane).tolerance
               + least(10, max(((y1 - y0) ^ 2 + 1e6) / 1e7 / k ^ 2)) / (plane).parallel
        FROM _edges(shape),
             LATERAL (SELECT _stretch(greatest(abs(y0), abs(y1)), (plane).pole, (plane).parallel)
             ) s (k))
    WHEN _is_at_pole((plane).parallel) THEN (plane).tolerance + 0.5
    WHEN (plane).scale_x <> 1 THEN (plane).tolerance
    ELSE 0 END;

-- Makes _grid_cells (grid_column, grid_row), and returns how many there are.
--
-- A large zone is cut into fragments that are either small or nearly fill their boxes, so the
-- cells that are tried follow the land. A cell that just misses a zone on the plane is tried again
-- in the zone's own coordinates, where it may hold a sliver.
CREATE OR REPLACE FUNCTION arealinterp._find_grid_cells(size float8) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    t record;
BEGIN
    PERFORM _progress('finding the cells', 0.1);
    SELECT * INTO t FROM _tiling;
    PERFORM _scratch(
        '_tried', 'source integer, grid_column integer, grid_row integer, meets boolean');
    INSERT INTO _tried
    WITH zones AS MATERIALIZED (
        SELECT source, geom, _bend(geom, ground) AS margin,
               ST_Perimeter(ST_Envelope(geom)) > 32 * size AS is_large
        FROM _sources
    ), fragments AS (
        SELECT source, margin, geom FROM zones WHERE NOT is_large
        UNION ALL
        SELECT source, margin, ST_Subdivide(ST_Segmentize(geom, size), 32) FROM zones
        WHERE is_large)
    SELECT source, grid_column, grid_row, meets
    FROM fragments, ST_Expand(geom::box3d, margin) box,
    generate_series(floor(ST_XMin(box) / t.unit_x / t.step_x)::integer,
                    floor(ST_XMax(box) / t.unit_x / t.step_x)::integer + t.stagger) grid_column,
    generate_series(floor(ST_YMin(box) / t.unit_y / t.step_y)::integer - t.stagger,
                    floor(ST_YMax(box) / t.unit_y / t.step_y)::integer + t.stagger) grid_row,
    LATERAL (SELECT _grid_cell(t.outline, grid_column, grid_row, t.step_x, t.step_y, t.stagger,
                               t.unit_x, t.unit_y) OFFSET 0) c (cell),
    LATERAL (SELECT ST_Intersects(geom, cell)
                 AND (ST_Intersects(geom, ST_Centroid(cell)) OR NOT ST_Touches(geom, cell))
             OFFSET 0) m (meets)
    WHERE meets OR margin > 0 AND ST_DWithin(geom, cell, margin);

    PERFORM _scratch('_grid_cells', 'grid_column integer, grid_row integer');
    INSERT INTO _grid_cells SELECT DISTINCT grid_column, grid_row FROM _tried WHERE meets;
    EXECUTE format($sql$
        WITH doubtful AS MATERIALIZED (
            SELECT source, array_agg(grid_column) AS columns, array_agg(grid_row) AS rows
            FROM _tried t WHERE NOT meets AND NOT EXISTS (
                SELECT FROM _grid_cells g
                WHERE (g.grid_column, g.grid_row) = (t.grid_column, t.grid_row))
            GROUP BY source)
        INSERT INTO _grid_cells
        SELECT DISTINCT grid_column, grid_row
        FROM doubtful JOIN _source_rows USING (source), _tiling,
        _repaired(ST_ForceSFS(shape::geometry)) zone,
        unnest(columns, rows) tried (grid_column, grid_row),
        ST_CollectionExtract(_from_plane(%s, $1, ST_SRID(zone)), 3) cell
        WHERE ST_Intersects(zone, cell) AND NOT ST_Touches(zone, cell)
        $sql$, _grid_cell_sql())
    USING ground;
    RETURN (SELECT count(*) FROM _grid_cells);
END $$;

-- SQL for a cell on the plane, from a row of _grid_cells and _tiling. It ends where the world does.
CREATE OR REPLACE FUNCTION arealinterp._grid_cell_sql() RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    cell constant text :=
        '_grid_cell(outline, grid_column, grid_row, step_x, step_y, stagger, unit_x, unit_y)';
    east float8;
BEGIN
    IF ground.pole = 'Infinity' THEN
        RETURN cell;
    END IF;
    east := ground.scale_x * ST_X(_equal_area_corner());
    RETURN format('ST_ClipByBox2D(%s, %L::geometry)', cell,
        ST_Expand(ST_MakePoint(0, 0), east, ground.pole * (1 - 1e-15)));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._grid_sql(srid integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    is_cut boolean := ground.wraps OR _is_polar(ground);
BEGIN
    -- The antimeridian cuts cells in two, and so does the seam of a Mercator map.
    IF NOT is_cut AND ground.pole < 'Infinity' AND (_projection_of(srid)).meridian <> 0 THEN
        EXECUTE format('SELECT bool_or(ST_NumGeometries(_from_plane(%s, $1, $2)) > 1)
                        FROM _grid_cells, _tiling', _grid_cell_sql())
        INTO is_cut USING ground, srid;
    END IF;
    RETURN format($sql$
        SELECT (row_number() OVER (ORDER BY grid_row, grid_column))::integer AS id, grid_column,
               grid_row, %s AS geom
        FROM _grid_cells, _tiling
        $sql$, _from_plane_sql(
            _grid_cell_sql(), CASE WHEN is_cut THEN 'MultiPolygon' ELSE 'Polygon' END, srid));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_grid(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size constant float8 := plan.arguments ->> 'size';
    cells bigint;
BEGIN
    PERFORM _choose_tiling(plan.arguments ->> 'shape', size);
    cells := _find_grid_cells(size);
    PERFORM _publish(plan, _grid_sql(_map_srid()));
    RETURN format('SELECT %s::bigint', cells);
END $$;
