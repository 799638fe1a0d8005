-- Before November 2023, pg_dump wrote out an extension's policies, which its script also makes. So
-- that a restore does not fail on them, their names end in a mark of this installation. The marks
-- come off for the migrations, and the twins that such a restore has left are dropped.
DECLARE
    is_marked constant boolean := {is_marked};
    mark constant text := ' ' || left(gen_random_uuid()::text, 8);
    change text;
BEGIN
    FOR change IN
        SELECT CASE WHEN row_number() OVER (PARTITION BY polrelid, plain ORDER BY p.oid) > 1
                    THEN format('DROP POLICY %I ON %s', polname, polrelid::regclass)
                    WHEN polname <> wanted
                    THEN format('ALTER POLICY %I ON %s RENAME TO %I',
                                polname, polrelid::regclass, wanted) END
        FROM pg_policy p JOIN pg_class c ON c.oid = polrelid,
             regexp_replace(polname, ' [0-9a-f]+$', '') plain,
             concat(plain, CASE WHEN is_marked THEN mark END) wanted
        WHERE relnamespace = 'arealinterp'::regnamespace AND starts_with(relname, '_run')
          AND starts_with(polname, 'own_')
        ORDER BY p.oid DESC
    LOOP
        CONTINUE WHEN change IS NULL;
        EXECUTE change;
    END LOOP;
END
