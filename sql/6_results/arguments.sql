-- Arguments that several routines take. Each check returns NULL for the default, which is then left
-- out of the call that is recorded.

CREATE OR REPLACE FUNCTION arealinterp._checked_min_overlap(given float8) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(given >= 0 AND given < 1, format('min_overlap cannot be %s', given),
        'Give a share from 0 up to 1, such as 0.01 for 1%.')
    WHERE given <> 0;
    RETURN nullif(given, 0);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._checked_moe_rule(given text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('moe_rule', given, 'all', 'census');
    RETURN nullif(given, 'all');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._checked_confidence(given float8) RETURNS float8
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(given > 0 AND given < 1, format('confidence cannot be %s', given),
        'Give a share between 0 and 1, such as 0.9 for 90%.');
    RETURN given;
END $$;
