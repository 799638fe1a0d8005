-- Whether this role may touch a table without lending its rights to another role's code.

-- A role is trusted if it has this one's rights already.
CREATE OR REPLACE FUNCTION arealinterp._is_trusted(role oid) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN pg_has_role(role, (SELECT oid FROM pg_roles WHERE rolname = current_user), 'USAGE');

-- Whether a table has a column of a user's type, whose casts and checks are code too.
CREATE OR REPLACE FUNCTION arealinterp._has_users_types(relation regclass) RETURNS boolean
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT EXISTS (
        SELECT FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
        WHERE attrelid = relation AND NOT _is_trusted(typowner))
$$;

-- What would run if rows were written to a table. Even an expression of built-in functions can
-- run any query.
CREATE OR REPLACE FUNCTION arealinterp._code_on_writing(relation regclass) RETURNS text[]
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT format('trigger %I', tgname) FROM pg_trigger
        WHERE tgrelid = relation AND NOT tgisinternal
        UNION ALL
        SELECT format('rule %I', rulename) FROM pg_rewrite WHERE ev_class = relation
        UNION ALL
        SELECT format('policy %I', polname) FROM pg_policy
        WHERE polrelid = relation AND row_security_active(relation)
        UNION ALL
        SELECT format('constraint %I', conname) FROM pg_constraint
        WHERE conrelid = relation AND contype = 'c'
           OR confrelid = relation AND ARRAY[confdeltype, confupdtype] && '{c, n, d}'
           OR contype = 'f' AND relation IN (conrelid, confrelid)
              AND (_runs_users_code(conrelid) OR _runs_users_code(confrelid))
        UNION ALL
        SELECT format('index %s', indexrelid::regclass) FROM pg_index
        WHERE indrelid = relation AND num_nonnulls(indexprs, indpred) > 0
        UNION ALL
        SELECT format('statistics %I', stxname) FROM pg_statistic_ext
        WHERE stxrelid = relation AND stxexprs IS NOT NULL
        UNION ALL
        SELECT format('generated column %I', attname) FROM pg_attribute
        WHERE attrelid = relation AND attgenerated <> '' AND NOT attisdropped
        UNION ALL
        SELECT format('table %s', _qualified(relative)) FROM pg_inherits,
            LATERAL (VALUES (inhparent), (inhrelid)) family (relative)
        WHERE relation IN (inhparent, inhrelid) AND relative <> relation)
$$;

-- Refuses to write another role's table if that would run its code.
CREATE OR REPLACE FUNCTION arealinterp._refuse_owners_code(relation regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    owner oid := (SELECT relowner FROM pg_class WHERE oid = relation);
BEGIN
    IF NOT _is_trusted(owner) THEN
        -- None can be added from now on.
        EXECUTE format('LOCK TABLE ONLY %s IN ROW EXCLUSIVE MODE', _qualified(relation));
        PERFORM _fail('insufficient_privilege',
            format('%s belongs to role %s, whose code would run with the rights of role %I: %s',
                   _qualified(relation), owner::regrole, current_user, _listed(code)),
            'It was left as it is. Use refresh, which has the owner''s rights, or make this call '
            'as the owner.')
        FROM _code_on_writing(relation) code WHERE code <> '{}';
    END IF;
END $$;
