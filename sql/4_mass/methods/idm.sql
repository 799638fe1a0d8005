-- Intelligent dasymetric mapping (Mennis & Hultgren 2006, eq. 3-6).

CREATE OR REPLACE FUNCTION arealinterp.idm(
    layer regclass, class_column text DEFAULT NULL, sampling text DEFAULT 'centroid',
    threshold float8 DEFAULT 0.8, presets jsonb DEFAULT NULL, regions regclass DEFAULT NULL,
    min_samples integer DEFAULT 3, region_column text DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('sampling', sampling, 'centroid', 'containment', 'percent_cover');
    PERFORM _require(threshold > 0 AND threshold <= 1, format('threshold cannot be %s', threshold),
        'Give a share above 0 and at most 1, such as 0.8 for 80%.');
    PERFORM _require_class_numbers('presets', presets);
    PERFORM _require_positive('min_samples', min_samples, optional => false);
    RETURN _method('idm',
        _layer_settings(layer, geom_column, class_column), _region_settings(regions, region_column),
        jsonb_build_object('sampling', sampling, 'threshold', threshold, 'presets', presets,
                           'min_samples', min_samples));
END $$;

COMMENT ON FUNCTION arealinterp.idm IS
'Method: intelligent dasymetric mapping. Each class takes its density from the source zones that are typical of it.

layer: Polygons or a raster of classes.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
sampling: What makes a zone a sample of a class: centroid, containment or percent_cover.
threshold: For percent_cover, the share of a zone that the class must cover.
presets: Densities per square km that are known, as in {"water": 0}. A class preset to 0 is left out of every area.
regions: Polygons within which densities are estimated apart.
min_samples: The fewest samples from which a density is taken.
region_column: The column that names each region. By default each row of regions is one.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._idm_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, parts, splits, classes}'::text[];

