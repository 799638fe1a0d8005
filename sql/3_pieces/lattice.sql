-- The square lattice of the surface methods and of maps. Its origin is the south-west corner of the
-- sources' bounding box, and only cells that meet a zone exist.

-- 1, 2, 2.5 or 5 times a power of ten.
CREATE OR REPLACE FUNCTION arealinterp._round_number(value float8, upward boolean DEFAULT false)
RETURNS float8 LANGUAGE sql IMMUTABLE STRICT SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN upward THEN min(candidate) FILTER (WHERE candidate >= value * 0.999999)
                ELSE max(candidate) FILTER (WHERE candidate <= value * 1.000001) END
    FROM unnest('{1, 2, 2.5, 5, 10}'::numeric[]) step,
    LATERAL (SELECT (step * 10::numeric ^ floor(log(value))::numeric)::float8) c (candidate)
$$;

-- The size at which the sources meet about `cells` cells of area `cell_area` * size^2: the root of
-- area / size^2 + perimeter / size = cells. Rows and columns must also fit an integer.
CREATE OR REPLACE FUNCTION arealinterp._size_for_cells(cells float8, cell_area float8)
RETURNS float8 LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT greatest((girth + sqrt(girth ^ 2 + 4 * cells * area)) / (2 * cells),
                        ST_Perimeter(extent) / 1e9)
        FROM (SELECT sum(ST_Area(geom)) / cell_area, sum(ST_Perimeter(geom)) / 2 FROM _sources
        ) totals (area, girth), _frame);
END $$;

-- Refuses a `size` at which the sources would meet over `most` cells of area `cell_area` * size^2.
-- Where so many would be slow, the hint first names the size that makes `advised` cells.
CREATE OR REPLACE FUNCTION arealinterp._check_cell_count(
    argument text, size float8, most float8, cell_area float8 DEFAULT 1,
    advised float8 DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    least_size float8 := _size_for_cells(most, cell_area);
    allowed float8 := _round_number(least_size, upward => true);
BEGIN
    IF size < least_size THEN
        PERFORM _fail('program_limit_exceeded',
            format('%s %s m would make more than %s cells', argument, size,
                   to_char(most, 'FM999,999,999')),
            CASE WHEN advised IS NULL THEN format('Use a %s of %s or more.', argument, allowed)
                 ELSE format('Use a %s of %s or more for a quick run. The limit allows %s.',
                             argument, _round_number(_size_for_cells(advised, cell_area), true),
                             allowed) END);
    END IF;
END $$;

-- The size given, if it is within the limit. By default a middling zone is about ten cells across,
-- unless that would make over a million cells and over sixteen for each zone. Each answer takes a
-- pass over the zones, and so is kept.
CREATE OR REPLACE FUNCTION arealinterp._cell_size(given float8) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(jsonb_build_object('cell_size', given));
    chosen float8 := given;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.outcome;
    END IF;
    IF given IS NULL THEN
        SELECT greatest(
            _round_number(sqrt(percentile_cont(0.5) WITHIN GROUP (ORDER BY area)) / 10),
            _round_number(sqrt(sum(area) / least(greatest(1e6, 16 * count(*)), 1e7)),
                          upward => true))
        INTO chosen FROM _sources, ST_Area(geom) area;
    END IF;
    PERFORM _check_cell_count('cell_size', chosen, 5e7, advised => 1e6);
    RETURN _keep_outcome(taken.number, to_jsonb(chosen));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._in_cells(shape geometry, extent geometry, size float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_TransScale(shape, -ST_XMin(extent), -ST_YMin(extent), 1 / size, 1 / size);

-- Makes _runs_of_cells (id, grid_row, first_column, last_column, fraction) for the polygons
-- (id, geom) that `query` selects. Polygons with one id must not overlap.
CREATE OR REPLACE FUNCTION arealinterp._lay_on_lattice(query text, size float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    batches regclass := _share('batches', format($sql$
        SELECT array_agg(id ORDER BY id) AS ids, array_agg(shape ORDER BY id) AS shapes
        FROM (SELECT id, ST_CollectionExtract(ST_Collect(_in_cells(geom, extent, %s)), 3) AS shape
              FROM (%s) given (id, geom), _frame GROUP BY id) outlines
        GROUP BY id / 32
        $sql$, size, query), 4 * pg_total_relation_size('_pieces'));
BEGIN
    PERFORM _create_in_parallel('_runs_of_cells', format(
        'SELECT ids[shape] AS id, grid_row, first_column, last_column, fraction
         FROM %s, _cell_runs(shapes)', batches));
    PERFORM _drop(batches::text);
    ANALYZE _runs_of_cells (id, grid_row);
END $$;
