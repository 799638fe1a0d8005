-- Notes tell the user of each repair, skip and fallback: as the job ends, and in run_notes.

CREATE OR REPLACE FUNCTION arealinterp._tell(severity text, sentence text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF severity = 'warning' THEN
        RAISE WARNING USING ERRCODE = '01AI1', MESSAGE = sentence;
    ELSE
        RAISE NOTICE USING ERRCODE = '01AI1', MESSAGE = sentence;
    END IF;
END $$;

-- The first few ids. Their order is their own, so that it is the same however they were found.
CREATE OR REPLACE FUNCTION arealinterp._first_ids(ids text[]) RETURNS text[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT id FROM unnest(ids) id
                 ORDER BY length(id) - length(ltrim(id, '(0123456789')), id COLLATE "C" LIMIT 5)
$$;

-- `ids` are the rows concerned. If there are none, there is nothing to say.
CREATE OR REPLACE FUNCTION arealinterp._note(
    severity text, note_code text, words text, ids text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    INSERT INTO _notes SELECT 0, count(*) + 1, severity, note_code, words, _note.ids FROM _notes;
END $$;

-- The notes that have something to say, each once, as run_notes has them.
CREATE OR REPLACE FUNCTION arealinterp._said()
RETURNS TABLE (place bigint, level text, code text, message text, count bigint, sample_ids text[])
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT row_number() OVER (ORDER BY position), n.level, n.code, n.message,
           cardinality(ids)::bigint, _first_ids(ids)
    FROM (SELECT DISTINCT ON (made.message) * FROM _notes made
          WHERE ids IS DISTINCT FROM '{}' ORDER BY made.message, position) n;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._tell_notes() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _tell(level, concat(message, ' (' || count || ' in all: ' || _listed(sample_ids)
        || CASE WHEN count > 5 THEN format(' and %s more', count - 5) ELSE '' END || ')'))
    FROM _said();
END $$;

-- The messages of all parts in one order. Each part has some of them, in the order of one run.
CREATE OR REPLACE FUNCTION arealinterp._merged_order() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    merged text[] := '{}';
    sequence text[];
    words text;
    place integer;
BEGIN
    FOR sequence IN
        SELECT array_agg(message ORDER BY position) AS messages FROM _notes WHERE part > 0
        GROUP BY part ORDER BY count(*) DESC, messages
    LOOP
        place := 0;
        FOREACH words IN ARRAY sequence LOOP
            IF words <> ALL (merged) THEN
                merged := merged[:place] || words || merged[place + 1:];
            END IF;
            place := array_position(merged, words);
        END LOOP;
    END LOOP;
    RETURN merged;
END $$;

-- Makes the parts' notes the job's own. A row that several have noted counts once.
CREATE OR REPLACE FUNCTION arealinterp._merge_notes() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    merged constant text[] := _merged_order();
BEGIN
    WITH taken AS (DELETE FROM _notes WHERE part > 0 RETURNING *
    ), said AS (
        SELECT DISTINCT ON (message, part) * FROM taken
        ORDER BY message, part, ids = '{}', position)
    INSERT INTO _notes
    SELECT 0, (SELECT count(*) FROM _notes WHERE part = 0) + array_position(merged, message),
           min(level), min(code), message, CASE WHEN count(ids) = count(*) THEN ARRAY(
               SELECT id FROM (SELECT DISTINCT id, row_number() OVER (PARTITION BY part, id)
                               FROM said, unnest(ids) id WHERE message = s.message) occurrences) END
    FROM said s GROUP BY message;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._sign_notes(signer integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _notes SET part = signer WHERE true;
END $$;
