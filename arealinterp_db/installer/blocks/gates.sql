-- Puts a gate in place of each public routine that reads tables, and keeps the routine under a
-- private name. A call waits out an upgrade at the gate, before any old code has begun, and is
-- then passed to whichever release is there. With `is_wanted` false, this puts the routines back.
DECLARE
    is_wanted constant boolean := {is_wanted};
    routine record;
    definition text;
    passing text;
BEGIN
    IF is_wanted AND arealinterp._fingerprint() = {fingerprint} THEN
        RETURN;
    END IF;
    FOR routine IN
        SELECT oid, proname, hidden, prokind, proretset, prorettype::regtype,
               -- A body may qualify an argument with its routine's name.
               format('(?=[.](?:%s)\M)', array_to_string(proargnames, '|')) AS before_argument,
               (SELECT string_agg('$' || n, ', ') FROM generate_series(1, pronargs) n) AS arguments,
               (SELECT coalesce(string_agg(quote_ident(title), ', '), '*')
                FROM unnest(proargnames, proargmodes) named (title, mode) WHERE mode = 't')
                   AS columns
        FROM pg_proc, concat('_gated_', proname) hidden
        WHERE pronamespace = 'arealinterp'::regnamespace AND proname = ANY ({names})
          AND NOT starts_with(proname, '_') AND prorettype <> 'jsonb'::regtype AND pronargs > 0
          AND is_wanted = (to_regproc('arealinterp.' || hidden) IS NULL)
    LOOP
        IF NOT is_wanted THEN
            definition := pg_get_functiondef(to_regproc('arealinterp.' || routine.hidden));
            EXECUTE replace(definition, routine.hidden, routine.proname);
            EXECUTE format('DROP ROUTINE arealinterp.%I', routine.hidden);
            CONTINUE;
        END IF;
        definition := pg_get_functiondef(routine.oid);
        EXECUTE regexp_replace(
            regexp_replace(definition, routine.proname || '(?=[(])', routine.hidden),
            '\m' || routine.proname || routine.before_argument, routine.hidden, 'g');
        EXECUTE format('GRANT EXECUTE ON ROUTINE arealinterp.%I TO PUBLIC', routine.hidden);

        passing := format('EXECUTE pg_catalog.format(%L, callee) %s USING %s',
            format('%s arealinterp.%%I(%s)',
                   CASE routine.prokind WHEN 'p' THEN 'CALL'
                                        ELSE format('SELECT %s FROM', routine.columns) END,
                   routine.arguments),
            CASE WHEN routine.prokind = 'f' AND NOT routine.proretset THEN 'INTO answer' END,
            routine.arguments);
        EXECUTE format('%s AS %L',
            replace(substring(definition FROM '^(.*?\n)(?:AS |RETURN |BEGIN ATOMIC)'),
                    'LANGUAGE sql', 'LANGUAGE plpgsql'),
            format($gate$
DECLARE
    callee pg_catalog.name := %1$L;
BEGIN
    PERFORM pg_catalog.pg_advisory_xact_lock_shared(pg_catalog.hashtext('arealinterp'), 0);
    -- Opening a table makes the backend learn of what was committed while it waited.
    PERFORM pg_catalog.pg_relation_size('pg_catalog.pg_am');
    IF pg_catalog.to_regproc('arealinterp.%1$s') IS NULL THEN
        callee := %2$L;
    END IF;
    %3$s;
END $gate$, routine.hidden, routine.proname,
                CASE WHEN routine.prokind = 'p' THEN passing
                     WHEN routine.proretset THEN 'RETURN QUERY ' || passing
                     ELSE format('DECLARE answer %s; BEGIN %s; RETURN answer; END',
                                 routine.prorettype, passing) END));
    END LOOP;
END
