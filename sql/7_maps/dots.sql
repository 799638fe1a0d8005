-- Dot maps, by the draws of Tobler's (1979) appendix.

CREATE OR REPLACE FUNCTION arealinterp.dots(
    source regclass, variable text, output text, method jsonb DEFAULT arealinterp.area_weighting(),
    per_dot float8 DEFAULT NULL, seed integer DEFAULT 1, cell_size float8 DEFAULT NULL,
    basis text DEFAULT NULL, missing text DEFAULT 'skip', source_id text DEFAULT NULL,
    source_geom text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false), by text[] DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, variable, output, method, per_dot, seed, cell_size, basis, missing,
                 source_id, source_geom, if_exists, search_path, "by") given,
         _execute(NULL::balance_row, 'dots', to_jsonb(given)) answer
$$;
CALL arealinterp._retire_shorter_forms('dots');

COMMENT ON FUNCTION arealinterp.dots IS
'Writes a dot map: id, source_id, count (what one dot stands for) and geom. Each zone''s dots are drawn at random, in proportion to the method''s mass. Returns the mass balance of the surface that they are drawn from.

source: The zones that have the data: polygons, or a raster.
variable: The count to map.
output: The table to write, as table or schema.table.
method: How people are spread within a source zone.
per_dot: How many people one dot stands for. By default 1, or the round number that keeps the map within 100,000 dots.
seed: The same seed gives the same dots.
cell_size: The side of the cells that dots are drawn in, in metres, as for surface.
basis: The count that a fitted method learns from, if it is not the variable.
missing: What a NULL, NaN or infinite value does: skip or error.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
source_geom: The source''s geometry column, if it has several.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.
by: Columns that put the source''s rows in groups, such as the year. The map gains them, and has dots for each group, which all stand for as many people.';

CREATE OR REPLACE FUNCTION arealinterp._dots_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_positive('per_dot', (plan.arguments ->> 'per_dot')::float8);
    RETURN _plan_map(plan, true, '{id, source_id, count, geom}', '_write_dots', '{_check_dots}');
END $$;

-- How many people a dot stands for.
CREATE OR REPLACE FUNCTION arealinterp._dot_worth(plan arealinterp._plan) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant float8 := 1e7;
    total constant float8 := (SELECT v.total FROM _variables v WHERE variable = 1);
    worth float8 := plan.arguments ->> 'per_dot';
BEGIN
    PERFORM _refuse_rows(_source_ids('v1 < 0'),
        'dots cannot stand for the negative counts of source zones',
        'Map gains and losses apart, each from a view, or use surface.');
    worth := coalesce(worth, ceil(_round_number(greatest(total / 1e5, 1), upward => true)));
    IF total / most > worth THEN
        PERFORM _fail('program_limit_exceeded',
            format('per_dot %s would make more than %s dots', worth,
                   to_char(most, 'FM999,999,999')),
            format('Use a per_dot of %s or more.', _round_number(total / most, upward => true)));
    END IF;
    RETURN worth;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_dots(plan arealinterp._plan) RETURNS void
LANGUAGE sql RETURN _require_positive('per_dot', _dot_worth(plan));

-- Makes _zone_dots, by largest remainder over the zones of each group. A zone has another seed in
-- each group, so that the dots of one do not hide those of another.
CREATE OR REPLACE FUNCTION arealinterp._share_out_dots(worth float8, seed integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_zone_dots',
        'grp integer, source integer, per_dot float8, zone_seed bigint, dots integer');
    INSERT INTO _zone_dots
    SELECT grp, source, worth, hashtextextended(concat(s.id, ' in ' || label), seed),
           whole::integer + (row_number() OVER (zones ORDER BY round(remainder * 1e9) DESC, source)
                             <= floor(sum(remainder) OVER zones + 0.5))::integer
    FROM _source_rows JOIN _sources s USING (source) JOIN _groups USING (grp),
    floor(v1 / worth + 1e-9) whole, LATERAL (SELECT v1 / worth - whole) r (remainder)
    WHERE v1 > 0 WINDOW zones AS (PARTITION BY grp);
    ANALYZE _zone_dots (grp, source, dots);
    PERFORM _note('notice', 'no_dots', 'Some zones have too few people for a dot.',
        _source_ids('dots = 0', '_source_rows JOIN _zone_dots USING (grp, source)'));
END $$;

-- The n-th draw of a seed, from 0 to just under 1. Unlike random(), it leaves the session's state
-- alone and does not depend on the order of rows.
CREATE OR REPLACE FUNCTION arealinterp._uniform(n bigint, seed bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint8extended(n, seed) & ((1::bigint << 52) - 1))::float8 / (1::bigint << 52);

