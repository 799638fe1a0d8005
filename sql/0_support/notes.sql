-- Notes tell the user of each repair, skip and fallback: at once, and later in run_notes.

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

-- A part tells nobody. It keeps even the notes that concern no rows, which show their order.
CREATE OR REPLACE FUNCTION arealinterp._note_for_later(
    severity text, note_code text, words text, ids text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _notes SET count = cardinality(ids), sample_ids = ids
    WHERE message = words AND count = 0;
    INSERT INTO _notes
    SELECT count(*) + 1, severity, note_code, words, cardinality(ids), ids FROM _notes
    HAVING bool_or(message = words) IS NOT TRUE;
END $$;

-- `ids` are the rows concerned. If there are none, there is nothing to say.
CREATE OR REPLACE FUNCTION arealinterp._note(
    severity text, note_code text, words text, ids text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    sample text[];
BEGIN
    IF _is_part() THEN
        PERFORM _note_for_later(severity, note_code, words, ids);
        RETURN;
    ELSIF cardinality(ids) = 0 OR NOT _exists('_job') THEN  -- a report has no job
        RETURN;
    ELSIF EXISTS (SELECT FROM _notes WHERE message = words) THEN
        RETURN;
    END IF;
    sample := _first_ids(ids);
    INSERT INTO _notes
    SELECT count(*) + 1, severity, note_code, words, cardinality(ids), sample FROM _notes;
    PERFORM _tell(severity, concat(
        words, ' (' || cardinality(ids) || ' in all: ' || _listed(sample || ids[6:]) || ')'));
END $$;
