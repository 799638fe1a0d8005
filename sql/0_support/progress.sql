-- Saying how far a job has come.

CREATE OR REPLACE FUNCTION arealinterp._progress_name(stage text, done float8) RETURNS text
LANGUAGE sql STABLE RETURN format('arealinterp: %s (%s%%)', stage, round(100 * done));

-- Other sessions see application_name at once, which is not true of any table. A client that draws
-- a bar asks for messages as well.
CREATE OR REPLACE FUNCTION arealinterp._progress(stage text, done float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF starts_with(current_setting('application_name'), 'arealinterp part') THEN
        RETURN;
    END IF;
    PERFORM set_config('application_name', _progress_name(stage, done), true);
    IF current_setting('arealinterp.report_progress', true) = 'on' THEN
        RAISE INFO USING ERRCODE = '01AI0', MESSAGE = stage, DETAIL = done;
    END IF;
END $$;
