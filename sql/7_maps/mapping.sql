-- What surface, contours and dots share. A map is an interpolation whose targets are the pieces
-- themselves: whole source zones, for a method that has polygons of its own, or else cells.

-- `shapes` says whether the map is to be of polygons, `titles` are its own columns, and `last` is
-- the step that draws it. A method's own polygons are taken where they can be: laying them on the
-- lattice is much quicker than measuring the method cell by cell.
CREATE OR REPLACE FUNCTION arealinterp._plan_map(
    plan arealinterp._plan, shapes boolean, titles text[], last text, checks text[] DEFAULT '{}')
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    method constant jsonb := plan.methods[1];
    own_size constant float8 := method ->> 'cell_size';
BEGIN
    PERFORM _require(plan.arguments ? 'variable',
        'a map needs a variable', 'Name the count to map.');
    PERFORM _require_positive('cell_size', plan.cell_size);
    PERFORM _require(false, format('the map would have two columns called "%s"', title),
        'Rename that column of by in a view.')
    FROM unnest(plan."by") title WHERE lower(title) = ANY (titles);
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

-- SQL for the columns of `by` in _groups, under their own names, each with a comma before it.
CREATE OR REPLACE FUNCTION arealinterp._by_columns_sql(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT string_agg(format(', by%s AS %I', place, title), '')
    FROM unnest(_by_columns(plan)) WITH ORDINALITY named (title, place)
$$;

-- A query of (fit, grp, piece, count, weight, mass). The variable that is mapped is number 1.
CREATE OR REPLACE FUNCTION arealinterp._piece_counts_sql() RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format(
        'SELECT fit, grp, target AS piece, CASE WHEN v1 IS NOT NULL THEN %s END AS count, weight,
                mass
         FROM %s WHERE target IS NOT NULL', _amount_sql(1), _moves_sql())
$$;

-- Makes _polygons. A piece shares its count among those that the method gives it. One that has
-- people and none of them, since its zone went by area, is a polygon itself.
CREATE OR REPLACE FUNCTION arealinterp._find_polygons(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    method constant jsonb := plan.methods[1];
    is_confined constant boolean := plan.cut_by = 'cells' AND _is_confined(method);
BEGIN
    PERFORM _new_map_table('_polygons');
    EXECUTE format($sql$
        INSERT INTO _polygons
        WITH counts AS MATERIALIZED (%s
        ), polygons AS MATERIALIZED (
            SELECT *, sum(mass) OVER (PARTITION BY fit, piece) AS piece_mass
            FROM (%s) given (fit, piece, class, feature_id, mass, geom) WHERE ST_Area(geom) > 0)
        SELECT row_number() OVER (
                   ORDER BY grp, piece, class COLLATE "C", length(feature_id),
                            feature_id COLLATE "C", ST_XMin(geom), ST_YMin(geom)) AS polygon,
               grp, source, class, feature_id, count * share, geom, weight * share, mass * share
        FROM (SELECT grp, piece, source, class, feature_id, count, weight, counts.mass,
                     coalesce(own.mass / nullif(piece_mass, 0), 1) AS share,
                     coalesce(own.geom, p.geom) AS geom
              FROM _pieces p JOIN counts USING (piece)
              LEFT JOIN (SELECT * FROM polygons WHERE piece_mass > 0) own USING (fit, piece)
              WHERE own.geom IS NOT NULL
                 OR ST_Area(p.geom) > 0 AND (weight <> 0 OR count <> 0 OR NOT $1)) found
        $sql$, _piece_counts_sql(), CASE
            WHEN is_confined THEN format(
                'SELECT fit, piece, NULL::text, NULL::text, ST_Area(geom), geom
                 FROM (%s) habitable, _fits WHERE serves IS NOT NULL', _habitable_sql(method))
            WHEN plan.cut_by = 'cells'
                THEN 'SELECT 0, 0, NULL::text, NULL::text, 0::float8, NULL::geometry WHERE false'
            ELSE 'TABLE _mass' END)
    USING is_confined;
END $$;

-- Writes a map from a query that starts with its id and the columns of `by`, which are its key.
CREATE OR REPLACE FUNCTION arealinterp._publish_map(
    plan arealinterp._plan, query text, learned jsonb DEFAULT '{}')
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _record_balance(
        plan, _publish(plan, query, 1 + coalesce(cardinality(plan."by"), 0), learned))
$$;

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
