-- What measuring a part hands on. Geometry is on the plane. A table whose name starts with
-- _evidence_ goes to the fit, and one with _piece_ is kept for weighing; neither keeps its shapes
-- between sessions. Tables that hold the outcome of one call are replaced by the next. The first
-- few are made from queries, in parallel where that helps.

-- _sources: (source, id, geom) the zones that have ground, repaired.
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
-- _band_sums: (id, class, ...) what _tile_sums gives for each of those, in each tile.
--
-- _runs_of_cells: (id, grid_row, first_column, last_column, fraction) polygons on the lattice.
--
-- _cell_cover: (id, source, grid_row, grid_column, fraction) the same on their zones' own grids.
--
-- _spots: (spot, feature, share, geom) points that stand for the features that were last placed.
--
-- _hits: (spot, piece, on_border) where those lie.

CREATE OR REPLACE FUNCTION arealinterp._new_piece_table(scratch name, once boolean DEFAULT false)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, once => once, columns => CASE scratch

    -- The box of the zones, in one row. Guide layers are read around it.
    WHEN '_frame' THEN '
        extent geometry'

    -- The zones of other parts that may touch those of this one.
    WHEN '_bystanders' THEN '
        source integer, id text, is_earlier boolean, geom geometry'

    -- What methods measure. pieces.sql tells their kinds apart.
    WHEN '_pieces' THEN '
        piece integer, source integer, target integer, covered boolean, counted boolean,
        area float8, geom geometry,
        ignored boolean DEFAULT false  -- it is under min_overlap
        '

    -- The share of each target that the part's zones of each geography cover.
    WHEN '_coverages' THEN '
        target integer, geography integer, coverage float8'

    -- The zones that their overlaps do not tile.
    WHEN '_remainders' THEN '
        source integer, area float8,
        rest_area float8,  -- what no target covers
        crowded boolean,   -- targets overlap each other within it
        rest geometry, cover geometry, claimed float8, hair float8, is_settled boolean'

    -- The cell of each piece, where the pieces are cells of the lattice.
    WHEN '_lattice_pieces' THEN '
        piece integer, source integer, grid_row integer, grid_column integer, fraction float8'

    -- What has been measured already, so that methods can share it.
    WHEN '_measures' THEN '
        measure integer, definition jsonb, kept jsonb'

    -- The area of each class in each piece.
    WHEN '_piece_classes' THEN '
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

    -- The share of each feature that lies in each piece.
    WHEN '_placed' THEN '
        feature integer, piece integer, share float8, geom geometry'

    -- Each zone, with its part, its area and its centroid.
    WHEN '_evidence_zones' THEN '
        source integer, part integer, id text, area float8, x float8, y float8'

    -- The pairs of zones that are neighbours.
    WHEN '_evidence_links' THEN '
        one integer, other integer'

    -- The km2 of each class in each zone.
    WHEN '_evidence_classes' THEN '
        measure integer, source integer, class text, area float8'

    -- What each target holds of a raster that is the source, as _tile_sums has it.
    WHEN '_evidence_bundles' THEN '
        variable integer,
        target integer,  -- 0 for the union of targets that overlap, and NULL for what they leave
        class float8, area float8, total float8, spread float8, basis float8, weighted float8,
        is_deep boolean, target_area float8,
        counted boolean  -- as for a piece
        '

    -- The tiles that those come from.
    WHEN '_evidence_tiles' THEN '
        place float8[]'

    -- What the part has missed of a layer.
    WHEN '_doubts' THEN '
        part integer, layer integer,
        problem text,  -- apart: no target overlaps; unmet: no feature does; kind: it has no usable
                       -- geometry; classes: some are absent
        named text[], seen text[],
        class text     -- SQL for the class of a row
        '
    END)
$$;
