-- A blend that is built from whatever layers there are, and judged on the source zones alone.

CREATE OR REPLACE FUNCTION arealinterp.auto(
    layer regclass DEFAULT NULL, class_column text DEFAULT NULL, roads regclass DEFAULT NULL,
    points regclass DEFAULT NULL, buildings regclass DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(layer IS NOT NULL OR num_nonnulls(class_column, geom_column) = 0,
        'class_column or geom_column was given without a layer',
        'Name the layer that has this column in layer.');
    RETURN _method('auto', jsonb_build_object(
        'layer', _qualified(layer), 'class_column', class_column, 'roads', _qualified(roads),
        'points', _qualified(points), 'buildings', _qualified(buildings),
        'geom_column', geom_column));
END $$;

COMMENT ON FUNCTION arealinterp.auto IS
'Method: an equal blend of the methods that suit the layers given, less those that do harm when tried on the source zones. run_candidates has their scores and shares.

layer: Polygons or a raster of classes, such as land use or land cover.
class_column: Its column of classes, if it is not called class. A raster''s values are its classes.
roads: Lines that people live along.
points: Addresses, parcels or dwellings.
buildings: Footprints.
geom_column: The geometry column of layer, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._auto_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, blended}'::text[];

-- Points that lie no more unevenly than chance would put them can add only noise. Trials cannot
-- tell, since many such points score just as area weighting does. They are used if at least half of
-- their variance is more than chance.
CREATE OR REPLACE FUNCTION arealinterp._points_are_noise(settings jsonb) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(jsonb_build_array('dispersion', settings -> 'points'));
BEGIN
    IF NOT _exists('_dispersions') THEN
        PERFORM _scratch('_dispersions', 'measure integer, amount float8');
    END IF;
    IF taken.is_new AND settings ? 'points' THEN
        PERFORM _read_features(
            _guide(settings - 'geom_column', 'points'), '{}', '{0}', in_parts => true);
        INSERT INTO _dispersions VALUES (taken.number, coalesce(_dispersion(), 0));
    END IF;
    RETURN EXISTS (SELECT FROM _dispersions WHERE measure = taken.number AND amount < 2);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._too_many_for_quantiles() RETURNS boolean
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _most_zones_in_a_fit() > _most_zones('{"name": "quantile_regression"}')
$$;

-- Area weighting comes first. It is the yardstick, and is blended in only if nothing else is.
CREATE OR REPLACE FUNCTION arealinterp._auto_candidates(settings jsonb)
RETURNS TABLE (place integer, method jsonb, is_eligible boolean)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    setback constant float8 := 25;  -- metres from a road to the homes beside it
    is_noise boolean := _points_are_noise(settings);
    model jsonb := settings - CASE WHEN is_noise THEN 'points' ELSE '' END
        || '{"name": "log_linear"}';
    layer regclass := settings ->> 'layer';
    class_column text := settings ->> 'class_column';
    shape text := settings ->> 'geom_column';
BEGIN
    RETURN QUERY
    SELECT (row_number() OVER ())::integer, listed.* FROM (VALUES
        (area_weighting(), false),
        (CASE WHEN settings ? 'layer' THEN em(layer, class_column, geom_column => shape) END, true),
        (CASE WHEN settings ? 'layer' AND NOT _too_many_for_quantiles()
              THEN quantile_regression(layer, class_column, geom_column => shape) END, true),
        (CASE WHEN settings ? 'roads'
              THEN network((settings ->> 'roads')::regclass, buffer => setback) END, true),
        (CASE WHEN settings ? 'points'
              THEN weighted((settings ->> 'points')::regclass) END, NOT is_noise),
        (CASE WHEN settings ? 'buildings'
              THEN buildings((settings ->> 'buildings')::regclass) END, true),
        (CASE WHEN _cells_per_zone() IS NOT NULL THEN model END, true)
    ) listed (candidate, is_eligible) WHERE candidate IS NOT NULL;
END $$;

