-- The ways in which a user's table ("ours") could be joined to the zones in _sought ("theirs").
--
-- A reading pairs one of our keys with their id, or with one of their other keys. Its standing is:
--
--   1  a real key that has the same name on both sides
--   2  a key that is hardly alike by chance: by its long codes, or by its name
--   3  a surrogate that has the same name on both sides
--   4  any other key
--   5  a column with repeats, which is refused once it is read
--   6  the row's position

-- GEO_ID and geoid are one name.
CREATE OR REPLACE FUNCTION arealinterp._plain_name(title text) RETURNS text
LANGUAGE sql IMMUTABLE RETURN lower(translate(title, '_ .', '') COLLATE "default");

-- What a column's name says that it holds: ward, for both ward2010 and ward_no.
CREATE OR REPLACE FUNCTION arealinterp._name_stem(title text) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN substring(lower(title) FROM '^(?!source|target)[a-z]{3,}');

-- The columns that have these names, in this order, or NULL unless the table has them all.
CREATE OR REPLACE FUNCTION arealinterp._columns_called(relation regclass, titles name[])
RETURNS name[] LANGUAGE sql STABLE STRICT SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN count(DISTINCT column_name) = count(*)
                THEN array_agg(column_name ORDER BY term) END
    FROM unnest(titles) WITH ORDINALITY listed (title, term)
    LEFT JOIN LATERAL (SELECT column_name FROM _columns(relation)
                       WHERE _plain_name(column_name) = _plain_name(title)
                       ORDER BY column_name <> title, place LIMIT 1) namesake ON true
$$;

