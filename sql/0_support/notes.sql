-- Notes tell the user of each repair, skip and fallback: at once, and later in run_notes.

CREATE OR REPLACE FUNCTION arealinterp._tell(severity text, sentence text) RETURNS void
LANGUAGE plpgsql PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF severity = 'warning' THEN
        RAISE WARNING USING ERRCODE = '01AI1', MESSAGE = sentence;
    ELSE
        RAISE NOTICE USING ERRCODE = '01AI1', MESSAGE = sentence;
    END IF;
END $$;

-- `ids` are the rows concerned. If there are none, there is nothing to say.
CREATE OR REPLACE FUNCTION arealinterp._note(
    severity text, note_code text, words text, ids text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    sentence text := concat(words, ' (' || cardinality(ids) || ' in all: ' || _listed(ids) || ')');
BEGIN
    IF NOT _exists('_job') THEN
        RETURN;  -- a report opens layers outside any job
    END IF;
    IF cardinality(ids) = 0 OR EXISTS (SELECT FROM _notes WHERE message = words) THEN
        RETURN;
    END IF;
    INSERT INTO _notes
    SELECT count(*) + 1, severity, note_code, words, cardinality(ids), ids[:5] FROM _notes;
    PERFORM _tell(severity, sentence);
END $$;
