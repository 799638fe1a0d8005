-- The Beta and F distributions, which PostgreSQL lacks. F serves for t too, whose square is an F.

-- Stirling's series, which is good to 12 places at x + 10, less the steps down to x.
CREATE OR REPLACE FUNCTION arealinterp._log_gamma(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (x + 9.5) * ln(x + 10) - (x + 10) + ln(2 * pi()) / 2
     + (1 - (1 - (2 - 1.5 / (x + 10) ^ 2) / 7 / (x + 10) ^ 2) / 30 / (x + 10) ^ 2) / 12 / (x + 10)
     - ln(x * (x + 1) * (x + 2) * (x + 3) * (x + 4) * (x + 5) * (x + 6) * (x + 7) * (x + 8)
          * (x + 9));

CREATE OR REPLACE FUNCTION arealinterp._log_beta(a float8, b float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN _log_gamma(a) + _log_gamma(b) - _log_gamma(a + b);

-- PostgreSQL raises an error where exp overflows or underflows.
CREATE OR REPLACE FUNCTION arealinterp._bounded_exp(power float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN exp(least(greatest(power, -200), 200));

-- The regularised incomplete beta function over x^a (1 - x)^b / B(a, b), from its continued
-- fraction by Lentz's method. That converges quickly below the distribution's middle.
CREATE OR REPLACE FUNCTION arealinterp._beta_fraction(
    x float8, a float8, b float8, tolerance float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    numerators float8 := 1 - x * (a + b) / (a + 1);
    denominators float8 := 1;
    fraction float8 := numerators;
    term float8;
BEGIN
    FOR m IN 1..50000 LOOP
        term := x * m * (b - m) / ((a + (2 * m - 1)) * (a + 2 * m));
        numerators := 1 + term / numerators;
        denominators := 1 / (1 + term * denominators);
        fraction := fraction * numerators * denominators;
        term := -x * (a + m) * (a + b + m) / ((a + 2 * m) * (a + (2 * m + 1)));
        numerators := 1 + term / numerators;
        denominators := 1 / (1 + term * denominators);
        fraction := fraction * numerators * denominators;
        EXIT WHEN abs(numerators * denominators - 1) < tolerance;
    END LOOP;
    RETURN 1 / (a * fraction);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._incomplete_beta(x float8, a float8, b float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    log_factor float8;
BEGIN
    IF x <= 0 THEN
        RETURN 0;
    ELSIF x > (a + 1) / (a + b + 2) + 1e-15 THEN
        RETURN 1 - _incomplete_beta(1 - x, b, a);
    END IF;
    log_factor := a * ln(x) + b * ln(1 - x) - _log_beta(a, b);
    RETURN CASE WHEN log_factor < -700 THEN 0
                ELSE exp(log_factor) * _beta_fraction(x, a, b, 1e-14) END;
END $$;

-- The chance that an F with these degrees of freedom is above `f`.
CREATE OR REPLACE FUNCTION arealinterp._f_tail(f float8, df1 float8, df2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _incomplete_beta(df2 / (df2 + df1 * f), df2 / 2, df1 / 2)
$$;

-- The log odds t of the quantile of a Beta that has `tail`, from 1e-6 to a half, below it. It is
-- good to about five places.
--
-- The density of t is log-concave whatever a and b are, so Newton's method on the log of its
-- distribution cannot fail. Both of its tails are exponential, which bounds the root.
CREATE OR REPLACE FUNCTION arealinterp._beta_log_odds(tail float8, a float8, b float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    log_beta constant float8 := _log_beta(a, b);
    lowest constant float8 := (ln(tail * a) + log_beta) / a;
    highest constant float8 := -(ln((1 - tail) * b) + log_beta) / b;
    deviate float8;
    root float8;
    t float8;
    x float8;
    log_density float8;
    log_chance float8;
    slope float8;
    step float8;
BEGIN
    IF a > 1e7 OR b > 1e7 THEN  -- log_beta has lost its digits, and only the spread still changes
        RETURN ln(a / b) + sqrt((1 / a + 1 / b) / (1 / least(a, 1e7) + 1 / least(b, 1e7)))
            * (_beta_log_odds(tail, least(a, 1e7), least(b, 1e7))
               - ln(least(a, 1e7) / least(b, 1e7)));
    ELSIF lowest < ln(1e-6 / (1 + a + b)) THEN  -- so far out, the bound is the root
        RETURN lowest;
    ELSIF highest > ln(1e6 * (1 + a + b)) THEN
        RETURN highest;
    END IF;

    -- Start from Paulson's cube-root approximation, with Tukey's for the normal deviate.
    deviate := 4.91 * ((1 - tail) ^ 0.14 - tail ^ 0.14);
    root := (9 * a - 1) ^ 2 - 9 * a * deviate ^ 2;
    IF a < 0.7 OR root <= 0 THEN
        t := lowest;
    ELSE
        root := ((9 * a - 1) * (9 * b - 1)
                 + 3 * deviate * sqrt(b * root + a * (9 * b - 1) ^ 2)) / root;
        t := CASE WHEN root > 0 THEN 2 * ln(b / a) - 3 * ln(root) ELSE highest END;
    END IF;

    FOR attempt IN 1..100 LOOP
        t := least(greatest(t, lowest), highest);
        x := 1 / (1 + exp(-t));
        log_density := -a * ln(1 + exp(-t)) - b * ln(1 + exp(t)) - log_beta;
        log_chance := CASE WHEN x < (a + 1) / (a + b + 2)
            THEN log_density + ln(_beta_fraction(x, a, b, 1e-7))
            ELSE ln(greatest(1e-20, 1 - _bounded_exp(log_density)
                                        * _beta_fraction(1 / (1 + exp(t)), b, a, 1e-6 * tail))) END;
        slope := _bounded_exp(log_density - log_chance);
        step := (ln(tail) - log_chance) / slope;
        -- Halley's correction, within limits, saves a step or two.
        t := t + step / least(greatest(1 + step * (a - (a + b) * x - slope) / 2, 0.5), 1.5);
        EXIT WHEN abs(step) * (1 + slope) < 0.03;
    END LOOP;
    RETURN t;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._beta_quantile(chance float8, a float8, b float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 1 / (1 + _bounded_exp(CASE WHEN chance > 0.5 THEN _beta_log_odds(1 - chance, b, a)
                                  ELSE -_beta_log_odds(chance, a, b) END));