-- Makes _plots: single polygons, in a fixed order, with the weight by which each is drawn. Points
-- are tried all over a polygon's box, so the plots are compact. A hair too thin to be hit stands as
-- a speck.
CREATE OR REPLACE FUNCTION arealinterp._find_plots(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_polygons(plan);
    -- Unscaled estimates can be nothing all over a zone that has people.
    INSERT INTO _polygons (polygon, grp, source, count, geom)
    SELECT 0, grp, source, 1, geom FROM _sources JOIN _zone_dots z USING (source)
    WHERE NOT EXISTS (SELECT FROM _polygons WHERE grp = z.grp AND source = z.source AND count > 0);

    PERFORM _scratch('_plots',
        'plot bigint, grp integer, source integer, share float8, geom geometry');
    INSERT INTO _plots
    WITH polygons AS MATERIALIZED (
        SELECT polygon, grp, source, count / ST_Area(geom) AS density, (ST_Dump(geom)).geom
        FROM _polygons JOIN _zone_dots USING (grp, source) WHERE count > 0 AND dots > 0
    ), compact AS (
        SELECT * FROM polygons WHERE ST_Area(geom) >= ST_Area(ST_Envelope(geom)) / 100
        UNION ALL
        SELECT polygon, grp, source, density,
               ST_Subdivide(ST_Segmentize(geom, ST_Perimeter(geom) / 512), 16)
        FROM polygons WHERE ST_Area(geom) < ST_Area(ST_Envelope(geom)) / 100)
    SELECT row_number() OVER (ORDER BY grp, source, polygon, ST_XMin(geom), ST_YMin(geom))
               AS plot, grp, source, density * ST_Area(geom) AS share,
           CASE WHEN ST_Area(geom) > ST_Area(ST_Envelope(geom)) / 1e4 THEN geom
                ELSE ST_Expand(ST_PointOnSurface(geom), 1e-6) END AS geom
    FROM compact WHERE ST_Area(geom) > 0;
END $$;

-- The first draws from the polygon's box that fall inside it. ST_GeneratePoints would give other
-- points on each version of PostGIS. The series is drawn only as far as it is read.
CREATE OR REPLACE FUNCTION arealinterp._scattered(plot geometry, dots integer, seed bigint)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    west float8 := ST_XMin(plot);
    south float8 := ST_YMin(plot);
    width float8 := ST_XMax(plot) - west;
    height float8 := ST_YMax(plot) - south;
    srid integer := ST_SRID(plot);
BEGIN
    RETURN ST_Collect(ARRAY(
        SELECT dot FROM (
            SELECT ST_SetSRID(ST_MakePoint(west + width * _uniform(2 * n, seed),
                                           south + height * _uniform(2 * n + 1, seed)), srid) AS dot
            FROM (SELECT generate_series(1, dots * 1000000::bigint) AS n) tries OFFSET 0) drawn
        WHERE ST_Intersects(plot, dot) LIMIT dots));
END $$;

-- A query of (id, source_id, count, geom). A zone's plots are laid end to end from 0 to 1, and a
-- draw belongs to the last plot that starts before it.
CREATE OR REPLACE FUNCTION arealinterp._dots_sql(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_plots(plan);
    PERFORM _scratch('_plot_dots', 'plot bigint, rank bigint, drawn integer');
    INSERT INTO _plot_dots
    WITH marks AS (
        SELECT grp, source, plot, row_number() OVER along - 1 AS rank,
               coalesce(sum(share) OVER (along ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW), 0)
                   / sum(share) OVER (PARTITION BY grp, source) AS position
        FROM _plots WINDOW along AS (PARTITION BY grp, source ORDER BY plot)
        UNION ALL
        SELECT grp, source, NULL, NULL, _uniform(generate_series(1, dots), zone_seed)
        FROM _zone_dots
    ), draws AS (
        SELECT plot IS NULL AS is_draw, max(plot) OVER so_far AS plot, max(rank) OVER so_far AS rank
        FROM marks WINDOW so_far AS (
            PARTITION BY grp, source ORDER BY position, plot ROWS UNBOUNDED PRECEDING))
    SELECT plot, rank, count(*)::integer AS drawn FROM draws WHERE is_draw GROUP BY plot, rank;
    ANALYZE _plots (plot, grp, source), _plot_dots;
    RETURN format($sql$
        SELECT row_number() OVER (ORDER BY plot, dot.path) AS id %s, r.id AS source_id,
               per_dot AS count, %s AS geom
        FROM _plot_dots JOIN _plots p USING (plot) JOIN _zone_dots USING (grp, source)
        JOIN _source_rows r USING (grp, source) JOIN _groups USING (grp),
        ST_Dump(_scattered(p.geom, drawn, hashint8extended(rank, ~ zone_seed))) dot
        $sql$, _by_columns_sql(plan), _from_plane_sql('dot.geom', 'Point', _map_srid()));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_dots(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _progress('drawing the map', 0.88);
    SELECT _share_out_dots(_dot_worth(plan), (plan.arguments -> 'seed')::integer);
    SELECT _publish_map(plan, _dots_sql(plan))
$$;
