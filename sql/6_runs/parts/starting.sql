-- The steps that begin or resume a run in parts, once it has been surveyed.

-- The Python package numbers its copy of a file anew at each try, but a run that resumes must call
-- its guides what its parts do. So the methods number such copies from 1.
CREATE OR REPLACE FUNCTION arealinterp._with_steady_names(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    methods text := to_jsonb(plan.methods);
    copies jsonb := '{}';
    copy record;
BEGIN
    FOR copy IN
        SELECT DISTINCT parsed[2]::numeric, guide -> 'relation' AS own,
               format('%s%s"', parsed[1], dense_rank() OVER (ORDER BY parsed[2]::numeric)) AS steady
        FROM jsonb_array_elements(plan.guides) guide,
             regexp_matches(guide ->> 'relation', '^(pg_temp[.].* #)([0-9]+)"$') parsed ORDER BY 1
    LOOP
        methods := replace(methods, copy.own::text, to_jsonb(copy.steady)::text);
        copies[copy.steady] := jsonb_build_object('relation', copy.own);
    END LOOP;
    plan.methods := ARRAY(SELECT jsonb_array_elements(methods::jsonb));
    plan.guides := (SELECT jsonb_agg(guide || coalesce(copies -> (guide ->> 'relation'), '{}'))
                    FROM jsonb_array_elements(_guides_of(plan.methods)) guide);
    RETURN plan;
END $$;

-- How many rows a query has, and a sum that changes with any of them.
CREATE OR REPLACE FUNCTION arealinterp._digest(query text, OUT rows bigint, OUT checksum numeric)
LANGUAGE plpgsql SET search_path FROM CURRENT SET parallel_setup_cost = 1000 AS $$
BEGIN
    -- Workers would number the rows in another order each time.
    PERFORM set_config('parallel_setup_cost', '1e30', true) WHERE query LIKE '%row\_number()%';
    EXECUTE format(
        'SELECT count(*), sum(hashtextextended(ROW(digested.*)::text COLLATE "C", 0))
         FROM (%s) digested', query)
    INTO rows, checksum;
END $$;

-- The digest of the layers that are read again when the parts are supplied.
CREATE OR REPLACE FUNCTION arealinterp._digest_of_guides(
    plan arealinterp._plan, OUT rows bigint, OUT checksum text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    SELECT sum(d.rows), string_agg(d::text, '' ORDER BY place) INTO rows, checksum
    FROM _survey, generate_series(1, cardinality(_job_layers())) place,
         _digest(CASE place WHEN 1 THEN zones ELSE _shipped_rows_sql(plan, place) END) d
    WHERE place > 1 OR source_kind = 'cells';
END $$;

CREATE OR REPLACE FUNCTION arealinterp._open_work(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET synchronize_seqscans = off AS $$
DECLARE
    survey record := (SELECT s FROM _survey s);
    guides record := _digest_of_guides(plan);
    zones constant bigint :=
        survey.zone_count * CASE survey.source_kind WHEN 'cells' THEN 50 ELSE 1 END;
    digest text;
    work record;
BEGIN
    IF survey.source_kind <> 'cells' THEN
        digest := concat(_digest('SELECT * FROM _source_rows WHERE source > 0'),
                         CASE WHEN plan."by" IS NOT NULL THEN _digest(survey.zones) END);
    END IF;
    -- Sources with no area are framed by the targets. No part sees all of those, or all the tiles.
    IF survey.source_kind <> 'polygons' THEN
        PERFORM _lay_out_targets();
        PERFORM _note_overlaps_of_cells(plan) WHERE survey.source_kind = 'cells';
    END IF;
    -- A part should fit in a connection's memory, yet be large enough for the overlap kernel.
    PERFORM _find_work(plan, digest, guides.checksum, CASE plan.parts WHEN 'auto'
        THEN least(greatest(1, zones / 25000, guides.rows / 100000,
                            least(4 * plan.jobs, zones / 2000)), 10000)::integer
        ELSE plan.parts::integer END);
    SELECT * INTO work FROM _work WHERE NOT is_resumed;
    IF FOUND THEN
        PERFORM _progress('cutting the source into parts', 0.03);
        PERFORM _index_parts(
            _new_work_table(work.prefix, 'done', '_part pg_catalog.int4, round pg_catalog.int4'));
        PERFORM _sample_corners(10000 + 200 * work.parts);
        -- A few boxes follow a coast better than one, but each costs a window in every layer.
        PERFORM _box_parts(format(
            'SELECT %s AS part, %s AS cell, shape%s FROM (%s) zones', _part_sql(work.parts),
            _part_sql(least(9 * work.parts, 1024, 1 + zones / 1000)::integer),
            CASE survey.source_kind WHEN 'cells' THEN '::geometry' END, survey.zones));
        FOR place IN 1..cardinality(_job_layers()) LOOP
            PERFORM _frame_parts(work.prefix, place, _margin_of(plan, place));
        END LOOP;
    END IF;
END $$;

-- Makes the function that runs a round of a part.
CREATE OR REPLACE FUNCTION arealinterp._make_runner(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    prefix constant text[] := (SELECT w.prefix FROM _work w WHERE NOT is_resumed);
BEGIN
    IF prefix IS NULL THEN
        RETURN;
    END IF;
    PERFORM _allow_function_changes();
    PERFORM _discard_stale_works();
    PERFORM _execute_as_caller(format(
        'CREATE FUNCTION %s(pg_catalog.int4, pg_catalog.int4) RETURNS pg_catalog.void
         LANGUAGE plpgsql AS %L', _work_name(prefix, 'run'),
        format('BEGIN PERFORM arealinterp._run_part(%L, $1, $2, pg_catalog.current_schemas(false));
                END', prefix)));
    PERFORM _route_to_workers((_work_name(prefix, 'run') || '(integer, integer)')::regprocedure,
                              _work_name(prefix, 'done')::regclass);
END $$;

-- Gives each part its *brief*: the plan and the survey, with no table named that a worker may lack.
CREATE OR REPLACE FUNCTION arealinterp._brief_parts(plan arealinterp._plan, placeholders jsonb)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    stride constant integer := 2147483647 / work.parts;  -- of the numbers of pieces
    survey record;
    layers constant _layer[] := ARRAY(
        SELECT (NULL, label, shape_column, kind, srid)::_layer FROM unnest(_job_layers()));
BEGIN
    SELECT * INTO survey FROM _survey;
    plan.source := NULL;
    plan.target := NULL;
    survey.source_layer := layers[1];
    survey.target_layer := layers[2];
    survey.guides := layers[3:];
    survey.zones := 'SELECT source, id, other_part, shape FROM _shipped_1';
    survey.frame := (SELECT ST_Extent(box) FROM _part_boxes);
    IF survey.source_kind <> 'polygons' THEN
        survey.frame := (SELECT extent FROM _frame);
    END IF;
    survey.placeholders := placeholders;
    PERFORM _new_shelf(work.prefix, 'briefs');
    FOR part IN 1..work.parts LOOP
        survey.part := part;
        survey.first_piece := (part - 1) * stride * plan.learns::integer;
        EXECUTE format('INSERT INTO %s VALUES (%s, ''brief'', NULL, %L)',
            _work_name(work.prefix, 'briefs'), part, ARRAY[plan::text, survey::text, stride::text]);
    END LOOP;
    PERFORM _shelve(_work_name(work.prefix, 'briefs'), ARRAY(SELECT generate_series(1, work.parts)),
                    '^_(variables|groups|fits)$');
END $$;

-- On one server this is still the first transaction, and so every layer is read in one snapshot.
CREATE OR REPLACE FUNCTION arealinterp._supply_parts(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET synchronize_seqscans = off AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    placeholders jsonb := '{}';
BEGIN
    IF work.is_resumed THEN
        RETURN;
    END IF;
    PERFORM _progress('sending the layers to the parts', 0.06);
    PERFORM _ship_zones(work.prefix, _part_sql(work.parts));
    FOR place IN 2..cardinality(_job_layers()) LOOP
        placeholders := placeholders || coalesce(_ship_layer(plan, place), '{}');
    END LOOP;
    PERFORM _new_shelf(work.prefix, 'round1');
    PERFORM _brief_parts(plan, placeholders);
    PERFORM _fail('serialization_failure', 'a guide layer changed while the run was being planned',
                  'Try again when nothing is writing to it.')
    WHERE _is_cluster() AND (_digest_of_guides(plan)).checksum <> work.guide_digest;
END $$;
