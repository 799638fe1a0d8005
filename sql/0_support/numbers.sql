-- Reading users' columns of numbers, all of which become float8.

-- Helpers that run once per row have SQL-standard bodies. Those bind their names when they are
-- created, so they need no search_path, and the planner can inline them.
CREATE OR REPLACE FUNCTION arealinterp._finite(value float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(value) < 'Infinity' THEN value END;

-- A plain cast fails on a numeric that is too large or too small for a float8.
CREATE OR REPLACE FUNCTION arealinterp._as_float(value numeric) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(value) < 1e-300 THEN 0
            WHEN abs(value) < 'Infinity' THEN least(greatest(value, -1e300), 1e300) END;

-- What a total has beyond a share of it. Sums in two orders differ in their last places.
CREATE OR REPLACE FUNCTION arealinterp._rest_of(total float8, share float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(total - share) <= 1e-12 * abs(total) THEN 0 ELSE total - share END;

-- PostgreSQL raises an error where a square underflows.
CREATE OR REPLACE FUNCTION arealinterp._squared(value float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(value) < 1e-150 THEN 0 ELSE value * value END;

-- SQL for a column of numbers, with NULL for NaN and infinity. `otherwise` if there is no column.
-- It means the same on any search path.
CREATE OR REPLACE FUNCTION arealinterp._float_sql(
    relation regclass, number_column name, otherwise text DEFAULT 'NULL::double precision')
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN coalesce((
        SELECT format(CASE
            WHEN atttypid = ANY ('{int2, int4, int8}'::regtype[]) THEN '%I::double precision'
            WHEN atttypid = 'numeric'::regtype THEN 'arealinterp._as_float(%I)'
            ELSE 'arealinterp._finite(%I::double precision)' END, attname)
        FROM pg_attribute WHERE attrelid = relation AND attname = number_column), otherwise);
END $$;

-- Nothing real is this large, and the squares of products of smaller numbers cannot overflow.
CREATE OR REPLACE FUNCTION arealinterp._is_absurd(value float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN abs(value) > 1e30;

CREATE OR REPLACE FUNCTION arealinterp._refuse_absurd(label text, ids text[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _refuse_rows(ids, format('%s holds numbers beyond 1e30 in rows', label),
        'Such a value usually means "no data". Make it NULL in a view, or load with --null-values.')
$$;
