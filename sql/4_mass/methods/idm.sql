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
LANGUAGE sql IMMUTABLE RETURN '{fitted, polygons, classes}'::text[];

-- Hands the fit the class at each zone's centroid. It is read under a tiny square, so that polygons
-- and rasters take one path. A centroid on the line between two classes has none.
CREATE OR REPLACE FUNCTION arealinterp._idm_measure(settings jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _measure_classes(settings);
BEGIN
    IF settings ->> 'sampling' <> 'centroid' THEN
        RETURN;
    ELSIF (_measure(jsonb_build_array('centroids', measure_id))).is_new THEN
        PERFORM _scratch('_evidence_centroids',
            'measure integer, source integer, class text', true);
        PERFORM _sum_classes(_guide(settings), measure_id,
            'SELECT source, ST_Expand(ST_MakePoint(x, y), 1e-5 * sqrt(area)) FROM _evidence_zones',
            false);
        INSERT INTO _evidence_centroids
        SELECT measure_id, source, class FROM _class_sums c JOIN _evidence_zones z ON source = c.id
        WHERE c.area > 0.501 * 4e-10 * z.area;
        ANALYZE _evidence_centroids;
    END IF;
END $$;

-- Makes _cover, with a row for each class in each zone. A class preset to 0 has no area.
CREATE OR REPLACE FUNCTION arealinterp._sum_cover(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_cover', '
        zone integer, region integer, count float8, area float8, zone_area float8,
        is_first boolean,  -- true in one row of each zone
        class text');
    EXECUTE format($sql$
        INSERT INTO _cover
        SELECT zone, region, count, area, zone_area, is_first, class
        FROM (SELECT *, sum(area) OVER by_zone AS zone_area,
                     row_number() OVER by_zone = 1 AS is_first
              FROM (SELECT zone, class COLLATE "C" AS class,
                           CASE WHEN class COLLATE "C" <> ALL ($1) THEN sum(area) END AS area
                    FROM (%s) areas GROUP BY 1, 2) held
              WINDOW by_zone AS (PARTITION BY zone)) summed
        JOIN _zones USING (zone)
        $sql$, _class_areas_sql(this))
    USING ARRAY(SELECT key FROM jsonb_each(this.settings -> 'presets') WHERE value = '0');
    ANALYZE _cover (zone, region, is_first, class);
END $$;

-- The zones of _cover that are samples of a class. A merged zone has its largest member's centroid.
CREATE OR REPLACE FUNCTION arealinterp._samples(this arealinterp._fit)
RETURNS TABLE (region integer, class text, count float8, area float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _measure_classes(this.settings);
    least_share float8 := CASE this.settings ->> 'sampling'
        WHEN 'containment' THEN 1 ELSE (this.settings -> 'threshold')::float8 END;
BEGIN
    IF this.settings ->> 'sampling' = 'centroid' THEN
        RETURN QUERY
        SELECT c.region, centred.class, c.count, zone_area
        FROM (SELECT DISTINCT ON (zone) zone, source FROM _zone_of
              JOIN _evidence_zones z USING (source)
              ORDER BY zone, z.area::real DESC, source) largest
        JOIN _evidence_centroids centred USING (source) JOIN _cover c USING (zone)
        WHERE measure = measure_id AND is_first AND c.count IS NOT NULL AND zone_area IS NOT NULL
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
        FROM (SELECT DISTINCT region, class FROM _cover) found
        JOIN (SELECT DISTINCT region, region_name FROM _zones) names USING (region))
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

CREATE OR REPLACE FUNCTION arealinterp._idm_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_negative_counts(this);
    PERFORM _fitted_classes(this);
    PERFORM _sum_cover(this);
    PERFORM _estimate_class_densities(this);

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
    PERFORM _keep_fitted_densities(this);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._idm_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
