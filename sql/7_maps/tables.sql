-- What the files that make maps and measure buildings share.

CREATE OR REPLACE FUNCTION arealinterp._new_map_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The polygons of the map.
    WHEN '_polygons' THEN '
        polygon bigint, grp integer, source integer, class text, feature_id text, count float8,
        geom geometry,
        weight float8, mass float8  -- as in a crosswalk from the zones to the polygons
        '

    -- The cells whose count is known, in each group.
    WHEN '_cell_counts' THEN '
        grp integer, grid_row integer, grid_column integer, count float8,
        cover float8,   -- the share of the cell that lies in zones
        density float8  -- per km2 of that
        '

    -- The LiDAR points that suit the ring of a building.
    WHEN '_returns' THEN '
        target integer, is_roof boolean,
        is_cut boolean,  -- another building takes some of the ring
        x float8, y float8, z float8'
    END)
$$;
