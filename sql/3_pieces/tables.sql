-- What measuring the zones hands on. Geometry is on the plane. Tables that hold the outcome of one
-- call are replaced by the next. The first few are made from queries, in parallel where that helps.

-- _sources: (source, id, geom) the zones that have ground, repaired.
--
-- _bystanders: (source, id, geom) in a part, the zones of other parts that may touch those.
--
-- _targets: (target, id, weight, geom) the targets near them. Where it is needed, `weight` is the
-- share of a target that is left once its far ground has been cut away.
--
-- _features: (feature, id, class, weight, geom) the rows of a guide layer near them.
--
-- _overlaps: (left_id, right_id, area, geom) the pairs of polygons that an overlay found.
--
-- _majorities: (left_id, right_id) for each left polygon, the right id that holds most of it.
--
-- _tile_hulls: (lap, geom) the outlines of a raster's tiles near the zones.
--
-- _outlines: (id, area, geom) polygons in that raster's coordinates, with their area on the plane.
--
-- _runs_of_cells: (id, grid_row, first_column, last_column, fraction) polygons on the lattice.

CREATE OR REPLACE FUNCTION arealinterp._new_piece_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The box of the zones, in one row. Guide layers are read around it.
    WHEN '_frame' THEN '
        extent geometry'

    -- What methods measure. pieces.sql tells their kinds apart.
    WHEN '_pieces' THEN '
        piece integer, source integer, target integer, covered boolean, counted boolean,
        area float8, geom geometry'

    -- The pieces that min_overlap ignores.
    WHEN '_slivers' THEN '
        piece integer'

    -- The share of each target that the zones of each geography cover.
    WHEN '_coverages' THEN '
        target integer, geography integer, coverage float8'

    -- What each target holds of a raster that is the source, in place of pieces. A bundle of cells
    -- stands as a zone that has one variable, and lies wholly in its target. A categorical
    -- variable has one for each class.
    WHEN '_bundles' THEN '
        source integer GENERATED ALWAYS AS IDENTITY, variable integer,
        target integer,  -- NULL for what no target covers
        area float8, value float8, basis float8'

    -- The zones that their overlaps do not tile.
    WHEN '_remainders' THEN '
        source integer, area float8,
        rest_area float8,  -- what no target covers
        crowded boolean,   -- targets overlap each other within it
        rest geometry, cover geometry, claimed float8, hair float8, is_settled boolean'

    -- The cell of each piece, where the pieces are cells of the lattice.
    WHEN '_piece_cells' THEN '
        piece integer, source integer, grid_row integer, grid_column integer, fraction float8,
        side float8'

    -- What has been measured already, so that methods can share it.
    WHEN '_measures' THEN '
        measure integer, definition jsonb'

    -- The area of each class in each piece.
    WHEN '_amounts' THEN '
        measure integer, piece integer, class text, amount float8, geom geometry'

    -- The polygons of those classes, cut small and with no ground twice.
    WHEN '_patches' THEN '
        patch integer GENERATED ALWAYS AS IDENTITY, measure integer, class text, geom geometry'

    -- The area of each class in each polygon that _sum_classes was given.
    WHEN '_class_sums' THEN '
        id integer, class text, area float8, geom geometry'

    -- The cells of a raster under each polygon that _sum_cells was given.
    WHEN '_cell_sums' THEN '
        id integer, value float8, area float8, total float8'

    -- The share of each of _features that lies in each piece.
    WHEN '_placed' THEN '
        feature integer, piece integer, share float8, geom geometry'

    -- The cells of each zone's own grid, numbered from 0.
    WHEN '_zone_cells' THEN '
        cell integer, source integer, grid_row integer, grid_column integer, size float8,
        area float8, centre geometry'

    -- The area of each of those cells in each piece.
    WHEN '_zone_cell_pieces' THEN '
        piece integer, cell integer, area float8'

    -- What the zones have missed of a layer.
    WHEN '_doubts' THEN '
        layer _layer,
        problem text,  -- apart: no target overlaps; unmet: no feature does; classes: some absent;
                       -- in parts also kind: no usable geometry; missed: unmet and none near
        named text[], seen text[],
        class text     -- SQL for the class of a row
        '
    END)
$$;
