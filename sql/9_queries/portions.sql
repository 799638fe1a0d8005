-- What one area takes of each zone or cell.

-- The square metres of a polygon on a cylinder. It is first moved away from the antimeridian.
CREATE OR REPLACE FUNCTION arealinterp._area_on_globe(shape geometry, lap float8) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    shape := ST_Translate(shape, -(ST_XMin(shape) + ST_XMax(shape)) / 2, 0);
    RETURN ST_Area(ST_Transform(_densified(shape, lap / 360000, lap / 8), 6933));
END $$;

-- The area of a polygon in square metres, as a run would measure it. Over a tenth of a degree, the
-- scale at its centroid is within 5e-7 of the mean.
CREATE OR REPLACE FUNCTION arealinterp._true_area(
    shape geometry, method text, lap float8, metres float8)
RETURNS float8 LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    WHEN method IS NULL OR method = 'cea' THEN ST_Area(shape) * metres ^ 2
    WHEN ST_YMax(shape) - ST_YMin(shape) < lap / 3600
        THEN ST_Area(shape) * _ground_per_area(ST_Y(ST_Centroid(shape)), method, lap)
    ELSE _area_on_globe(shape, lap) END;

-- Mends a zone that jumps across the world, and refuses what is no zone.
CREATE OR REPLACE FUNCTION arealinterp._odd_zone(question arealinterp._question, shape geometry)
RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := question.layer;
BEGIN
    IF ST_SRID(shape) <> layer.srid THEN
        PERFORM _fail_mixed_srids(layer, ARRAY[layer.srid, ST_SRID(shape)]);
    ELSIF ST_Dimension(shape) < 2 THEN
        PERFORM _fail('data_exception',
            format('the %s holds a %s', layer.label, lower(GeometryType(shape))),
            'Zones must be polygons. Leave out other rows with a view.');
    END IF;
    RETURN _unjumped(ST_ForceSFS(ST_Force2D(shape)), question.projection, layer.kind = 'geography');
END $$;

-- The rows that the area overlaps, each with the share of it that the area takes. `area` and `mass`
-- are those of the overlap, and are NULL for a row wholly inside unless `needs_areas`. Rows that
-- `are_ours` are known to be valid.
CREATE OR REPLACE FUNCTION arealinterp._cut_rows(
    question arealinterp._question, rows arealinterp._row[], needs_areas boolean,
    are_ours boolean DEFAULT false)
RETURNS arealinterp._portion[] LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    srid integer := (question.layer).srid;
    method text := (question.projection).method;
    lap float8 := (question.projection).lap;
    metres float8 := question.metres;
    tolerance float8 := question.tolerance;
    copies geometry[] := question.copies;
    first geometry := copies[1];
    reach float8 := ST_Area(first);
    portions _portion[] := '{}';
    repaired integer := 0;
    this _row;
    shape geometry;
    area geometry;
    overlap geometry;
    taken float8;
    are_many boolean := cardinality(rows) > 24;  -- to be worth preparing the area for more tests
    is_boxed boolean;
    is_repaired boolean;
