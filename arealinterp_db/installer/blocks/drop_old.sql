-- Drops the private routines of another release, unless something is bound to them. Before the new
-- ones are written that is all of them, so that one can change its signature with no migration.
-- Never with CASCADE, which would take users' objects too.
DECLARE
    written xid;
    old text;
BEGIN
    IF to_regprocedure('arealinterp._fingerprint()') IS NULL THEN
        RETURN;
    ELSIF arealinterp._fingerprint() = {fingerprint} THEN
        written := (SELECT xmin FROM pg_proc WHERE oid = 'arealinterp._fingerprint'::regproc);
    END IF;
    WITH RECURSIVE unwritten AS (
        SELECT p.oid FROM pg_proc p JOIN pg_language l ON l.oid = prolang
        WHERE pronamespace = 'arealinterp'::regnamespace AND starts_with(proname, '_')
          AND lanname <> 'plpython3u'
          AND CASE WHEN {is_written} THEN NOT p.xmin = written ELSE written IS NULL END
    ), uses AS (
        SELECT CASE WHEN classid = refclassid THEN objid ELSE 0::oid END AS caller,
               refobjid AS called
        FROM pg_depend
        WHERE refclassid = 'pg_proc'::regclass AND refobjid IN (SELECT oid FROM unwritten)
    ), needed AS (
        SELECT called FROM uses WHERE caller NOT IN (SELECT oid FROM unwritten)
        UNION
        SELECT uses.called FROM uses JOIN needed ON caller = needed.called)
    SELECT string_agg(oid::regprocedure::text, ', ') INTO old FROM unwritten
    WHERE oid NOT IN (SELECT called FROM needed);
    IF old IS NOT NULL THEN
        EXECUTE 'DROP ROUTINE ' || old;
    END IF;
END