-- Makes _our_keys, and _our_ids with a row for each of these and each row of the table. Where
-- the table has groups, the first row with an id stands for the others.
CREATE OR REPLACE FUNCTION arealinterp._read_our_keys(
    relation regclass, given name[], titles name[], data_columns text[], by_columns name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    has_groups constant boolean := by_columns <> '{}';
    named name[] := _columns_called(relation, titles);
BEGIN
    -- Parts that have the same names on both sides are paired by name, in whatever order given.
    IF given @> named AND given <@ named THEN
        given := named;
    END IF;
    PERFORM _scratch('_our_keys', 'our_key integer, columns name[], kind text, is_named boolean');
    INSERT INTO _our_keys
    SELECT row_number() OVER (ORDER BY min(rank), columns), columns,
           CASE WHEN columns = '{}' THEN 'position'
                WHEN bool_or(kind = 'surrogate') THEN 'surrogate'
                WHEN bool_or(kind = 'real') THEN 'real' ELSE 'label' END,
           columns IS NOT DISTINCT FROM named
    FROM (SELECT ARRAY[title], kind, rank FROM _possible_keys(relation)
          WHERE title = ANY (given || named)
             OR NOT EXISTS (SELECT FROM unnest(data_columns) d WHERE lower(d) = lower(title))
          UNION ALL
          SELECT given, 'real', NULL WHERE given IS NOT NULL
          UNION ALL
          SELECT named, 'real', NULL WHERE named IS NOT NULL
          UNION ALL
          SELECT _primary_key(relation), 'real', 0 WHERE _primary_key(relation) <> '{}'
          UNION ALL
          SELECT _zone_id_columns(relation, NULL, by_columns), 'real', 0
          WHERE _primary_key(relation) && by_columns
          UNION ALL
          SELECT '{}', NULL, NULL WHERE _primary_key(relation) = '{}'
    ) found (columns, kind, rank)
    WHERE given IS NULL OR columns = given
    GROUP BY columns;

    PERFORM _scratch_as('_our_ids', format(
        'SELECT our_key::integer, %s AS place, id COLLATE "C"
         FROM (%s) given (place, ids), unnest(ids) WITH ORDINALITY listed (id, our_key) %s',
        CASE WHEN has_groups THEN 'min(place)' ELSE 'place' END,
        _select_sql(
            (SELECT format('row_number() OVER (), ARRAY[%s]', string_agg(
                 format('(%s)::text', _id_sql(columns)), ', ' ORDER BY our_key))
             FROM _our_keys), relation),
        CASE WHEN has_groups THEN 'GROUP BY our_key, id' END));
    ANALYZE _our_ids (our_key);
    -- Rows are numbered only in a table that has no id of its own.
    DELETE FROM _our_keys WHERE kind = 'position' AND EXISTS (
        SELECT FROM _our_keys k JOIN _id_candidates(relation) ON columns = ARRAY[id_column]
        WHERE (SELECT count(DISTINCT id) = count(*) FROM _our_ids WHERE our_key = k.our_key));
END $$;

-- Makes _their_ids and _readings. `their_key` is '' for their id, whose columns are `titles`.
CREATE OR REPLACE FUNCTION arealinterp._list_readings(side text, titles name[], is_given boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_their_ids', 'their_key text, theirs text, id text COLLATE "C"');
    INSERT INTO _their_ids
    SELECT '', id, id FROM _sought WHERE role = side
    UNION ALL
    -- That entry is no key: it names the terms of their id.
    SELECT key, id, value FROM _sought, jsonb_each_text(keys - 'id_columns') WHERE role = side;
    ANALYZE _their_ids (their_key);

    PERFORM _scratch('_readings', $columns$
        reading integer, our_key integer, their_key text, columns name[], words text,
        is_label boolean, is_serial boolean, is_named boolean, standing integer, overlooks text,
        matched bigint, verdict text, disputed text[]
        $columns$);
    INSERT INTO _readings
    WITH their_keys AS (
        -- Small whole numbers may count rows, so that they match by chance.
        SELECT their_key, coalesce(nullif(their_key, ''), array_to_string(titles, ',')) AS title,
               count(whole.value) < count(*) OR max(whole.value) > greatest(1000, 10 * count(*))
                   AS is_code
        FROM _their_ids,
        LATERAL (SELECT CASE WHEN length(id) BETWEEN 1 AND 9 AND (id NOT LIKE '0%' OR id = '0')
                              AND ltrim(id, '0123456789') = '' THEN id::integer END) whole (value)
        GROUP BY their_key
    ), repeats AS (
        SELECT our_key FROM _our_ids GROUP BY our_key HAVING count(DISTINCT id) < count(id))
    SELECT row_number() OVER (ORDER BY our_key, their_key), our_key, their_key, columns,
           CASE kind WHEN 'position' THEN 'the order of its rows'
                     ELSE format('"%s"', array_to_string(columns, ',')) END
               || CASE WHEN named OR coalesce(title, '') = '' THEN ''
                       ELSE format(' as "%s"', title) END,
           kind = 'label', serial, named,
           CASE WHEN kind = 'position' THEN 6
                WHEN our_key IN (TABLE repeats) AND (kind = 'label' OR NOT named) THEN 5
                WHEN serial OR 'id' IN (lower(columns[1]), lower(title)) AND NOT is_code
                    THEN CASE WHEN named THEN 3 ELSE 4 END
                WHEN named AND kind = 'real' THEN 1
                WHEN named OR is_code OR _name_stem(title) = _name_stem(columns[1]) THEN 2
                ELSE 4 END
    FROM _our_keys, their_keys,
    LATERAL (SELECT CASE their_key WHEN '' THEN is_named ELSE cardinality(columns) = 1
                        AND _plain_name(their_key) = _plain_name(columns[1]) END,
                    kind = 'surrogate' OR NOT is_code AND _is_surrogate_name(title) IS TRUE
    ) judged (named, serial)
    WHERE their_key = '' OR named OR is_code AND kind IN ('real', 'label');

    -- A real key of one name settles which columns are meant, and so does the user's word.
    DELETE FROM _readings WHERE NOT is_named AND EXISTS (
        SELECT FROM _readings WHERE standing = 1 OR is_given AND is_named);
END $$;

-- Adds to _links the pairs of rows that a reading gives. `patterns` are for _respelled.
CREATE OR REPLACE FUNCTION arealinterp._link(wanted integer, patterns text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this record;
    linked bigint;
BEGIN
    SELECT * INTO this FROM _readings WHERE reading = wanted;
    INSERT INTO _links
    SELECT wanted, place, o.id, theirs FROM _our_ids o JOIN _their_ids t
        ON _respelled(o.id, patterns) = _respelled(t.id, patterns)
    WHERE our_key = this.our_key AND their_key = this.their_key;
    GET DIAGNOSTICS linked = ROW_COUNT;
    UPDATE _readings SET matched = linked WHERE reading = wanted;
END $$;

-- The spelling that suits each term of a reading's ids, and all that these overlook.
CREATE OR REPLACE FUNCTION arealinterp._component_spellings(
    our integer, their text, terms integer, OUT patterns text[], OUT overlooks text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    SELECT array_agg(coalesce(pattern, '^$') ORDER BY term),
           string_agg(DISTINCT spelling.overlooks, ', or ')
    INTO patterns, overlooks
    FROM generate_series(1, terms) term LEFT JOIN _id_spelling(
        ARRAY(SELECT DISTINCT CASE terms WHEN 1 THEN id ELSE (_id_terms(id))[term] END
              FROM _our_ids WHERE our_key = our),
        ARRAY(SELECT DISTINCT CASE terms WHEN 1 THEN id ELSE (_id_terms(id))[term] END
              FROM _their_ids WHERE their_key = their)) spelling ON true;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._link_readings() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most bigint := least((SELECT max(place) FROM _our_ids),
                         (SELECT count(*) FROM _their_ids WHERE their_key = ''));
    this record;
    spelling record;
BEGIN
    PERFORM _scratch('_links', 'reading integer, place bigint, ours text, theirs text');
    FOR this IN SELECT reading FROM _readings LOOP
        PERFORM _link(this.reading);
    END LOOP;
    -- Other spellings are for readings that could still win, and for no row number: 1 is not 001.
    FOR this IN
        SELECT * FROM _readings r WHERE NOT is_serial AND standing < 6 AND matched < most
          AND NOT EXISTS (SELECT FROM _readings
                          WHERE matched = most AND standing <= least(r.standing, 2)
                            AND (standing < r.standing OR NOT r.is_named))
    LOOP
        SELECT * INTO spelling
        FROM _component_spellings(this.our_key, this.their_key, cardinality(this.columns));
        CONTINUE WHEN spelling.overlooks IS NULL;
        DELETE FROM _links WHERE reading = this.reading;
        PERFORM _link(this.reading, spelling.patterns);
        UPDATE _readings SET overlooks = spelling.overlooks WHERE reading = this.reading;
    END LOOP;
    ANALYZE _links (reading, place);
    -- Names are often respelled, so one that misses some rows is no better than a surrogate.
    UPDATE _readings SET standing = 3
    WHERE is_label AND standing = 2
      AND matched < (SELECT max(matched) FROM _readings WHERE standing <= 3);
END $$;
