-- An extension cannot take over what `install` or its script has made.
BEGIN
    IF to_regclass('arealinterp._version') IS NOT NULL AND NOT EXISTS (
        SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e'
                                AND objid = to_regclass('arealinterp._version'))
    THEN
        RAISE duplicate_object USING
            MESSAGE = 'the toolkit is in this database already, and not as an extension',
            HINT = 'Go on upgrading it with `arealinterp install` or its script.';
    END IF;
END