BEGIN
    FOREACH this IN ARRAY rows LOOP
        shape := this.shape;
        IF ST_SRID(shape) <> srid OR ST_Dimension(shape) < 2
            OR lap > 0 AND _is_wider(shape, lap / 2)
        THEN
            shape := _odd_zone(question, shape);
        END IF;
        is_boxed := are_many AND first ~ shape;
        -- A box is valid, whatever is in it.
        IF is_boxed AND NOT needs_areas AND ST_Covers(first, ST_Envelope(shape))
            AND ST_Area(shape) > 0
        THEN
            portions := portions || (this.id, this.value, this.basis, 1, NULL, NULL)::_portion;
            CONTINUE;
        END IF;

        is_repaired := NOT are_ours AND (_is_unusual(shape) OR NOT ST_IsValid(shape, 0));
        IF is_repaired THEN
            shape := _repaired(ST_ForceSFS(ST_Force2D(shape)));
        END IF;
        taken := 0;
        FOREACH area IN ARRAY copies LOOP
            CONTINUE WHEN NOT (area && shape AND ST_Intersects(area, shape));
            -- A transaction prepares each statement that it runs, so rare cases have their own.
            IF is_boxed AND ST_Covers(area, shape) THEN
                overlap := shape;
            ELSIF ST_MemSize(area) + ST_MemSize(shape) > 32000 THEN
                overlap := _intersection(area, shape);
            ELSE
                overlap := ST_CollectionExtract(ST_Intersection(area, shape), 3);
            END IF;
            IF ST_Area(overlap) <= tolerance * ST_Perimeter(overlap) THEN
                CONTINUE WHEN NOT _is_overlap(overlap, least(reach, ST_Area(shape)), tolerance);
            END IF;
            taken := taken + _true_area(overlap, method, lap, metres);
        END LOOP;
        CONTINUE WHEN taken = 0;
        repaired := repaired + is_repaired::integer;
        portions := portions || (this.id, this.value, this.basis,
            least(1, taken / _true_area(shape, method, lap, metres)), taken, taken)::_portion;
    END LOOP;
    IF repaired > 0 THEN
        PERFORM _tell('notice', format(
            'Invalid, curved, Z/M or collection geometries of the %s were repaired (%s in all).',
            (question.layer).label, repaired));
    END IF;
    RETURN portions;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._portions_of_zones(
    question arealinterp._question, zones arealinterp._row[])
RETURNS arealinterp._portion[] LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    portions _portion[] := _cut_rows(question, zones, question.kind IS DISTINCT FROM 'extensive');
    repeated text[];
BEGIN
    IF question.chosen_group IS NOT NULL THEN
        PERFORM _fail('data_exception',
            format('the %s has a zone twice in one group: %s', (question.layer).label,
                   question.chosen_group),
            'Add the column that tells its rows apart to by, or sum them in a view.')
        FROM unnest(zones) GROUP BY shape HAVING count(*) > 1;
    END IF;
    IF question.id_columns IS NOT NULL THEN
        repeated := ARRAY(
            SELECT id FROM unnest(portions) GROUP BY id
            HAVING count(*) > 1 OR id IS NULL OR cardinality(question.id_columns) > 1
                                                 AND num_nulls(VARIADIC _id_terms(id)) > 0
            ORDER BY id);
        IF repeated <> '{}' THEN
            PERFORM _refuse_rows(repeated,
                format('%s of the %s has repeated or missing ids',
                       _listed(question.id_columns::text[]), (question.layer).label),
                'Name a unique column in source_id, or merge the rows that share an id.');
        END IF;
    END IF;
    RETURN portions;
END $$;

-- The value and basis of each of the surface's `polygons` are its weight and its mass.
-- Zones that are `unmapped` go by area. For a rate, their ground has the mean mass of the rest.
CREATE OR REPLACE FUNCTION arealinterp._portions_by_surface(
    question arealinterp._question, zones arealinterp._row[], polygons arealinterp._row[],
    unmapped text[])
RETURNS arealinterp._portion[] LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    by_area constant _portion[] := _portions_of_zones(question, zones);
    cut constant _portion[] := _cut_rows(question, polygons, false, are_ours => true);
    portions constant _portion[] := ARRAY(
        SELECT (id, value, basis, coalesce(mapped.weight, 0), coalesce(mapped.mass, 0), area
               )::_portion
        FROM unnest(by_area)
        LEFT JOIN (SELECT id, sum(weight * value) AS weight, sum(weight * basis) AS mass
                   FROM unnest(cut) GROUP BY id) mapped USING (id)
        WHERE id <> ALL (unmapped));
    density float8;
