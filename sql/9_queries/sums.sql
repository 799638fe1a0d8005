-- What the portions of one area add up to, and what is suspect among their values.

-- Looks closely at a band whose extremes under the area are suspect. A code is judged among all the
-- cells of the tiles, since an area may hold little else.
CREATE OR REPLACE FUNCTION arealinterp._check_cells(
    question arealinterp._question, tiles arealinterp._tile[], lowest float8, highest float8,
    is_basis boolean)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    band constant integer :=
        _band_of(CASE WHEN is_basis THEN question.basis ELSE question.variable END);
    codes float8[];
BEGIN
    PERFORM _refuse_absurd_band(question.layer, band, lowest, highest);
    codes := _placeholders(ARRAY(
        SELECT _finite(unnest(CASE WHEN is_basis THEN bases
                                   ELSE array_replace(cells, nodata, NULL) END))
        FROM unnest(tiles)), CASE WHEN is_basis THEN 'extensive' ELSE question.kind END);
    PERFORM _tell('warning',
        _band_placeholder_words(question.layer, band, array_agg(DISTINCT code ORDER BY code)))
    FROM unnest(tiles) tile, _cells_under(question, tile),
         coalesce(CASE WHEN is_basis THEN basis ELSE value END) code
    WHERE codes IS NOT NULL AND code = ANY (codes) HAVING count(*) > 0;
END $$;

-- `numbers` are those of one column, in the zones that the area overlaps.
CREATE OR REPLACE FUNCTION arealinterp._check_numbers(
    layer arealinterp._layer, title text, kind text, numbers float8[])
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    label constant text := format('"%s" of the %s', title, layer.label);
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

CREATE OR REPLACE FUNCTION arealinterp._report_gaps(question arealinterp._question, gaps bigint)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    label constant text :=
        format('"%s" of the %s, or its basis,', question.variable, (question.layer).label);
BEGIN
    IF question.missing = 'error' THEN
        PERFORM _fail('data_exception',
            format('column %s is missing in %s zones of the area', label, gaps),
            'Fill them in, or set missing to ''skip'' or ''propagate''.');
    END IF;
    PERFORM _tell('warning', format(
        'Column %s is missing in zones of the area, which %s (%s in all).', label,
        CASE question.missing WHEN 'skip' THEN 'were left out' ELSE 'make it NULL' END, gaps));
END $$;

-- The count or the rate, by the SQL that a run adds up its moves with. That is written in on
-- install, since to plan it at every call would take longer than the sum.
DO $install$ BEGIN EXECUTE format($routine$
CREATE OR REPLACE FUNCTION arealinterp._sum_up(
    question arealinterp._question, portions arealinterp._portion[])
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    answer float8;
    gaps bigint;
    are_suspect boolean;
BEGIN
    SELECT sum(%s), %s, _are_suspect(min(v1), max(v1)) OR _are_suspect(min(v2), max(v2))
    INTO answer, gaps, are_suspect FROM unnest(portions) moves (id, v1, v2);
    IF are_suspect AND (question.layer).kind <> 'raster' THEN
        PERFORM _check_numbers(question.layer, question.variable, question.kind, array_agg(value)),
                _check_numbers(question.layer, question.basis, 'extensive', array_agg(basis))
        FROM unnest(portions);
    END IF;
    IF question.kind = 'intensive' THEN
        SELECT %s INTO answer FROM unnest(portions) moves (id, v1, v2);
    END IF;
    IF gaps > 0 THEN
        PERFORM _report_gaps(question, gaps);
    END IF;
    RETURN CASE WHEN gaps = 0 OR question.missing = 'skip' THEN answer END;
END $$
$routine$, _moved_sql(1), _gaps_sql('v1, CASE WHEN question.basis IS NULL THEN 0 ELSE v2 END'),
    _rate_sql(1, 'v1 IS NOT NULL', basis => 2));
END $install$;
