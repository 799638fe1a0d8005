-- The job's register of what has been measured or worked out, so that methods can share it.

-- The number of a measure, whether it is new and so has to be taken, and what was kept of it.
CREATE OR REPLACE FUNCTION arealinterp._measure(
    wanted jsonb, OUT number integer, OUT is_new boolean, OUT outcome jsonb)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_measures', once => true);
    SELECT measure, kept INTO number, outcome FROM _measures WHERE definition = wanted;
    is_new := NOT FOUND;
    IF is_new THEN
        INSERT INTO _measures SELECT count(*) + 1, wanted FROM _measures
        RETURNING measure INTO number;
    END IF;
END $$;

-- Keeps a small outcome with its measure, and returns it.
CREATE OR REPLACE FUNCTION arealinterp._keep_outcome(number integer, outcome jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _measures SET kept = outcome WHERE measure = number;
    RETURN outcome;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._picked(settings jsonb, VARIADIC keys text[]) RETURNS jsonb
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT coalesce(jsonb_object_agg(key, value), '{}')
    FROM jsonb_each(settings) WHERE key = ANY (keys)
$$;
