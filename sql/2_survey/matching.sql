-- Matching the rows of a user's table ("ours") to the zones of a crosswalk or a result ("theirs").
-- The reading of best standing is taken, unless a rival pairs the rows differently.

-- The caller lists their zones in _sought. _matches gets each of them, with our id or NULL.
CREATE OR REPLACE FUNCTION arealinterp._start_matching() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _new_survey_table('_sought');
    SELECT _new_survey_table('_matches');
$$;

-- Gives their zones the other keys of the layer that they came from, as it is now.
CREATE OR REPLACE FUNCTION arealinterp._borrow_keys(side text, layer regclass, id_column name)
RETURNS void LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
DECLARE
    keys name[];
BEGIN
    IF EXISTS (SELECT FROM _key_candidates(layer)
               WHERE title = id_column AND (kind = 'surrogate' OR lower(title) = 'id'))
        AND _bad_ids(layer, ARRAY[id_column]) = '{}'
    THEN
        keys := _other_keys(layer, ARRAY[id_column]);
        EXECUTE format(
            'UPDATE _sought s SET keys = coalesce(lent.keys || s.keys, lent.keys, s.keys)
             FROM (SELECT %I::text, %s FROM %s given) lent (id, keys)
             WHERE s.role = $1 AND s.id = lent.id',
            id_column, _keys_sql(keys), _rows_sql(layer, keys || id_column))
        USING side;
    END IF;
END $$;