BEGIN
    IF cardinality(portions) = cardinality(by_area) THEN
        RETURN portions;
    END IF;
    unmapped := ARRAY(SELECT id FROM unnest(by_area) WHERE id = ANY (unmapped));
    PERFORM _tell('warning', format(
        'Zones of the %s were added, renumbered or redrawn after the surface %s was written, and '
        'were spread by area. Bring it up to date with CALL arealinterp.refresh(%2$L). '
        '(%3$s in all: %4$s)', (question.layer).label, _qualified(question.surface),
        cardinality(unmapped), _listed(_first_ids(unmapped) || unmapped[6:])));
    SELECT coalesce(nullif(sum(mass), 0) / sum(area), 1) INTO density FROM unnest(portions);
    RETURN portions || ARRAY(
        SELECT (id, value, basis, weight, density * area, area)::_portion
        FROM unnest(by_area) WHERE id = ANY (unmapped));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._scale_in(question arealinterp._question)
RETURNS arealinterp._area_scale LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (nullif(((question).projection).method, 'cea'), ((question).projection).lap,
        (question).metres)::_area_scale;

-- The cells of one tile that the area overlaps and that have data. `x` and `y` are a centre.
-- The planner expects billions of runs, and would take seconds to compile the query for each tile.
CREATE OR REPLACE FUNCTION arealinterp._cells_under(
    question arealinterp._question, tile arealinterp._tile)
RETURNS TABLE (x float8, y float8, value float8, basis float8, weight float8, area float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    sizes constant record := _row_sizes(_scale_in(question), tile.upperlefty, tile.scaley,
        tile.height, tile.scalex * tile.scaley - tile.skewx * tile.skewy);
BEGIN
    RETURN QUERY
    SELECT tile.upperleftx + (c + 0.5) * tile.scalex + (r + 0.5) * tile.skewx,
           tile.upperlefty + (c + 0.5) * tile.skewy + (r + 0.5) * tile.scaley,
           tile.cells[r + 1][c + 1], tile.bases[r + 1][c + 1], fraction,
           fraction * sizes.areas[r + 1]
    FROM (SELECT grid_row, generate_series(first_column, last_column), fraction
          FROM _cell_runs(_in_tile(question.copies, tile), sizes.tilts)) under (r, c, fraction)
    WHERE _finite(nullif(tile.cells[r + 1][c + 1], tile.nodata)) IS NOT NULL;
END $$;

-- For an estimate the cells are a bundle, which stands as one zone that lies wholly inside.
CREATE OR REPLACE FUNCTION arealinterp._portions_of_tiles(
    question arealinterp._question, tiles arealinterp._tile[])
RETURNS arealinterp._portion[] LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    bundle record;
BEGIN
    IF question.kind IS NULL THEN
        RETURN ARRAY(
            SELECT (format('%s %s', x, y), value, NULL, weight, area, area)::_portion
            FROM unnest(tiles) tile, _cells_under(question, tile));
    END IF;
    SELECT _bundle_value(question.kind, sum(total), sum(spread), sum(area), sum(weighted),
                         sum(basis)) AS value,
           min(lowest) AS lowest, max(negative) AS negative, max(highest) AS highest,
           min(lowest_basis) AS least, max(highest_basis) AS most
    INTO bundle FROM unnest(tiles) tile, _tile_sums(tile, _scale_in(question), question.copies);
    IF _may_hold_placeholders(bundle.lowest, bundle.negative, bundle.highest, question.kind) THEN
        PERFORM _check_cells(question, tiles, bundle.lowest, bundle.highest, is_basis => false);
    END IF;
    IF bundle.least < 0 OR _may_hold_placeholders(bundle.least, NULL, bundle.most, 'extensive') THEN
        PERFORM _check_cells(question, tiles, bundle.least, bundle.most, is_basis => true);
    END IF;
    RETURN ARRAY(SELECT (NULL, bundle.value, 1, 1, 1, 1)::_portion WHERE bundle.value IS NOT NULL);
END $$;
