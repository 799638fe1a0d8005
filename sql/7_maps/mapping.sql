-- What surface, contours and dots share. A map is an interpolation whose targets are the pieces
-- themselves: whole source zones, for a method that has polygons of its own, or else cells.

-- `shapes` says whether the map is to be of polygons, and `last` is the step that draws it. A
-- method's own polygons are taken where they can be: laying them on the lattice is much quicker
-- than measuring the method cell by cell.
CREATE OR REPLACE FUNCTION arealinterp._plan_map(
    plan arealinterp._plan, shapes boolean, last text, checks text[] DEFAULT '{}')
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    method constant jsonb := plan.methods[1];
    own_size constant float8 := method ->> 'cell_size';
BEGIN
    PERFORM _require(plan.arguments ? 'variable',
        'a map needs a variable', 'Name the count to map.');
    PERFORM _require_positive('cell_size', plan.cell_size);
    plan.extensive := ARRAY[plan.arguments ->> 'variable'];
    plan.reach := 'all';
    plan.shows_ids := true;
    IF _has_trait(method, 'polygons') AND NOT (shapes AND plan.cell_size IS NOT NULL) THEN
        plan.cut_by := 'nothing';
        plan.methods := ARRAY[method || '{"with_polygons": true}'];
    ELSE
        plan.cut_by := 'cells';
        plan.needs_shapes :=
            shapes OR (plan.cell_size <> own_size) IS TRUE OR NOT _has_trait(method, 'cells');
        plan.cell_size := coalesce(plan.cell_size, own_size);
    END IF;
    RETURN _with_weighing(_with_measuring(plan, checks), last);
END $$;

-- The SRID that a map is written in.
CREATE OR REPLACE FUNCTION arealinterp._map_srid() RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT (source_layer).srid FROM _survey);
END $$;

-- A query of (piece, count, weight, mass). The variable that is mapped is number 1.
CREATE OR REPLACE FUNCTION arealinterp._piece_counts_sql() RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format(
        'SELECT target AS piece, CASE WHEN v1 IS NOT NULL THEN %s END AS count, weight, mass
         FROM _weights JOIN _source_rows USING (source) WHERE target IS NOT NULL', _amount_sql(1))
$$;

-- Makes _polygons. A piece shares its count among those that the method gives it. One that has
-- people and none of them, since its zone went by area, is a polygon itself.
CREATE OR REPLACE FUNCTION arealinterp._find_polygons(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    used record;
    polygons text;
BEGIN
    SELECT fit, settings INTO used FROM _fits WHERE serves IS NOT NULL;
    PERFORM _new_map_table('_polygons');
    IF plan.cut_by = 'cells' AND NOT _is_confined(used.settings) THEN
        EXECUTE format($sql$
            INSERT INTO _polygons
            SELECT piece::bigint AS polygon, source, NULL::text AS class, NULL::text AS feature_id,
                   count, geom, weight, mass
            FROM _pieces JOIN (%s) counts USING (piece) WHERE ST_Area(geom) > 0
            $sql$, _piece_counts_sql());
        RETURN;
    END IF;
    polygons := CASE WHEN plan.cut_by = 'cells'
        THEN format('SELECT piece, NULL::text, NULL::text, ST_Area(geom), geom FROM (%s) habitable',
                    _habitable_sql(used.settings))
        ELSE format('SELECT piece, class, feature_id, mass, geom FROM _mass WHERE fit = %s',
                    used.fit) END;
    EXECUTE format($sql$
        INSERT INTO _polygons
        WITH counts AS MATERIALIZED (%s
        ), polygons AS MATERIALIZED (
            SELECT *, sum(mass) OVER (PARTITION BY piece) AS piece_mass
            FROM (%s) given (piece, class, feature_id, mass, geom) WHERE ST_Area(geom) > 0)
        SELECT row_number() OVER (
                   ORDER BY piece, class COLLATE "C", length(feature_id), feature_id COLLATE "C",
                            ST_XMin(geom), ST_YMin(geom)) AS polygon,
               source, class, feature_id, count * share, geom, weight * share, mass * share
        FROM (SELECT piece, source, class, feature_id, count, weight, counts.mass,
                     coalesce(own.mass / nullif(piece_mass, 0), 1) AS share,
                     coalesce(own.geom, p.geom) AS geom
              FROM _pieces p JOIN counts USING (piece)
              LEFT JOIN (SELECT * FROM polygons WHERE piece_mass > 0) own USING (piece)
              WHERE own.geom IS NOT NULL
                 OR ST_Area(p.geom) > 0 AND (weight <> 0 OR count <> 0 OR NOT $1)) found
        $sql$, _piece_counts_sql(), polygons)
    USING plan.cut_by = 'cells';
END $$;

-- SQL that takes the expression `shape` from the plane to a layer's SRID, as a column of `kind`.
CREATE OR REPLACE FUNCTION arealinterp._from_plane_sql(shape text, kind text, srid integer)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    middle geometry := (SELECT ST_Scale(_unscaled(ST_Centroid(extent), ground), 0, 1) FROM _frame);
BEGIN
    -- PROJ inverts EPSG:6933 up to 2 mm out. One shift for the whole map keeps its borders shared.
    IF ground.srid = 6933 AND ground.pole < 'Infinity'
        AND (SELECT greatest(-ST_YMin(extent), ST_YMax(extent)) < 0.99 * ground.pole FROM _frame)
    THEN
        shape := format('ST_Translate(%s, 0, %s)', shape, ground.scale_y
            * (ST_Y(middle) - ST_Y(ST_Transform(ST_Transform(middle, 4326), 6933))));
    END IF;
    shape := CASE WHEN ground.srid = srid AND ground.scale_x = 1 AND NOT ground.wraps
        THEN format('ST_SetSRID(%s, %s)', shape, srid)
        ELSE format(CASE kind WHEN 'MultiPolygon' THEN '_valid(_from_plane(%s, %L, %s))'
                              ELSE '_from_plane(%s, %L, %s)' END, shape, ground, srid) END;
    IF kind LIKE 'Multi%' THEN
        shape := format('ST_Multi(ST_CollectionExtract(%s, %s))', shape,
                        CASE kind WHEN 'MultiPolygon' THEN 3 ELSE 2 END);
    END IF;
    RETURN format('%s::geometry(%s, %s)', shape, kind, srid);
END $$;
