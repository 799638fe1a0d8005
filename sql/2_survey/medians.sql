-- The argument `medians`: bins of counts, and the values that bound them.

-- Checks the argument, and returns the bins that it names.
CREATE OR REPLACE FUNCTION arealinterp._named_bins(medians jsonb) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    form constant text := 'Write it as {"income": {"columns": ["under_25k", "to_50k", "over_50k"], '
                          '"breaks": [0, 25000, 50000, null]}}.';
    median record;
    bins text[] := '{}';
    breaks float8[];
BEGIN
    IF medians IS NULL THEN
        RETURN bins;
    END IF;
    PERFORM _require(
        jsonb_typeof(medians) = 'object', format('medians cannot be %s', medians), form);
    FOR median IN SELECT key, value FROM jsonb_each(medians) LOOP
        PERFORM _require(
            CASE WHEN jsonb_typeof(median.value -> 'columns') = 'array'
                      AND jsonb_typeof(median.value -> 'breaks') = 'array'
                THEN median.key <> '' AND median.value - '{columns, breaks}'::text[] = '{}'
                    AND median.value -> 'columns' <> '[]'
                    AND NOT median.value @? 'strict $.columns[*] ? (@.type() != "string")'
                    AND NOT median.value @? 'strict $.breaks[*] ? (@.type() != "null"
                        && (@.type() != "number" || @.abs() > 1e30))' END,
            format('the median "%s" cannot be %s', median.key, left(median.value::text, 200)),
            form);
        breaks := ARRAY(SELECT _as_float(bound::numeric)
                        FROM unnest(_texts(median.value -> 'breaks')) bound);
        PERFORM _require(cardinality(breaks) = jsonb_array_length(median.value -> 'columns') + 1,
            format('the median "%s" has %s columns and %s breaks', median.key,
                   jsonb_array_length(median.value -> 'columns'), cardinality(breaks)),
            'Give one more break than columns. The first or the last is null if its bin is open.');
        PERFORM _require(
            bool_and(coalesce(low < high, (low IS NULL AND place = 1)
                                          <> (high IS NULL AND place = cardinality(breaks) - 1))),
            format('the breaks of the median "%s" are out of order: %s', median.key,
                   median.value -> 'breaks'),
            'List the bins from lowest to highest. Only the first or the last break can be null.')
        FROM unnest(trim_array(breaks, 1), breaks[2:]) WITH ORDINALITY bounds (low, high, place);
        bins := bins || _texts(median.value -> 'columns');
    END LOOP;
    RETURN bins;
END $$;

-- The counts to move: those that were named, and then any other bins.
CREATE OR REPLACE FUNCTION arealinterp._with_bins(
    relation regclass, extensive text[], medians jsonb)
RETURNS text[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT extensive || array_agg(bin ORDER BY place)
    FROM (SELECT _find_number_column(relation, given)::text AS bin, min(place) AS place
          FROM unnest(_named_bins(medians)) WITH ORDINALITY named (given, place)
          GROUP BY bin) bins
    WHERE bin <> ALL (ARRAY(SELECT _find_column(relation, unnest(extensive))::text))
$$;

CREATE OR REPLACE FUNCTION arealinterp._list_medians(relation regclass, medians jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_survey_table('_medians');
    INSERT INTO _medians
    SELECT place, key,
           ARRAY(SELECT (SELECT min(variable) FROM _variables WHERE title = actual)
                 FROM unnest(_texts(value -> 'columns')) WITH ORDINALITY named (given, rank),
                      _find_column(relation, given) actual ORDER BY rank),
           ARRAY(SELECT _as_float(bound::numeric) FROM unnest(_texts(value -> 'breaks')) bound)
    FROM jsonb_each(medians) WITH ORDINALITY asked (key, value, place);
    PERFORM _require(false, format('the median "%s" names a column twice', title),
                     'Give each bin a column of its own.')
    FROM _medians WHERE cardinality(bins) > (SELECT count(DISTINCT bin) FROM unnest(bins) bin);
    UPDATE _variables SET bin_of = m.title FROM _medians m WHERE variable = ANY (bins);
END $$;

-- For a bin that has negative values, which `ids` name.
CREATE OR REPLACE FUNCTION arealinterp._refuse_negative_bin(median text, label text, ids text[])
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _refuse_rows(ids,
        format('%s is a bin of the median "%s", and is negative', label, median),
        'If these values mean "not available", make them NULL in a view, or load with '
        '--null-values.')
$$;
