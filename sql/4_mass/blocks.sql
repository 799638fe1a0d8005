-- What a kernel is told of each zone, in blocks that its host fetches one at a time. A problem
-- lists under the key "blocks" the tables of blocks that it needs. The first has its zones.

CREATE OR REPLACE FUNCTION arealinterp._block_of(zone integer) RETURNS integer
LANGUAGE sql IMMUTABLE RETURN zone / 4096;

-- Stores the rows of `query` as a table of blocks, and returns its number. `query` selects `block`
-- and the numeric `columns`, and blocks keep its order, which must start with `block`. Fits that
-- give the same `definition` share one table.
--
-- Grouping by hash would hold every block in memory at once.
CREATE OR REPLACE FUNCTION arealinterp._store_blocks(definition jsonb, columns text[], query text)
RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_hashagg = off AS $$
DECLARE
    taken record := _measure(jsonb_build_array('blocks', columns, definition));
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    END IF;
    PERFORM _new_mass_table('_blocks', once => true);
    EXECUTE format(
        'INSERT INTO _blocks SELECT $1, block, unnest($2), unnest(ARRAY[%s])
         FROM (%s) given GROUP BY block',
        (SELECT string_agg(format('string_agg(float8send(%I), NULL)', title), ', ' ORDER BY place)
         FROM unnest(columns) WITH ORDINALITY listed (title, place)), query)
    USING taken.number, columns;
    RETURN taken.number;
END $$;

-- The same for a table that a kernel takes whole, under the key "tables". `query` selects only the
-- `columns`, in their order of rows. NULL becomes NaN.
CREATE OR REPLACE FUNCTION arealinterp._store_table(definition jsonb, columns text[], query text)
RETURNS integer LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _store_blocks(definition, columns, format(
        'SELECT place / 20000 AS block, %s
         FROM (SELECT row_number() OVER (), * FROM (%s) given) numbered (place, %s)
         ORDER BY block, place',
        string_agg(format('coalesce(%1$I::float8, ''NaN'') AS %1$I', title), ', '), query,
        string_agg(quote_ident(title), ', ')))
    FROM unnest(columns) title
$$;

-- The same for a table that is one fit's own.
CREATE OR REPLACE FUNCTION arealinterp._store_fit_blocks(
    this arealinterp._fit, columns text[], query text)
RETURNS integer LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _store_blocks(
        jsonb_build_array(this.settings, this.variable, this.zoning), columns, query)
$$;

CREATE OR REPLACE FUNCTION arealinterp._block_numbers(measure_id integer) RETURNS SETOF integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY SELECT DISTINCT block FROM _blocks WHERE measure = measure_id ORDER BY block;
END $$;

-- A block's columns, as big-endian doubles.
CREATE OR REPLACE FUNCTION arealinterp._block(measures integer[], wanted integer)
RETURNS TABLE (name text, numbers bytea) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT b.name, b.numbers FROM _blocks b WHERE block = wanted AND measure = ANY (measures);
END $$;
