DECLARE
    revision text;
BEGIN
    IF to_regclass('arealinterp._version') IS NOT NULL THEN
        SELECT version_num INTO revision FROM arealinterp._version;
    END IF;
    IF revision > {newest} THEN
        RAISE feature_not_supported USING
            MESSAGE = format('the catalog has format %s, newer than this package', revision),
            HINT = 'Upgrade the package. Nothing was changed.';
    ELSIF coalesce(revision, 'base') = {before} THEN
        EXECUTE {statements};
    END IF;
END
