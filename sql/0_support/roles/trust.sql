-- Whether this role may touch a table without lending its rights to another role's code.

-- A role is trusted if it has this one's rights already.
CREATE OR REPLACE FUNCTION arealinterp._is_trusted(role oid) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN pg_has_role(role, quote_ident(current_user)::regrole, 'USAGE');

-- Whether the expressions of a view, a check or an index only calculate. Some built-in functions
-- can run any query, and no dependency on them is recorded, so the tree itself is read. Being
-- immutable is not enough, since ST_MapAlgebraExpr is, and runs text. A user's type has code too,
-- in its casts and checks.
CREATE OR REPLACE FUNCTION arealinterp._is_inert(catalog regclass, object oid, tree text)
RETURNS boolean LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT NOT EXISTS (
        SELECT FROM regexp_matches(tree, ':(?:funcid|opfuncid|aggfnoid|winfnoid) ([0-9]+)', 'g') id
        JOIN pg_proc p ON p.oid = id[1]::oid
        WHERE provolatile <> 'i' OR p.oid >= 16384 AND NOT EXISTS (  -- neither built in nor these
            SELECT FROM pg_depend JOIN pg_extension e ON e.oid = refobjid AND deptype = 'e'
            WHERE classid = 'pg_proc'::regclass AND objid = p.oid
              AND (extname = 'postgis' OR extname = 'postgis_raster' AND proname = 'st_convexhull'))
        UNION ALL
        SELECT FROM pg_depend
        LEFT JOIN pg_type t ON refclassid = t.tableoid AND t.oid = refobjid
        LEFT JOIN pg_operator o ON refclassid = o.tableoid AND o.oid = refobjid
        WHERE classid = catalog AND objid = object
          AND NOT _is_trusted(coalesce(typowner, oprowner)))
$$;

-- Whether reading a table or a view would run the code of no role but trusted ones. The planner
-- works out what it can of a table's indexes, checks, statistics and partition key.
CREATE OR REPLACE FUNCTION arealinterp._is_safe_to_read(relation regclass) RETURNS boolean
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    WITH RECURSIVE reached (member) AS (
        SELECT relation::oid
        UNION
        SELECT next FROM reached JOIN pg_class c ON c.oid = member, LATERAL (
            SELECT refobjid FROM pg_rewrite rule
            JOIN pg_depend ON classid = rule.tableoid AND objid = rule.oid
            WHERE relkind = 'v' AND ev_class = member AND refclassid = c.tableoid
            UNION ALL SELECT inhrelid FROM pg_inherits WHERE inhparent = member) read (next))
    SELECT bool_and(_is_trusted(relowner) OR (relkind = 'v' OR NOT _runs_users_code(member)) AND (
        SELECT bool_and(_is_inert(catalog, object, tree)) FROM (
            SELECT c.tableoid, member, (SELECT partexprs::text FROM pg_partitioned_table
                                        WHERE partrelid = member)
            UNION ALL SELECT tableoid, oid, ev_action::text FROM pg_rewrite
                      WHERE ev_class = member AND relkind = 'v'
            UNION ALL SELECT c.tableoid, indexrelid, concat(indexprs, indpred) FROM pg_index
                      WHERE indrelid = member
            UNION ALL SELECT tableoid, oid, conbin::text FROM pg_constraint WHERE conrelid = member
            UNION ALL SELECT tableoid, oid, stxexprs::text FROM pg_statistic_ext
                      WHERE stxrelid = member) expressions (catalog, object, tree)))
    FROM reached JOIN pg_class c ON oid = member
$$;

-- What would run if rows were written to a table.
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
              AND NOT _is_inert('pg_constraint', oid, conbin::text)
           OR confrelid = relation AND ARRAY[confdeltype, confupdtype] && '{c, n, d}'
           OR contype = 'f' AND relation IN (conrelid, confrelid)
              AND (_runs_users_code(conrelid) OR _runs_users_code(confrelid))
        UNION ALL
        SELECT format('index %s', indexrelid::regclass) FROM pg_index
        WHERE indrelid = relation
          AND NOT _is_inert('pg_class', indexrelid, concat(indexprs, indpred))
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