-- The class at the centroid of each (zone, geom) that `query` selects. It is read under a tiny
-- square, so that polygons and rasters take one path. A centroid on the line between two classes
-- has none.
CREATE OR REPLACE FUNCTION arealinterp._classes_at_centroids(settings jsonb, query text)
RETURNS TABLE (zone integer, class text) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_column
BEGIN
    PERFORM _scratch('_probes', 'zone integer, geom geometry');
    EXECUTE format(
        'INSERT INTO _probes SELECT zone, ST_Expand(ST_Centroid(geom), 1e-5 * sqrt(ST_Area(geom)))
         FROM (%s) zones (zone, geom)', query);
    PERFORM _sum_classes(
        _guide(settings), _measure_classes(settings), 'SELECT zone, geom FROM _probes', false);
    RETURN QUERY
    SELECT zone, class FROM _class_sums JOIN _probes p ON zone = id
    WHERE area > 0.501 * ST_Area(p.geom);
    PERFORM _drop('_probes');
END $$;

-- Puts those of the source zones in _centroid_classes. Returns the measure.
CREATE OR REPLACE FUNCTION arealinterp._measure_centroids(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(jsonb_build_array('centroids', _measure_classes(settings)));
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    ELSIF NOT _exists('_centroid_classes') THEN
        PERFORM _scratch('_centroid_classes', 'measure integer, source integer, class text');
    END IF;
    INSERT INTO _centroid_classes
    SELECT taken.number, *
    FROM _classes_at_centroids(settings, 'SELECT source, geom FROM _sources');
    ANALYZE _centroid_classes;
    RETURN taken.number;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._idm_measure(settings jsonb) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tables name[] := _measure_classes_and_regions(settings);
BEGIN
    IF settings ->> 'sampling' <> 'centroid' THEN
        RETURN tables;
    END IF;
    PERFORM _measure_centroids(settings);
    RETURN tables || '_centroid_classes'::name;
END $$;

-- The class at the centroid of each zone in focus.
CREATE OR REPLACE FUNCTION arealinterp._centred_classes(this arealinterp._fit)
RETURNS TABLE (zone integer, class text)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer;
BEGIN
    IF this.zoning > 0 THEN
        RETURN QUERY SELECT * FROM _classes_at_centroids(this.settings,
            'SELECT zone, ST_Collect(geom) FROM _members JOIN _sources USING (source) GROUP BY 1');
        RETURN;
    END IF;
    measure_id := _measure_centroids(this.settings);
    RETURN QUERY SELECT source, c.class FROM _centroid_classes c WHERE measure = measure_id;
END $$;

-- Makes _cover, with a row for each class in each zone. A class preset to 0 has no area.
CREATE OR REPLACE FUNCTION arealinterp._sum_cover(this arealinterp._fit, measure_id integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_cover', '
        zone integer, region integer, count float8, area float8, zone_area float8,
        is_first boolean,  -- true in one row of each zone
        class text');
    EXECUTE format($sql$
        INSERT INTO _cover
        SELECT zone, coalesce(region, 0), count, area, zone_area, is_first, class
        FROM (SELECT *, sum(area) OVER by_zone AS zone_area,
                     row_number() OVER by_zone = 1 AS is_first
              FROM (SELECT zone, class COLLATE "C" AS class,
                           CASE WHEN class COLLATE "C" <> ALL ($1) THEN sum(area) END AS area
                    FROM (%s) areas GROUP BY 1, 2) held
              WINDOW by_zone AS (PARTITION BY zone)) summed
        JOIN _zones USING (zone) LEFT JOIN _zone_regions USING (zone)
        $sql$, _class_areas_sql(measure_id, this.zoning))
    USING ARRAY(SELECT key FROM jsonb_each(this.settings -> 'presets') WHERE value = '0');
    ANALYZE _cover (zone, region, is_first, class);
END $$;

-- The zones of _cover that are samples of a class.
CREATE OR REPLACE FUNCTION arealinterp._samples(this arealinterp._fit)
RETURNS TABLE (region integer, class text, count float8, area float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    least_share float8 := CASE this.settings ->> 'sampling'
        WHEN 'containment' THEN 1 ELSE (this.settings -> 'threshold')::float8 END;
BEGIN
    IF this.settings ->> 'sampling' = 'centroid' THEN
        RETURN QUERY
        SELECT c.region, centred.class, c.count, zone_area
        FROM _centred_classes(this) centred JOIN _cover c USING (zone)
        WHERE is_first AND c.count IS NOT NULL AND zone_area IS NOT NULL
          AND this.settings -> 'presets' -> centred.class IS DISTINCT FROM '0';
    ELSE
        RETURN QUERY
        SELECT c.region, c.class, c.count, zone_area FROM _cover c
        WHERE c.count IS NOT NULL AND c.area >= (least_share - 1e-9) * zone_area;
    END IF;
END $$;

-- Makes _class_table, which has a density for each class in each region.
CREATE OR REPLACE FUNCTION arealinterp._estimate_class_densities(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    enough integer := (this.settings -> 'min_samples')::integer;
BEGIN
    PERFORM _scratch('_class_table',
        'region integer, region_name text, class text, estimated_by text, density float8,
         samples bigint, mean float8, sd float8');
    INSERT INTO _class_table
    WITH sampled AS (
        SELECT region, class, count(*) AS samples, sum(count) / sum(area) AS density,  -- eq. 4
               avg(count / area) AS mean, stddev_samp(count / area) AS sd
        FROM _samples(this) GROUP BY GROUPING SETS ((region, class), (class))
    ), present AS (
        SELECT region, region_name, class, (this.settings -> 'presets' -> class)::float8 AS preset
        FROM (SELECT DISTINCT region, class FROM _cover) found JOIN _region_names USING (region))
    SELECT p.region, region_name, p.class,
           CASE WHEN preset IS NOT NULL THEN 'preset' WHEN own.samples >= enough THEN 'sample'
                WHEN pooled.samples >= enough THEN 'pooled' ELSE 'refined' END AS estimated_by,
           CASE WHEN preset IS NOT NULL THEN preset WHEN own.samples >= enough THEN own.density
                WHEN pooled.samples >= enough THEN pooled.density END AS density,
           coalesce(own.samples, 0) AS samples, own.mean, own.sd
    FROM present p
    LEFT JOIN sampled own ON own.region = p.region AND own.class = p.class
    LEFT JOIN sampled pooled ON pooled.region IS NULL AND pooled.class = p.class;
    ANALYZE _class_table (region, class, density);
    IF NOT EXISTS (SELECT FROM _class_table WHERE density IS NULL) THEN
        RETURN;
    END IF;

    -- Refined areal weighting: what the known classes leave is spread over the rest (eq. 5-6).
    WITH remainders AS (
        SELECT region, class, area, density IS NULL AS is_unknown,
               greatest(count - coalesce(sum(area * density) OVER by_zone, 0), 0)
                   / sum(area) FILTER (WHERE density IS NULL) OVER by_zone AS density
        FROM _cover JOIN _class_table USING (region, class)
        WHERE count IS NOT NULL WINDOW by_zone AS (PARTITION BY zone)
    ), refined AS MATERIALIZED (
        SELECT region, class, sum(area * density) / sum(area) AS density
        FROM remainders WHERE is_unknown GROUP BY region, class)
    UPDATE _class_table t SET density = r.density FROM refined r
    WHERE t.region = r.region AND t.class = r.class;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._idm_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer;
BEGIN
    PERFORM _refuse_negative_counts(this);
    measure_id := _measure_for_fit(this.settings);
    PERFORM _find_regions(this);
    PERFORM _sum_cover(this, measure_id);
    PERFORM _estimate_class_densities(this);

    INSERT INTO _densities
    SELECT region, class, density FROM _class_table
    WHERE this.settings -> 'presets' -> class IS DISTINCT FROM '0';
    WITH mapped AS (  -- eq. 3, as a density
        SELECT region, class,
               density * count / nullif(sum(area * density) OVER (PARTITION BY zone), 0) AS density
        FROM _cover JOIN _class_table USING (region, class) WHERE area IS NOT NULL
    ), summary AS MATERIALIZED (
        SELECT region, class, avg(density) AS mean, stddev_samp(density) AS sd
        FROM mapped GROUP BY region, class)
    INSERT INTO _fit_classes
    SELECT this.id, region_name, class, density, NULL, estimated_by, samples, t.mean, t.sd,
           CASE WHEN density = 0 THEN 0 ELSE s.mean END, CASE WHEN density = 0 THEN 0 ELSE s.sd END
    FROM _class_table t LEFT JOIN summary s USING (region, class);
    PERFORM _note('notice', 'classes_refined',
        'Classes with too few samples took their density from refined areal weighting.',
        ARRAY(SELECT DISTINCT class FROM _class_table
              WHERE estimated_by = 'refined' ORDER BY class))
    WHERE this.zoning <= 0;
    PERFORM _drop('_cover', '_class_table');
    RETURN QUERY SELECT * FROM _mass_of_densities(this);
END $$;
