-- The step `weigh`: from the mass of the pieces to _weights.

CREATE OR REPLACE FUNCTION arealinterp._weigh_pieces(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    used record;
    estimate text;
    totals text;
BEGIN
    PERFORM _progress('weighing the pieces', 0.85);
    PERFORM _new_weight_table('_weights');
    IF (SELECT source_kind = 'cells' FROM _survey) THEN
        RETURN;
    END IF;
    PERFORM _find_mass('combined') WHERE plan.learns;
    FOR used IN SELECT fit, zoning, settings FROM _fits WHERE serves IS NOT NULL ORDER BY fit LOOP
        estimate := 'NULL::float8';
        totals := 'CROSS JOIN CAST(NULL AS float8) total';
        IF _has_trait(used.settings, 'absolute') THEN  -- min_overlap must not change a zone's total
            estimate := 'mass * coalesce(total / nullif(whole, 0), 1)';
            totals := format(
                'JOIN (SELECT DISTINCT zone, whole AS total FROM (%s) s) t USING (zone)',
                _shares_sql(used.fit, used.zoning));
        END IF;
        PERFORM _add_weights(plan, format($sql$
            SELECT %s AS fit, source, target, share AS weight, abs(mass) AS mass, %s AS estimate,
                   area, zone_area, by_area, NOT counted AS crowded, 1 AS whole,
                   total AS whole_estimate,
                   CASE WHEN target IS NOT NULL THEN abs(share) END AS claim
            FROM (%s) shares %s WHERE target IS NOT NULL OR NOT covered
            $sql$, used.fit, estimate, _shares_sql(used.fit, used.zoning, weighed_only => true),
            totals));
        PERFORM _conserve(used.fit, used.zoning);
    END LOOP;
END $$;

-- An estimate stands only where the count that it was fitted on is known.
CREATE OR REPLACE FUNCTION arealinterp._weigh_by_estimates(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _focus(this);
    UPDATE _weights
    SET estimate = CASE WHEN count IS NOT NULL AND NOT by_area THEN estimate END,
        weight = coalesce(CASE WHEN NOT by_area THEN estimate / nullif(count, 0) END, weight)
    FROM _zones WHERE fit = this.id AND zone = source;
END $$;

-- Does what needs the source's values, once the weights of all parts are together.
CREATE OR REPLACE FUNCTION arealinterp._complete_weights(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    this _fit;
BEGIN
    PERFORM _weigh_bundles() FROM _survey WHERE source_kind = 'cells';
    ANALYZE _weights (fit, source, target), _source_rows (source);
    PERFORM _note_weights(plan.denominator = 'covered');
    PERFORM _measure_splits() WHERE plan.has_trials AND plan.cut_by = 'targets';
    FOREACH this IN ARRAY ARRAY(
        SELECT (fit, settings, variable, zoning)::_fit FROM _fits
        WHERE serves IS NOT NULL AND kind <> 'plain' AND _has_trait(settings, 'absolute'))
    LOOP
        PERFORM _weigh_by_estimates(this);
    END LOOP;
    INSERT INTO _weights (fit, source, weight)
    SELECT DISTINCT fit, source, 1 FROM _source_rows r, _fits
    WHERE serves IS NOT NULL AND NOT EXISTS (SELECT FROM _weights w WHERE w.source = r.source);
END $$;
