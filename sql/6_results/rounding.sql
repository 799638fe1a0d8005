-- Whole numbers, by controlled rounding: each pair gets its floor or its ceiling, each source zone
-- keeps its total, and each target ends within 1 of its unrounded value. Sources go by largest
-- remainder, and _even_out then mends the targets where the errors have piled up.

-- Makes _numbered_pairs: _weights for a group, with one row for each pair, whose two zones are
-- numbered for _even_out. After the targets comes the taker `outside`, which is what stays
-- unallocated, and then one that is spare. Ids are ordered as text, so that a stored crosswalk
-- gives the same order.
CREATE OR REPLACE FUNCTION arealinterp._number_pairs(wanted_group integer, outside integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _empty_scratch('_numbered_pairs', 'fit integer, source integer, target integer,
        weight float8, estimate float8, giver integer, taker integer');
    INSERT INTO _numbered_pairs
    SELECT fit, source, target, sum(weight), sum(estimate),
           outside + 1 + s.place, coalesce(t.place, outside)
    FROM _weights
    JOIN (SELECT source, row_number() OVER (ORDER BY length(id::text), id::text COLLATE "C")
          FROM _source_rows WHERE grp = wanted_group) s (source, place) USING (source)
    LEFT JOIN (SELECT target, row_number() OVER (ORDER BY length(id::text), id::text COLLATE "C")
               FROM _target_rows) t (target, place) USING (target)
    GROUP BY fit, source, target, s.place, t.place;
    ANALYZE _numbered_pairs (fit, source);
END $$;

-- Makes _roundings from a query of (source, target, giver, taker, count, amount): each pair,
-- rounded by largest remainder within its source.
-- Those that may go either way are numbered as edges, nearest to a half first.
--
-- A row of `padding` makes up a source's amounts to a whole number. If they add up to its count,
-- the count has a fraction, and what rounding changes is unallocated. If not, as where targets
-- overlap or estimates are unscaled, the padding goes to the spare taker, and is dropped.
CREATE OR REPLACE FUNCTION arealinterp._round_within_sources(amounts text, outside integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _empty_scratch('_roundings', '
        source integer, target integer, giver integer, taker integer, padding float8, whole float8,
        remainder float8, raised boolean, edge integer');
    EXECUTE format($sql$
        INSERT INTO _roundings
        WITH amounts (source, target, giver, taker, count, amount) AS (%s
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
            SELECT source, NULL, giver, %s + (NOT adds_up)::integer, ceil(total) - total,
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
        $sql$, amounts, outside);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_roundable(wanted integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    column_title text := (SELECT title FROM _variables WHERE variable = wanted);
BEGIN
    PERFORM _refuse_rows(_source_ids(format('abs(v%s) >= 2 ^ 63', wanted)),
        format('column "%s" is too large for whole numbers in rows', column_title),
        'They are written as bigint. Leave out whole_numbers, or count in larger units.');
    PERFORM _note('warning', 'fractional_counts',
        format('Column "%s" has fractions. Each was rounded up or down, and the difference is '
               'counted as unallocated.', column_title),
        _source_ids(format('v%1$s <> round(v%1$s) AND id IS NOT NULL', wanted)));
END $$;

-- Adds a count of one group to _rounded.
CREATE OR REPLACE FUNCTION arealinterp._round_count(
    wanted_group integer, wanted integer, outside integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    evened boolean[];
BEGIN
    PERFORM _round_within_sources(format(
        'SELECT source, target, giver, taker, v%1$s, CASE WHEN v%1$s IS NOT NULL THEN %2$s END
         FROM %3$s WHERE grp = %4$s %5$s', wanted, _amount_sql(wanted),
        _moves_sql('_numbered_pairs'), wanted_group, 'AND ' || _serving_sql(wanted)), outside);
    SELECT _even_out(
        array_agg(giver), array_agg(taker), array_agg(remainder), array_agg(raised),
        ARRAY(SELECT coalesce(error, 0) FROM generate_series(1, outside + 1) taker
              LEFT JOIN (SELECT taker, sum(raised::integer - remainder) AS error
                         FROM _roundings GROUP BY taker) sums USING (taker)
              ORDER BY taker))
    INTO evened
    FROM (SELECT * FROM _roundings WHERE edge IS NOT NULL ORDER BY edge) edges;

    INSERT INTO _rounded
    SELECT wanted_group, wanted, target,
           sum(whole + coalesce(evened[edge], raised)::integer - padding)
    FROM _roundings WHERE taker <= outside GROUP BY target;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._round_counts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    outside constant integer := (SELECT count(*) + 1 FROM _target_rows);
    counts constant integer[] := ARRAY(
        SELECT variable FROM _variables WHERE kind = 'extensive' ORDER BY variable);
    wanted_group integer;
    wanted integer;
BEGIN
    PERFORM _check_roundable(unnest(counts));
    PERFORM _new_result_table('_rounded');
    FOREACH wanted_group IN ARRAY ARRAY(SELECT grp FROM _groups ORDER BY grp) LOOP
        PERFORM _number_pairs(wanted_group, outside);
        FOREACH wanted IN ARRAY counts LOOP
            PERFORM _round_count(wanted_group, wanted, outside);
        END LOOP;
    END LOOP;
    ANALYZE _rounded;
END $$;
