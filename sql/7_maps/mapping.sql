-- What surface, contours and dots share. A map is an interpolation whose targets are the pieces
-- themselves: whole source zones, for a method that has polygons of its own, or else cells.

-- Whether a map is made from the method's own polygons. Laying those on the lattice is much quicker
-- than measuring the method cell by cell. `shapes` says whether the map is to be of polygons.
CREATE OR REPLACE FUNCTION arealinterp._takes_parts(method jsonb, cell_size float8, shapes boolean)
RETURNS boolean LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _has_trait(method, 'parts') AND NOT (shapes AND cell_size IS NOT NULL)
$$;

CREATE OR REPLACE FUNCTION arealinterp._survey_map(
    relation regclass, variable text, basis text, missing text, given_id text, given_geom text,
    takes_parts boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(variable IS NOT NULL, 'a map needs a variable', 'Name the count to map.');
    PERFORM _require_choice('missing', missing, 'skip', 'error');
    PERFORM _survey_sources(_open_zones(relation, given_geom), given_id,
        _choose_variables(relation, ARRAY[variable], basis => basis), missing,
        wants_parts => takes_parts);
    PERFORM _lay_out_zones();
END $$;

-- Makes the pieces, and requests the fit. `shapes` says whether the map is made from polygons.
CREATE OR REPLACE FUNCTION arealinterp._plan_map(method jsonb, cell_size float8, shapes boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    own_size float8 := method ->> 'cell_size';
    takes_parts boolean := (SELECT wants_parts FROM _survey);
    needs_cell_shapes boolean := NOT takes_parts
        AND (shapes OR (cell_size <> own_size) IS TRUE OR NOT _has_trait(method, 'cells'));
    chosen float8;
BEGIN
    PERFORM _require_positive('cell_size', cell_size);
    IF needs_cell_shapes THEN
        PERFORM _check_cell_count('cell_size', coalesce(cell_size, own_size), 1e7, advised => 1e6);
    END IF;
    IF NOT (takes_parts AND shapes) THEN
        chosen := _cell_size(coalesce(cell_size, own_size));
    END IF;
    PERFORM _new_map_table('_map');
    INSERT INTO _map SELECT (source_layer).srid, chosen FROM _survey;
    IF takes_parts THEN
        PERFORM _keep_sources_whole();
    ELSE
        -- A method that works on a lattice, and was given none, takes the map's.
        IF own_size IS NULL AND EXISTS (
            SELECT FROM pg_proc
            WHERE oid = _routine(method ->> 'name') AND 'cell_size' = ANY (proargnames))
        THEN
            method := method || jsonb_build_object('cell_size', chosen);
        END IF;
        PERFORM _cut_by_lattice(chosen, needs_cell_shapes);
    END IF;
    PERFORM _request_fits(method);
END $$;

-- Returns false if the job has paused for the client to run a kernel.
CREATE OR REPLACE FUNCTION arealinterp._weigh_map() RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _complete_weights(is_new => false) THEN
        RETURN false;
    END IF;
    ANALYZE _source_rows (source);
    PERFORM _progress('drawing the map', 0.88);
    RETURN true;
END $$;

-- A query of (piece, count, weight, mass). The variable that is mapped is number 1.
CREATE OR REPLACE FUNCTION arealinterp._piece_counts_sql() RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format(
        'SELECT target AS piece, CASE WHEN v1 IS NOT NULL THEN %s END AS count, weight, mass
         FROM _weights JOIN _source_rows USING (source) WHERE target IS NOT NULL', _amount_sql(1))
$$;

-- Makes _parts, the polygons of the map. A piece
-- shares its count among the polygons that the method gives it. One that has people and no such
-- polygon, since its zone went by area, is a part itself.
CREATE OR REPLACE FUNCTION arealinterp._find_parts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    used record;
    polygons text;
BEGIN
    SELECT fit, settings INTO used FROM _fits WHERE serves IS NOT NULL;
    PERFORM _new_map_table('_parts');
    IF _pieces_are_cells() AND NOT _is_confined(used.settings) THEN
        EXECUTE format($sql$
            INSERT INTO _parts
            SELECT piece::bigint AS part, source, NULL::text AS class, NULL::text AS feature_id,
                   count, geom, weight, mass
            FROM _pieces JOIN (%s) counts USING (piece) WHERE ST_Area(geom) > 0
            $sql$, _piece_counts_sql());
        RETURN;
    END IF;
    polygons := CASE WHEN _pieces_are_cells()
        THEN format('SELECT piece, NULL::text, NULL::text, ST_Area(geom), geom FROM (%s) habitable',
                    _habitable_sql(used.settings))
        ELSE format('SELECT piece, class, feature_id, mass, geom FROM _mass WHERE fit = %s',
                    used.fit) END;
    EXECUTE format($sql$
        INSERT INTO _parts
        WITH counts AS MATERIALIZED (%s
        ), polygons AS MATERIALIZED (
            SELECT *, sum(mass) OVER (PARTITION BY piece) AS piece_mass
            FROM (%s) given (piece, class, feature_id, mass, geom) WHERE ST_Area(geom) > 0)
        SELECT row_number() OVER (
                   ORDER BY piece, class COLLATE "C", length(feature_id), feature_id COLLATE "C",
                            ST_XMin(geom), ST_YMin(geom)) AS part,
               source, class, feature_id, count * share, geom, weight * share, mass * share
        FROM (SELECT piece, source, class, feature_id, count, weight, counts.mass,
                     coalesce(own.mass / nullif(piece_mass, 0), 1) AS share,
                     coalesce(own.geom, p.geom) AS geom
              FROM _pieces p JOIN counts USING (piece)
              LEFT JOIN (SELECT * FROM polygons WHERE piece_mass > 0) own USING (piece)
              WHERE own.geom IS NOT NULL
                 OR ST_Area(p.geom) > 0 AND (weight <> 0 OR count <> 0 OR NOT $1)) found
        $sql$, _piece_counts_sql(), polygons)
    USING _pieces_are_cells();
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
