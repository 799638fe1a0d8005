-- Do some candidates differ in mean CV? The tests of Mennis & Hultgren (2006), on _zone_errors.

-- Trials reuse the same ground, so only one of them can count as a sample. Rounding keeps the noise
-- of arithmetic from passing for a difference.
CREATE OR REPLACE FUNCTION arealinterp._cv_samples(candidates integer[])
RETURNS TABLE (candidate integer, size float8, mean float8, variance float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT z.candidate, count(*)::float8, avg(rounded)::float8, var_samp(rounded)::float8
    FROM _zone_errors z, round(cv::numeric, 12) rounded
    WHERE trial = 1 AND z.candidate = ANY (candidates) GROUP BY z.candidate;
END $$;

-- One-way analysis of variance. NULL with one candidate, one zone or no variance.
CREATE OR REPLACE FUNCTION arealinterp._anova(candidates integer[], OUT f float8, OUT p float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    WITH samples AS (
        SELECT *, sum(size * mean) OVER () / sum(size) OVER () AS grand_mean
        FROM _cv_samples(candidates)
    ), squares AS (
        SELECT sum(size * (mean - grand_mean) ^ 2) AS among, nullif(count(*) - 1, 0) AS df_among,
               nullif(sum((size - 1) * variance), 0) AS within, sum(size - 1) AS df_within
        FROM samples)
    SELECT ratio, _f_tail(ratio, df_among, df_within)
    FROM squares, LATERAL (SELECT among / df_among / (within / df_within)) r (ratio)
$$;

-- Tamhane's T2: Welch's t test of each pair, with Sidak's allowance for the number of pairs.
CREATE OR REPLACE FUNCTION arealinterp._tamhane(candidates integer[])
RETURNS TABLE (one integer, other integer, p float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    WITH samples AS (
        SELECT candidate, size, mean, variance / size AS noise
        FROM _cv_samples(candidates) WHERE size > 1
    ), pairs AS (
        SELECT a.candidate AS one, b.candidate AS other, count(*) OVER () / 2 AS tests,
               CASE WHEN a.noise + b.noise > 0 THEN _f_tail(
                   (a.mean - b.mean) ^ 2 / (a.noise + b.noise), 1,
                   (a.noise + b.noise) ^ 2
                       / (a.noise ^ 2 / (a.size - 1) + b.noise ^ 2 / (b.size - 1))) END AS welch
        FROM samples a JOIN samples b ON a.candidate <> b.candidate)
    -- The ends are taken apart, since one would round away and the other underflow.
    SELECT one, other, CASE WHEN welch < 1e-9 THEN tests * welch
                            WHEN welch > 1 - 1e-16::float8 ^ (1.0 / tests) THEN 1
                            ELSE 1 - (1 - welch) ^ tests END
    FROM pairs
$$;
