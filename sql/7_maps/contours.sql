-- Isolines of the density, by marching squares. A square joins the centres of four cells, and is
-- named after the lower left one.

CREATE OR REPLACE FUNCTION arealinterp.contours(
    source regclass, variable text, output text, method jsonb DEFAULT arealinterp.area_weighting(),
    levels float8[] DEFAULT NULL, cell_size float8 DEFAULT NULL, basis text DEFAULT NULL,
    missing text DEFAULT 'skip', source_id text DEFAULT NULL, source_geom text DEFAULT NULL,
    if_exists text DEFAULT 'fail', search_path name[] DEFAULT current_schemas(false),
    by text[] DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, variable, output, method, levels, cell_size, basis, missing, source_id,
                 source_geom, if_exists, search_path, "by") given,
         _execute(NULL::balance_row, 'contours', to_jsonb(given)) answer
$$;
CALL arealinterp._retire_shorter_forms('contours');

COMMENT ON FUNCTION arealinterp.contours IS
'Writes the isolines of a method''s density: id, level (per square km) and geom, a row for each line. Returns the mass balance of the surface, as interpolate does.

source: The zones that have the data: polygons, or a raster.
variable: The count to map.
output: The table to write, as table or schema.table.
method: How people are spread within a source zone. pycnophylactic gives smooth lines.
levels: The densities per square km to draw. By default about ten round ones, evenly spaced.
cell_size: The side of a cell, in metres. By default the method''s own, or a size at which a middling zone is about ten cells across.
basis: The count that a fitted method learns from, if it is not the variable.
missing: What a NULL, NaN or infinite value does: skip or error.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
source_geom: The source''s geometry column, if it has several.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
by: Columns that put the source''s rows in groups, such as the year. The map gains them, and has lines for each group, at the same levels.';

CREATE OR REPLACE FUNCTION arealinterp._contours_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    levels constant float8[] := _texts(plan.arguments -> 'levels');
BEGIN
    PERFORM _require(
        levels IS NULL OR (SELECT bool_and(coalesce(abs(l) < 1e30, false)) AND count(*) <= 1000
                           FROM unnest(levels) l),
        format('levels cannot be %s', _listed(levels::text[])),
        'List from 1 to 1000 finite densities per square km, or leave the argument out.');
    RETURN _plan_map(plan, false, '{id, level, geom}', '_write_contours');
END $$;

