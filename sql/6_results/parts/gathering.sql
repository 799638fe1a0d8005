-- Putting together what the parts of a run have found.

-- The messages of all parts in one order. Each part has some of them, in the order of one run.
CREATE OR REPLACE FUNCTION arealinterp._merged_order() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    merged text[] := '{}';
    sequence text[];
    words text;
    place integer;
BEGIN
    FOR sequence IN EXECUTE
        'SELECT * FROM (SELECT DISTINCT array_agg(message ORDER BY position) FROM _part_notes
                        GROUP BY _part) sequences (messages)
         ORDER BY cardinality(messages) DESC, messages'
    LOOP
        place := 0;
        FOREACH words IN ARRAY sequence LOOP
            IF words <> ALL (merged) THEN
                merged := merged[:place] || words || merged[place + 1:];
            END IF;
            place := array_position(merged, words);
        END LOOP;
    END LOOP;
    RETURN merged;
END $$;

-- A row that several parts have noted counts once.
CREATE OR REPLACE FUNCTION arealinterp._gather_notes(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    words text;
BEGIN
    PERFORM _unshelve(shelf, '_notes', wanted => '_part_notes', by_part => true);
    FOREACH words IN ARRAY _merged_order() LOOP
        EXECUTE $sql$
            WITH said AS (SELECT * FROM _part_notes WHERE message = $1)
            SELECT _note(min(level), min(code), $1, CASE WHEN count(count) = count(*) THEN ARRAY(
                SELECT id
                FROM (SELECT DISTINCT id, row_number() OVER (PARTITION BY _part, id)
                      FROM said, unnest(sample_ids) id) occurrences) END)
            FROM said
            $sql$
        USING words;
    END LOOP;
END $$;

-- Makes the tables that a part has handed on in a round. With no `part` they are those of all,
-- whose zones and pieces are numbered throughout.
CREATE OR REPLACE FUNCTION arealinterp._take_up_tables(
    prefix text[], round integer, part integer DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    shelf constant text := _work_name(prefix, _round_label(round));
    shifts jsonb;
    tables name[];
    scratch name;
BEGIN
    EXECUTE format($sql$
        SELECT jsonb_build_object(
                   'source', format('(%%L::integer[])[_part]', array_agg(sources ORDER BY _part)),
                   'piece', format('(%%L::integer[])[_part]', array_agg(pieces ORDER BY _part))),
               min(tables)
        FROM (SELECT _part, tables,
                     sum(last_source - first_source + 1) OVER so_far - last_source AS sources,
                     sum(last_piece) OVER so_far - last_piece AS pieces
              FROM (SELECT * FROM %s WHERE round = %s %s OFFSET 0) done
              WINDOW so_far AS (ORDER BY _part)) shifted
        $sql$, _work_name(prefix, 'done'), round, 'AND _part = ' || part)
    INTO shifts, tables;
    PERFORM _unshelve(shelf, '_measures', coalesce(part, 1));
    FOREACH scratch IN ARRAY tables LOOP
        PERFORM _unshelve(shelf, scratch, part,
                          shifts => CASE WHEN part IS NULL THEN shifts ELSE '{}' END);
        CONTINUE WHEN NOT _exists(scratch);
        EXECUTE format('ANALYZE pg_temp.%I', scratch);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._gather_parts() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    measures constant text := _work_name(work.prefix, _round_label(1));
    last constant text := _work_name(work.prefix, _round_label(_last_round()));
BEGIN
    PERFORM _progress('gathering the parts', 0.5);
    PERFORM _complete_survey(measures);
    PERFORM _gather_notes(measures);
    PERFORM _judge_parts(measures);
    IF _argument('coverage') IS NOT NULL THEN
        PERFORM _add_up_coverages(measures);
    END IF;
    PERFORM _take_up_tables(work.prefix, _last_round());
    IF last <> measures THEN
        PERFORM _gather_notes(last);
        PERFORM _unshelve(last, scratch) FROM unnest(_fit_records()) scratch;
    ELSIF NOT _parts_move_amounts() THEN
        PERFORM _take_up_measures(work.method);
    END IF;
END $$;
