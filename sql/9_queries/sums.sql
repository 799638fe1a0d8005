-- What the portions of one area add up to, and what is suspect among their values.

-- `ends` are the lowest of a band's cells under the area, the negative nearest to 0, and the
-- highest. A code is judged among all the cells of the tiles, since an area may hold little else.
CREATE OR REPLACE FUNCTION arealinterp._check_cells(
    question arealinterp._question, tiles arealinterp._tile[], ends float8[], is_basis boolean)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    kind constant text := CASE WHEN is_basis THEN 'extensive' ELSE question.kind END;
    band integer;
    codes float8[];
BEGIN
    IF _may_hold_placeholders(ends[1], ends[2], ends[3], kind) IS NOT TRUE THEN
        RETURN;
    END IF;
    band := _band_named(question.layer, question.bands,
                        CASE WHEN is_basis THEN question.basis ELSE question.variable END);
    IF _is_absurd(ends[1]) OR _is_absurd(ends[3]) THEN
        PERFORM _fail('data_exception',
            format('band %s of the %s holds numbers beyond 1e30', band, (question.layer).label),
            'Such a value means "no data". Say so with ST_SetBandNoDataValue, or load with '
            '--null-values.');
    END IF;
    codes := _placeholders(ARRAY(
        SELECT _finite(unnest(CASE WHEN is_basis THEN bases ELSE cells END)) FROM unnest(tiles)),
        kind);
    IF codes IS NOT NULL THEN
        PERFORM _tell('warning',
            _band_placeholder_words(question.layer, band, array_agg(DISTINCT code ORDER BY code)))
        FROM unnest(tiles) tile, _cells_under(question, tile),
             coalesce(CASE WHEN is_basis THEN basis ELSE value END) code
        WHERE code = ANY (codes) HAVING count(*) > 0;
    END IF;
END $$;

-- `numbers` are those of one column, in the zones that the area overlaps.
CREATE OR REPLACE FUNCTION arealinterp._check_numbers(label text, kind text, numbers float8[])
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM unnest(numbers) number WHERE _is_absurd(number)) THEN
        PERFORM _fail('data_exception', format('column %s holds numbers beyond 1e30', label),
            'Such a value usually means "no data". Make it NULL in a view, or load with '
            '--null-values.');
    END IF;
    PERFORM _tell('warning', _placeholder_words('Column ' || label, codes))
    FROM _placeholders(numbers, kind) codes WHERE codes IS NOT NULL;
END $$;

-- Whether the extremes of a few zones are worth a closer look. So few cannot show 255 to be a code.
CREATE OR REPLACE FUNCTION arealinterp._are_suspect(lowest float8, highest float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lowest < 0 OR highest >= 9999 AND _placeholder_gap(highest) > 0;

-- The count or the rate, by the rules of _sum_sql and _mean_sql.
CREATE OR REPLACE FUNCTION arealinterp._sum_up(
    question arealinterp._question, portions arealinterp._portion[])
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    label constant text := format('"%s" of the %s', question.variable, (question.layer).label);
    answer float8;
    gaps bigint;
    has_suspect_values boolean;
    has_suspect_basis boolean;
BEGIN
    SELECT sum(weight * value), _are_suspect(min(value), max(value)),
           _are_suspect(min(basis), max(basis)),
           count(*) FILTER (WHERE weight <> 0
                              AND (value IS NULL OR basis IS NULL AND question.basis IS NOT NULL))
    INTO answer, has_suspect_values, has_suspect_basis, gaps FROM unnest(portions);
    IF has_suspect_values AND (question.layer).kind <> 'raster' THEN
        PERFORM _check_numbers(label, question.kind, array_agg(value)) FROM unnest(portions);
    END IF;
    IF has_suspect_basis AND (question.layer).kind <> 'raster' THEN
        PERFORM _check_numbers(format('"%s" of the %s', question.basis, (question.layer).label),
                               'extensive', array_agg(basis)) FROM unnest(portions);
    END IF;
    IF question.kind = 'intensive' THEN
        SELECT coalesce(
            sum(weight * basis * value) / nullif(sum(weight * basis), 0),
            sum(mass * value) / nullif(sum(mass), 0),
            sum(abs(sign(weight)) * area * value) / nullif(sum(abs(sign(weight)) * area), 0))
        INTO answer FROM unnest(portions) WHERE value IS NOT NULL;
    END IF;

    IF gaps = 0 THEN
        RETURN answer;
    ELSIF question.missing = 'error' THEN
        PERFORM _fail('data_exception',
            format('column %s, or its basis, is missing in %s zones of the area', label, gaps),
            'Fill them in, or set missing to ''skip'' or ''propagate''.');
    END IF;
    PERFORM _tell('warning', format(
        'Column %s, or its basis, is missing in zones of the area, which %s (%s in all).', label,
        CASE question.missing WHEN 'skip' THEN 'were left out' ELSE 'make it NULL' END, gaps));
    RETURN CASE question.missing WHEN 'skip' THEN answer END;
END $$;