-- Refuses ids that differ only by zeros which could not safely be overlooked.
CREATE OR REPLACE FUNCTION arealinterp._refuse_lost_zeros(chosen integer, sides text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zeros text[] := (SELECT array_fill('^0+'::text, ARRAY[greatest(cardinality(columns), 1)])
                     FROM _readings WHERE reading = chosen);
BEGIN
    PERFORM _refuse_rows(
        ARRAY(SELECT format('%s for %s', o.id, t.id)
              FROM _readings JOIN _our_ids o USING (our_key) JOIN _their_ids t USING (their_key)
              WHERE reading = chosen AND _respelled(o.id, zeros) = _respelled(t.id, zeros)
                AND NOT EXISTS (SELECT FROM _links WHERE reading = chosen AND place = o.place)
                AND NOT EXISTS (SELECT FROM _links WHERE reading = chosen AND theirs = t.theirs)
              ORDER BY 1),
        format('ids have lost their leading zeros, so %s differ', sides),
        'They were probably read as numbers. Load them as text (--text-columns), '
        'or restore the zeros with lpad in a view.');
END $$;

-- For when even the best reading matches nothing.
CREATE OR REPLACE FUNCTION arealinterp._fail_unmatched(
    best integer, side text, sides text, other_side text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    our_ids text[] := ARRAY(
        SELECT id FROM _readings JOIN _our_ids USING (our_key) WHERE reading = best LIMIT 3);
    their_ids text[] := ARRAY(
        SELECT id FROM _readings JOIN _their_ids USING (their_key) WHERE reading = best LIMIT 3);
    our_parts integer := cardinality(_id_terms(our_ids[1]));
    their_parts integer := cardinality(_id_terms(their_ids[1]));
    samples text := format('The %s has %s, and the %s has %s.', side, _listed(our_ids), other_side,
                           _listed(their_ids));
BEGIN
    IF our_parts <> their_parts THEN
        PERFORM _fail('data_exception',
            format('%s have ids of different numbers of columns: %s and %s',
                   sides, our_parts, their_parts),
            format('%s Name as many columns in %s_id as the %s''s id has, with commas between '
                   'them, or join the parts in a view.', samples, side, other_side));
    END IF;
    PERFORM _fail('data_exception', sides || ' have no id in common',
        format('%s Name the right %s in %s_id.', samples,
               CASE WHEN our_parts > 1 THEN 'columns, in the same order,' ELSE 'column' END, side));
END $$;

-- Returns the reading to use. `ours` and `theirs` are what messages call the two sides.
CREATE OR REPLACE FUNCTION arealinterp._choose_reading(
    side text, ours text, theirs text, is_their_layer boolean, are_numbered boolean,
    has_groups boolean)
RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    sides constant text := format('the %s and the %s', ours, theirs);
    best record;
    other record;
    chosen integer;
BEGIN
    UPDATE _readings r SET verdict = judged.verdict, disputed = judged.disputed
    FROM _judge_readings() judged WHERE judged.reading = r.reading;
    SELECT * INTO best FROM _readings WHERE verdict = 'best';
    IF best.matched < (SELECT count(*) FROM _their_ids WHERE their_key = best.their_key)
        AND NOT best.is_serial
    THEN
        PERFORM _refuse_lost_zeros(best.reading, sides);
    END IF;
    IF coalesce(best.matched, 0) = 0 THEN
        PERFORM _fail_unmatched(best.reading, side, sides, theirs);
    END IF;

    chosen := best.reading;
    FOR other IN SELECT * FROM _readings WHERE verdict <> 'best' ORDER BY reading DESC LOOP
        IF other.verdict = 'same' THEN
            -- It makes no difference, so the result keeps the id that interpolate would give it.
            -- With groups it may, since only the first row of each zone has been paired.
            IF other.their_key = '' AND other.overlooks IS NULL AND NOT has_groups AND (
                other.is_named OR NOT best.is_named AND other.reading < chosen)
            THEN
                chosen := other.reading;
            END IF;
        ELSIF other.verdict = 'rival' THEN
            PERFORM _fail('data_exception',
                format('the %s matches the %s both by %s and by %s, which pair the rows '
                       'differently%s', ours, theirs, best.words, other.words,
                       ': ' || nullif(_listed(other.disputed), 'none')),
                format('Name the right column in %s_id.', side));
        ELSIF other.standing > best.standing AND (other.is_named OR other.our_key = 1)
            AND best.standing <= 2 AND other.their_key = ''
        THEN
            PERFORM _note('notice', 'matched_by_key', format(
                'The %s was matched to the %s by %s. Matching by %s would pair the rows '
                'differently.', ours, theirs, best.words, other.words));
        END IF;
    END LOOP;

    IF best.standing = 6 OR are_numbered AND best.their_key = '' THEN
        PERFORM _note('warning', 'matched_by_position', format(
            'Numbered rows match the %s only if they are in the order that they had for it.',
            theirs));
    ELSIF best.is_serial AND NOT is_their_layer THEN
        PERFORM _note('warning', 'matched_by_serial', format(
            'The %s was matched to the %s by %s, which only numbers rows. That is right only if '
            'both were numbered alike. Name the column that identifies the zones in %s_id.',
            ours, theirs, best.words, side));
    END IF;
    PERFORM _note('warning', 'ids_respelled',
        format('The ids of %s were matched without %s.', sides, overlooks),
        ARRAY(SELECT format('%s for %s', l.ours, t.id)
              FROM _links l JOIN _their_ids t ON t.theirs = l.theirs AND t.their_key = r.their_key
              WHERE l.reading = chosen AND l.ours <> t.id ORDER BY 1))
    FROM _readings r WHERE reading = chosen AND overlooks IS NOT NULL;
    RETURN chosen;
END $$;

-- Fills _matches for one side, and returns the table's id columns. `titles` name their id: NULL if
-- that is not known, and empty if their rows were numbered. `their_layer` is the table that their
-- zones came from. `data_columns` are being moved or scored, and so are no keys.
CREATE OR REPLACE FUNCTION arealinterp._match_ids(
    side text, relation regclass, given text, theirs text, titles name[], their_layer regclass,
    data_columns text[] DEFAULT NULL, by_columns name[] DEFAULT '{}')
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    is_vouched boolean := given IS NOT NULL OR relation IS NOT DISTINCT FROM their_layer;
    chosen integer;
    id_columns name[];
BEGIN
    PERFORM _read_our_keys(relation, _find_label_columns(relation, given), titles, data_columns,
                           by_columns);
    PERFORM _list_readings(side, titles, given IS NOT NULL);
    PERFORM _link_readings();
    chosen := _choose_reading(side, format('%s %s', side, _qualified(relation)), theirs, is_vouched,
                              titles = '{}', by_columns <> '{}');
    INSERT INTO _matches
    SELECT side, s.id, l.ours FROM _sought s
    LEFT JOIN _links l ON l.reading = chosen AND l.theirs = s.id WHERE s.role = side;
    ANALYZE _matches;
    SELECT columns INTO id_columns FROM _readings WHERE reading = chosen;
    PERFORM _drop('_our_keys', '_our_ids', '_their_ids', '_readings', '_links');
    RETURN id_columns;
END $$;

-- Matches the truth to the result, and returns the truth's id columns. A result keeps only one id
-- of its targets, so if that is a surrogate, their layer is asked for the real keys.
CREATE OR REPLACE FUNCTION arealinterp._match_truths(
    result_table regclass, titles name[], keys name[], truth regclass, truth_column text,
    given_id text, is_id_given boolean)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer regclass := _layer_of_run(_current_run(result_table), 'target');
BEGIN
    PERFORM _check_readable('truth', truth);
    PERFORM _start_matching();
    EXECUTE format('INSERT INTO _sought SELECT ''truth'', id::text, %s FROM _target_rows',
                   _kept_keys_sql(keys));
    IF layer <> truth AND cardinality(titles) = 1 AND NOT is_id_given THEN
        PERFORM _borrow_keys('truth', layer, titles[1])
        WHERE _may_open(_current_run(result_table), layer);
    END IF;
    RETURN _match_ids('truth', truth, given_id, 'result', titles,
        CASE truth WHEN result_table THEN truth ELSE layer END, ARRAY[truth_column]);
END $$;
