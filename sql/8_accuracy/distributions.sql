-- The F distribution, which PostgreSQL lacks. It serves for t too, whose square is an F.

-- Stirling's series, which is exact to rounding at x + 15, less the steps down to x.
CREATE OR REPLACE FUNCTION arealinterp._log_gamma(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT (z - 0.5) * ln(z) - z + ln(2 * pi()) / 2
         + 1 / (12 * z) - 1 / (360 * z ^ 3) + 1 / (1260 * z ^ 5) - 1 / (1680 * z ^ 7)
         - (SELECT sum(ln(x + step)) FROM generate_series(0, 14) step)
    FROM (SELECT x + 15) shifted (z)
$$;

-- The regularised incomplete beta function, from its continued fraction by Lentz's method. That
-- converges quickly below the distribution's middle, and symmetry gives the other side.
CREATE OR REPLACE FUNCTION arealinterp._incomplete_beta(x float8, a float8, b float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    log_factor float8;
    fraction float8 := 1;
    numerators float8 := 1;
    denominators float8 := 0;
    term float8;
    m integer;
BEGIN
    IF x <= 0 THEN
        RETURN 0;
    ELSIF x > (a + 1) / (a + b + 2) + 1e-15 THEN
        RETURN 1 - _incomplete_beta(1 - x, b, a);
    END IF;
    log_factor := a * ln(x) + b * ln(1 - x) + _log_gamma(a + b) - _log_gamma(a + 1) - _log_gamma(b);
    IF log_factor < -700 THEN
        RETURN 0;
    END IF;
    FOR step IN 1..100000 LOOP
        m := step / 2;
        term := x * CASE step % 2 WHEN 1 THEN -(a + m) * (a + b + m) ELSE m * (b - m) END
            / ((a + step - 1) * (a + step));
        numerators := 1 + term / numerators;
        denominators := 1 / (1 + term * denominators);
        fraction := fraction * numerators * denominators;
        EXIT WHEN abs(numerators * denominators - 1) < 1e-14;
    END LOOP;
    RETURN exp(log_factor) / fraction;
END $$;

-- The chance that an F with these degrees of freedom is above `f`.
CREATE OR REPLACE FUNCTION arealinterp._f_tail(f float8, df1 float8, df2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _incomplete_beta(df2 / (df2 + df1 * f), df2 / 2, df1 / 2)
$$;