-- Densities are compared to seven digits, so that rounding draws no lines on level ground.
CREATE OR REPLACE FUNCTION arealinterp._elevation(density float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(density) < 1e-30 THEN 0 ELSE least(greatest(density, -1e30), 1e30)::real END;

-- Multiples of a round step. A few extreme cells do not stretch it.
CREATE OR REPLACE FUNCTION arealinterp._round_levels() RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ends float8[] := (
        SELECT percentile_disc('{0, 0.001, 0.999, 1}'::float8[])
                   WITHIN GROUP (ORDER BY _elevation(density))
        FROM _cell_counts);
    step numeric;
BEGIN
    ends := CASE WHEN ends[2] < ends[3] THEN ends[2:3] ELSE ARRAY[ends[1], ends[4]] END;
    step := _round_number(nullif(ends[2] - ends[1], 0) / 12, upward => true);
    RETURN ARRAY(
        SELECT multiple * step
        FROM generate_series(floor(ends[1]::numeric / step) + 1,
                             ceil(ends[2]::numeric / step) - 1) multiple);
END $$;

-- Makes _crossings: where each level passes through a side of a square, in cell units. Sides count
-- anticlockwise from the bottom, which is 0.
CREATE OR REPLACE FUNCTION arealinterp._find_crossings(levels float8[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    sorted float8[] := ARRAY(
        SELECT min(l) FROM unnest(levels) l GROUP BY _elevation(l) ORDER BY min(l));
    steps float8[] := ARRAY(SELECT _elevation(l) FROM unnest(sorted) l);
BEGIN
    PERFORM _scratch('_crossings',
        'grp integer, level float8, grid_row integer, grid_column integer, side integer, x float8,
         y float8');
    INSERT INTO _crossings
    WITH cells AS MATERIALIZED (
        SELECT grp, grid_row, grid_column, _elevation(density) AS z,
               width_bucket(_elevation(density), steps) AS band
        FROM _cell_counts
    ), crossed AS (
        SELECT a.grp, a.grid_row, a.grid_column, dx, dy, a.z AS z0, b.z AS z1,
               generate_series(least(a.band, b.band) + 1, greatest(a.band, b.band)) AS step
        FROM cells a CROSS JOIN (VALUES (1, 0), (0, 1)) neighbours (dx, dy)
        JOIN cells b ON (b.grid_row, b.grid_column) = (a.grid_row + dy, a.grid_column + dx)
        WHERE a.grp = b.grp AND a.band <> b.band)
    SELECT grp, sorted[step] AS level, square.*, grid_column_centre + dx * along AS x,
           grid_row_centre + dy * along AS y
    FROM crossed,
    -- Held off the centres, so that lines of one level never meet there.
    LATERAL (SELECT least(greatest((steps[step] - z0) / (z1 - z0), 1e-6), 1 - 1e-6),
                    grid_column + 0.5::float8, grid_row + 0.5::float8
    ) place (along, grid_column_centre, grid_row_centre),
    LATERAL (VALUES (grid_row, grid_column, 3 * dy), (grid_row - dx, grid_column - dy, 1 + dx)
    ) square (grid_row, grid_column, side);
END $$;

-- Makes _strokes: the lines within each square, in cell units.
CREATE OR REPLACE FUNCTION arealinterp._join_crossings() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_strokes', 'grp integer, level float8, is_inland boolean, geom geometry');
    INSERT INTO _strokes
    WITH crossed AS (
        SELECT grp, level, grid_row, grid_column, min(side) AS side,
               array_agg(ST_MakePoint(x, y) ORDER BY side) AS points
        FROM _crossings GROUP BY grp, level, grid_row, grid_column
    ), squares AS (
        SELECT s.*, count(*) AS corners, sum(cover) > 4 - 1e-6 AS is_inland,
               avg(density) AS middle, min(density) FILTER (WHERE dx + dy = 0) AS lower_left
        FROM (SELECT DISTINCT grp, grid_row, grid_column FROM _crossings) s
        CROSS JOIN (VALUES (0, 0), (1, 0), (0, 1), (1, 1)) corner (dx, dy)
        JOIN _cell_counts c ON (c.grid_row, c.grid_column) = (s.grid_row + dy, s.grid_column + dx)
        WHERE c.grp = s.grp GROUP BY s.grp, s.grid_row, s.grid_column)
    SELECT grp, level, is_inland, unnest(CASE
        WHEN cardinality(points) = 2 THEN ARRAY[ST_MakeLine(points)]
        -- At the edge of the map a line runs on to where the cells end.
        WHEN cardinality(points) = 1 THEN ARRAY[ST_MakeLine(points[1], ST_MakePoint(
            CASE WHEN corners = 2 AND side % 2 = 0 THEN ST_X(points[1]) ELSE grid_column + 1 END,
            CASE WHEN corners = 2 AND side % 2 = 1 THEN ST_Y(points[1]) ELSE grid_row + 1 END))]
        -- A saddle: the corners that are on the same side of the level as the middle stay joined.
        WHEN (middle >= level) = (_elevation(lower_left) >= _elevation(level))
            THEN ARRAY[ST_MakeLine(points[1:2]), ST_MakeLine(points[3:4])]
        ELSE ARRAY[ST_MakeLine(points[2:3]), ST_MakeLine(points[4], points[1])] END) AS geom
    FROM crossed JOIN squares USING (grp, grid_row, grid_column);
END $$;

-- A query of (id, level, geom). Lines end at the outline of their group's zones.
CREATE OR REPLACE FUNCTION arealinterp._contours_sql(plan arealinterp._plan, levels float8[])
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size float8 := _cell_size(plan.cell_size);
    bounds geometry := (SELECT extent FROM _frame);
BEGIN
    PERFORM _find_crossings(levels);
    PERFORM _join_crossings();
    PERFORM _index_shapes(_scratch_as('_group_zones',
        'SELECT groups, geom FROM _sources
         JOIN (SELECT source, array_agg(grp) AS groups FROM _source_rows GROUP BY source) r
             USING (source)')::text);
    PERFORM _scratch('_isolines', 'grp integer, level float8, geom geometry');
    INSERT INTO _isolines
    SELECT grp, level, (ST_Dump(ST_LineMerge(ST_CollectionExtract(ST_Collect(kept), 2)))).geom
    FROM _strokes,
    ST_Affine(geom, size, 0, 0, size, ST_XMin(bounds), ST_YMin(bounds)) stroke,
    LATERAL (SELECT CASE WHEN is_inland THEN stroke ELSE (
        SELECT ST_Intersection(stroke, ST_Union(ST_MakeValid(
                   ST_ClipByBox2D(s.geom, ST_Expand(stroke, size)))))
        FROM _group_zones s WHERE s.geom && stroke AND grp = ANY (groups)) END) k (kept)
    GROUP BY grp, level;
    IF NOT EXISTS (SELECT FROM _isolines) THEN
        PERFORM _note('warning', 'no_contours', format(
            'There are no contours. The density runs from %s to %s per square km.',
            round(coalesce(min(density), 0)::numeric, 2),
            round(coalesce(max(density), 0)::numeric, 2)))
        FROM _cell_counts;
    END IF;
    -- The antimeridian may cut a line in two.
    RETURN format($sql$
        SELECT row_number() OVER (ORDER BY grp, level, line) AS id %s, level,
               line::geometry(LineString, %s) AS geom
        FROM (SELECT grp, level, (ST_Dump(%s)).geom AS line FROM _isolines) lines
        JOIN _groups USING (grp)
        $sql$, _by_columns_sql(plan), _map_srid(),
        _from_plane_sql('geom', 'MultiLineString', _map_srid()));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_contours(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _progress('drawing the map', 0.88), _count_cells(plan);
    SELECT _publish_map(plan, _contours_sql(
        plan, coalesce(_texts(plan.arguments -> 'levels')::float8[], _round_levels())))
$$;
