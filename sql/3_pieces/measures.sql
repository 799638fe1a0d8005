-- The job's register of what has been measured, so that methods can share it.

-- The number of a measure, and whether it is new and so has to be taken.
CREATE OR REPLACE FUNCTION arealinterp._measure(
    wanted jsonb, OUT number integer, OUT is_new boolean)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _exists('_measures') THEN
        PERFORM _new_piece_table('_measures'), _new_piece_table('_amounts'),
                _new_piece_table('_patches');
    END IF;
    SELECT measure INTO number FROM _measures WHERE definition = wanted;
    is_new := NOT FOUND;
    IF is_new THEN
        INSERT INTO _measures SELECT count(*) + 1, wanted FROM _measures
        RETURNING measure INTO number;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._picked(settings jsonb, VARIADIC keys text[]) RETURNS jsonb
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT coalesce(jsonb_object_agg(key, value), '{}')
    FROM jsonb_each(settings) WHERE key = ANY (keys)
$$;
