-- Whole numbers, by controlled rounding: each pair gets its floor or its ceiling, each source zone
-- keeps its total, and each target ends within 1 of its unrounded value. Sources go by largest
-- remainder, and _even_out then mends the targets where the errors have piled up.

-- Makes _numbered_pairs: _weights with one row for each pair, whose two zones are numbered for
-- _even_out. After the targets comes the taker `outside`, which is what stays unallocated, and then
-- one that is spare. Ids are ordered as text, so that a stored crosswalk gives the same order.
CREATE OR REPLACE FUNCTION arealinterp._number_pairs(outside integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_numbered_pairs', 'fit integer, source integer, target integer,
        weight float8, estimate float8, giver integer, taker integer');
    INSERT INTO _numbered_pairs
    SELECT fit, source, target, sum(weight), sum(estimate),
           outside + 1 + s.place, coalesce(t.place, outside)
    FROM _weights
    JOIN (SELECT source, row_number() OVER (ORDER BY length(id::text), id::text COLLATE "C")
          FROM _source_rows) s (source, place) USING (source)
    LEFT JOIN (SELECT target, row_number() OVER (ORDER BY length(id::text), id::text COLLATE "C")
               FROM _target_rows) t (target, place) USING (target)
    GROUP BY fit, source, target, s.place, t.place;
    ANALYZE _numbered_pairs (fit, source);
END $$;

-- Makes _roundings: the pairs of a count, each rounded by largest remainder within its source.
-- Those that may go either way are numbered as edges, nearest to a half first.
--
-- A row of `padding` makes up a source's amounts to a whole number. If they add up to its count,
-- the count has a fraction, and what rounding changes is unallocated. If not, as where targets
-- overlap or estimates are unscaled, the padding goes to the spare taker, and is dropped.
CREATE OR REPLACE FUNCTION arealinterp._round_within_sources(wanted integer, outside integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fit_id constant integer := _fit_of(wanted);
BEGIN
    PERFORM _scratch_as('_roundings', format($sql$
        WITH amounts AS (
            SELECT p.*, v%2$s AS count, CASE WHEN v%2$s IS NOT NULL THEN %1$s END AS amount
            FROM _numbered_pairs p JOIN _source_rows USING (source) WHERE fit = %3$s
        ), zones AS (
            SELECT source, giver, adds_up, CASE WHEN adds_up THEN count ELSE total END AS total,
                   CASE WHEN adds_up AND total <> 0 THEN count / total ELSE 1 END AS scale,
                   -- Smaller differences than this are noise.
                   least(greatest(abs(count) * 2 ^ -40, 2 ^ -23), 2 ^ -13) AS grain
            FROM (SELECT source, giver, count, sum(amount) AS total,
                         abs(sum(amount) - count) <= 1e-9 * abs(count) AS adds_up
                  FROM amounts GROUP BY source, giver, count) sums
        ), padded AS (
            SELECT source, target, a.giver, taker, amount * scale AS amount,
                   0::float8 AS padding, total, grain
            FROM amounts a JOIN zones USING (source)
            UNION ALL
            SELECT source, NULL, giver, %4$s + (NOT adds_up)::integer, ceil(total) - total,
                   ceil(total) - total, total, grain
            FROM zones WHERE total <> ceil(total)
        ), floors AS (
            SELECT *, floor(amount + grain) AS whole, amount - floor(amount + grain) AS remainder
            FROM padded
        ), ranked AS (
            -- The offset keeps round fractions off the steps, where noise would part equals.
            SELECT *, row_number() OVER (zone ORDER BY floor(remainder / grain + 0.382) DESC,
                                                       taker, padding)
                      <= ceil(total) - sum(whole) OVER zone AS raised
            FROM floors WINDOW zone AS (PARTITION BY giver))
        SELECT source, target, giver, taker, padding, whole, remainder, raised,
               CASE WHEN remainder > grain THEN row_number() OVER (
                   ORDER BY CASE WHEN remainder > grain
                                 THEN floor(abs(remainder - 0.5) * 16 + 0.382) END,
                            giver, taker, padding) END::integer AS edge
        FROM ranked
        $sql$, _amount_sql(wanted), wanted, fit_id, outside));
END $$;

-- Adds a count to _rounded.
CREATE OR REPLACE FUNCTION arealinterp._round_count(wanted integer, outside integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    column_title text := (SELECT title FROM _variables WHERE variable = wanted);
    evened boolean[];
BEGIN
    PERFORM _refuse_rows(_source_ids(format('abs(v%s) >= 2 ^ 63', wanted)),
        format('column "%s" is too large for whole numbers in rows', column_title),
        'They are written as bigint. Leave out whole_numbers, or count in larger units.');
    PERFORM _note('warning', 'fractional_counts',
        format('Column "%s" has fractions. Each was rounded up or down, and the difference is '
               'counted as unallocated.', column_title),
        _source_ids(format('v%1$s <> round(v%1$s)', wanted)));

    PERFORM _round_within_sources(wanted, outside);
    SELECT _even_out(
        array_agg(giver), array_agg(taker), array_agg(remainder), array_agg(raised),
        ARRAY(SELECT coalesce(error, 0) FROM generate_series(1, outside + 1) taker
              LEFT JOIN (SELECT taker, sum(raised::integer - remainder) AS error
                         FROM _roundings GROUP BY taker) sums USING (taker)
              ORDER BY taker))
    INTO evened
    FROM (SELECT * FROM _roundings WHERE edge IS NOT NULL ORDER BY edge) edges;

    INSERT INTO _rounded
    SELECT wanted, target, sum(whole + coalesce(evened[edge], raised)::integer - padding)
    FROM _roundings WHERE taker <= outside GROUP BY target;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._round_counts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    outside constant integer := (SELECT count(*) + 1 FROM _target_rows);
    wanted integer;
BEGIN
    PERFORM _number_pairs(outside), _new_result_table('_rounded');
    FOREACH wanted IN ARRAY ARRAY(
        SELECT variable FROM _variables WHERE kind = 'extensive' ORDER BY variable)
    LOOP
        PERFORM _round_count(wanted, outside);
    END LOOP;
    PERFORM _drop('_numbered_pairs');
    ANALYZE _rounded;
END $$;