-- The zonings of the trials. Many zones give a steady score in one.
CREATE OR REPLACE FUNCTION arealinterp._auto_zonings(this arealinterp._fit) RETURNS integer[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    trials integer := CASE WHEN (SELECT count(*) FROM _sources) < 1000 THEN 3 ELSE 1 END;
BEGIN
    RETURN _trial_zonings(this.zoning, trials, seed => 1);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_pose(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    members jsonb[];
    zoning integer;
BEGIN
    PERFORM _refuse_negative_counts(this);
    members := ARRAY(SELECT method FROM _auto_candidates(this.settings) ORDER BY place);
    FOREACH zoning IN ARRAY this.zoning || _auto_zonings(this) LOOP
        PERFORM _member_fits(members, this.variable, zoning);
    END LOOP;
    RETURN NULL;
END $$;

-- Makes _candidates. A score is the percentage of people misplaced in the trials.
CREATE OR REPLACE FUNCTION arealinterp._score_candidates(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zonings integer[] := _auto_zonings(this);
BEGIN
    PERFORM _scratch('_candidates',
        'place integer, method jsonb, is_eligible boolean, label text, score float8, zones bigint');
    INSERT INTO _candidates
    SELECT c.*, method ->> 'name' AS label, score, zones
    FROM _auto_candidates(this.settings) c,
    LATERAL (SELECT _misplaced(sum(abs(estimate - truth)), sum(truth)), count(DISTINCT target)
             FROM unnest(zonings) zoning, _request_fit(method, this.variable, zoning) fit,
                  _trial_estimates(fit, this.variable, this.zoning, zoning)) tried (score, zones);
END $$;

-- Scores are noisy, so they do not set the shares. They only drop a candidate that is far behind
-- the best, and "far" is further with few zones. With a handful of zones they say nothing at all.
CREATE OR REPLACE FUNCTION arealinterp._auto_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    members jsonb[];
    shares float8[];
    dropped_labels text[];
BEGIN
    PERFORM _score_candidates(this);
    PERFORM _note('notice', 'points_ignored', format(
        'auto left out the points %s, which lie no more unevenly within the source zones than '
        'chance would put them.', this.settings ->> 'points'))
    WHERE this.zoning <= 0 AND _points_are_noise(this.settings);
    PERFORM _note('notice', 'model_skipped',
        'auto left out its log-linear model, which takes up to 25,000 source zones.')
    WHERE this.zoning <= 0 AND _cells_per_zone() IS NULL;
    PERFORM _note('notice', 'model_skipped',
        'auto left out quantile regression, for which the source zones are too many.')
    WHERE this.zoning <= 0 AND this.settings ? 'layer' AND _too_many_for_quantiles();

    WITH dropped AS (
        UPDATE _candidates SET is_eligible = false
        FROM (SELECT min(score) FROM _candidates WHERE is_eligible OR place = 1) b (best)
        WHERE is_eligible AND zones >= 8 AND score > 1e-6 + best * (1.25 + 3 / sqrt(zones))
        RETURNING place, label)
    SELECT array_agg(label ORDER BY place) INTO dropped_labels FROM dropped;
    PERFORM _note('notice', 'candidates_dropped', format(
        'auto on "%s" dropped methods that scored far worse than the best on the source zones.',
        _fitted_title(this.variable, this.zoning)),
        coalesce(dropped_labels, '{}'))
    WHERE this.zoning <= 0;
    UPDATE _candidates SET is_eligible = true
    WHERE place = 1 AND NOT EXISTS (SELECT FROM _candidates WHERE is_eligible);

    INSERT INTO _fit_statistics SELECT this.id, label, 'score', score FROM _candidates;
    SELECT array_agg(method ORDER BY place), array_agg(is_eligible::integer ORDER BY place)
    INTO members, shares FROM _candidates;
    PERFORM _drop('_candidates');
    RETURN QUERY SELECT * FROM _mass_of_blend(this, members, shares);
END $$;
