-- From the mass of the pieces to _weights.

-- A query of the shares that become a fit's weights.
CREATE OR REPLACE FUNCTION arealinterp._final_shares_sql(fit_id integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN _shares_sql(fit_id, (SELECT zoning FROM _fits WHERE fit = fit_id),
                       _weighed_pieces_sql());
END $$;

-- Makes _portions, which has a row for each piece.
CREATE OR REPLACE FUNCTION arealinterp._apportion(fit_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this _fit := (SELECT (fit, settings, variable, zoning)::_fit FROM _fits WHERE fit = fit_id);
BEGIN
    PERFORM _scratch('_portions', '
        source integer, target integer, counted boolean, covered boolean, area float8,
        weight float8, mass float8, estimate float8, by_area boolean');
    EXECUTE format(
        'INSERT INTO _portions
         SELECT source, target, counted, covered, area, share, mass, NULL, by_area
         FROM (%s) shares', _final_shares_sql(fit_id));
    ANALYZE _portions (source, counted);
    PERFORM _note_fallback(fit_id, (
        SELECT array_agg(DISTINCT source) FROM _portions WHERE by_area AND target IS NOT NULL));
    IF _has_trait(this.settings, 'absolute') THEN
        PERFORM _focus(this);
        UPDATE _portions SET estimate = mass, weight = coalesce(mass / nullif(count, 0), weight)
        FROM _zones WHERE zone = source AND count IS NOT NULL AND NOT by_area;
        IF _exists('_slivers') THEN
            UPDATE _portions SET estimate = estimate / kept, weight = weight / kept
            FROM (SELECT zone, 1 - sum(share) AS kept
                  FROM _shares(fit_id, this.zoning) JOIN _slivers USING (piece)
                  JOIN _pieces USING (piece) WHERE counted GROUP BY zone) zones
            WHERE zone = source AND estimate IS NOT NULL AND kept <> 0;
        END IF;
    END IF;
END $$;

-- Under the denominator 'covered', the targets of a source take all of it: they share what they
-- lack, or have too much of, by their mass, or by their area if they have none.
CREATE OR REPLACE FUNCTION arealinterp._weigh_covered(fit_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    massless text[];
BEGIN
    WITH covers AS MATERIALIZED (
        SELECT source, bool_or(by_area) AS by_area,
               sum(abs(mass)) FILTER (WHERE target IS NOT NULL) AS mass,
               sum(area) FILTER (WHERE target IS NOT NULL) AS area,
               sum(weight * (counted::integer - (target IS NOT NULL)::integer)) AS lacking_weight,
               sum(estimate * (counted::integer - (target IS NOT NULL)::integer))
                   AS lacking_estimate
        FROM _portions GROUP BY source
    ), weighed AS (
        INSERT INTO _weights
        SELECT fit_id, source, target, weight + portion * lacking_weight, abs(p.mass),
               estimate + portion * lacking_estimate, p.area
        FROM _portions p JOIN covers c USING (source),
        LATERAL (SELECT CASE WHEN c.mass > 0 THEN abs(p.mass) / c.mass ELSE p.area / c.area END
        ) s (portion)
        WHERE target IS NOT NULL
        UNION ALL
        SELECT fit_id, source, NULL, lacking_weight, NULL, lacking_estimate, NULL
        FROM covers WHERE area IS NULL)
    SELECT ARRAY(SELECT id FROM covers JOIN _sources USING (source)
                 WHERE mass = 0 AND NOT by_area ORDER BY source)
    INTO massless;
    PERFORM _note_covered_by_area(massless);
END $$;

-- The usual case, in which the shares are the weights.
CREATE OR REPLACE FUNCTION arealinterp._weigh_by_shares(fit_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    massless integer[];
BEGIN
    EXECUTE format($sql$
        WITH weighed AS (
            INSERT INTO _weights SELECT $1, source, target, share, abs(mass), NULL, area
            FROM (%s) shares WHERE target IS NOT NULL OR NOT covered
            RETURNING source, target, weight, mass)
        SELECT array_agg(DISTINCT source) FROM weighed
        WHERE mass = 0 AND weight <> 0 AND target IS NOT NULL
        $sql$, _final_shares_sql(fit_id))
    INTO massless USING fit_id;
    PERFORM _note_fallback(fit_id, massless);
END $$;

-- Adds the weights of a fit that is done.
CREATE OR REPLACE FUNCTION arealinterp._weigh(fit_id integer, denominator text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
BEGIN
    IF denominator = 'covered' THEN
        PERFORM _apportion(fit_id);
        PERFORM _weigh_covered(fit_id);
    ELSIF (SELECT _has_trait(settings, 'absolute') FROM _fits WHERE fit = fit_id) THEN
        PERFORM _apportion(fit_id);
        INSERT INTO _weights
        SELECT fit_id, source, target, weight, abs(mass), estimate, area FROM _portions
        WHERE target IS NOT NULL OR NOT covered;
    ELSE
        PERFORM _weigh_by_shares(fit_id);
    END IF;
    PERFORM _conserve(fit_id) FROM _fits WHERE fit = fit_id AND NOT _has_trait(settings, 'absolute');
    INSERT INTO _weights (fit, source, weight)
    SELECT DISTINCT fit_id, source, 1 FROM _source_rows r
    WHERE NOT EXISTS (SELECT FROM _sources s WHERE s.source = r.source);
    PERFORM _note_overlapping_targets(denominator = 'covered',
        ARRAY(SELECT id FROM _sources
              WHERE source IN (SELECT source FROM _pieces WHERE NOT counted) ORDER BY source));
    ANALYZE _weights (fit, source, target);
END $$;

-- Makes _weights for the fits that are in use.
CREATE OR REPLACE FUNCTION arealinterp._weigh_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fit_id integer;
BEGIN
    PERFORM _progress('weighing the pieces', 0.85);
    PERFORM _new_weight_table('_weights');
    IF _exists('_bundles') THEN
        INSERT INTO _weights SELECT variable, source, target, 1, area, NULL, area FROM _bundles;
        ANALYZE _weights (fit, source, target);
    END IF;
    FOREACH fit_id IN ARRAY ARRAY(SELECT fit FROM _fits WHERE serves IS NOT NULL ORDER BY fit) LOOP
        PERFORM _weigh(fit_id, (SELECT denominator FROM _survey));
    END LOOP;
    PERFORM _measure_splits() WHERE _exists('_trials');
END $$;
