-- The start of a run in parts: its survey, which leaves geometry where it is, and its work.
--
-- A client asks for parts in the setting arealinterp.parts. The routine then pauses, the client
-- commits and runs any _pending_parts(), and calls it again until it has gathered them.

-- The arguments to record, if a client has asked for parts.
CREATE OR REPLACE FUNCTION arealinterp._parts_asked(method jsonb, with_intervals boolean)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    asked jsonb := nullif(current_setting('arealinterp.parts', true), '');
BEGIN
    IF asked IS NOT NULL AND with_intervals THEN
        PERFORM _fail('feature_not_supported',
            'intervals cannot be found in parts, since their trials merge zones across all of them',
            'Leave out parts and jobs. For a source too large for that, run one region at a time.');
    ELSIF asked IS NOT NULL AND NOT _has_trait(method, 'splits') THEN
        PERFORM _fail('feature_not_supported',
            format('%s cannot run in parts, since it needs all the zones at once',
                   concat(method ->> 'name', ' with model ' || (method ->> 'model'))),
            format('Leave out parts, or use one of: %s.', _listed(ARRAY(
                SELECT name FROM unnest(_method_names()) name
                WHERE _has_trait(jsonb_build_object('name', name), 'splits')), 40)));
    END IF;
    RETURN coalesce(asked, '{}');
END $$;

-- Whether parts can go all the way to the amounts that they move. Otherwise they stop at the
-- pieces, since rounding, a crosswalk and some fits need those of every zone.
CREATE OR REPLACE FUNCTION arealinterp._parts_move_amounts() RETURNS boolean
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT routine = 'interpolate' AND arguments -> 'whole_numbers' IS DISTINCT FROM 'true'
       AND (NOT _has_trait(arguments -> 'method', 'fitted') OR _is_pooled(arguments -> 'method'))
    FROM _job
$$;

-- Parts are measured in the first round. For a pooled fit they pose it in the second, and are
-- weighed in the third.
CREATE OR REPLACE FUNCTION arealinterp._last_round() RETURNS integer
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN _parts_move_amounts() AND _is_pooled(_argument('method')) THEN 3 ELSE 1 END
$$;

CREATE OR REPLACE FUNCTION arealinterp._open_layers(
    source arealinterp._layer, targets arealinterp._layer, method jsonb)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _kind_of_shapes(source) <> 'polygons' THEN
        PERFORM _fail('feature_not_supported',
            format('the %s holds %s, and only polygons can be run in parts', source.label,
                   _kind_of_shapes(source)),
            'Leave out parts. A raster is summed a tile at a time in any case.');
    END IF;
    PERFORM _list_layers('{source, target}' || array_agg(role),
        ARRAY[source, targets] || array_agg(
            _guide(CASE role WHEN 'layer' THEN method ELSE method - 'geom_column' END, role)))
    FROM unnest('{layer, regions}'::text[]) role WHERE method ? role;
END $$;

-- How many parts to make of so many zones and features. One should fit in a connection's memory,
-- yet be large enough for the overlap kernel.
CREATE OR REPLACE FUNCTION arealinterp._part_count(zones bigint, features bigint) RETURNS integer
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE _argument('parts') WHEN '"auto"'
        THEN least(greatest(1, zones / 25000, features / 100000,
                            least(4 * _argument('jobs')::integer, zones / 2000)), 10000)
        ELSE _argument('parts')::integer END
$$;

CREATE OR REPLACE FUNCTION arealinterp._digest_of_others(
    method jsonb, OUT rows bigint, OUT checksum text)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT sum(d.rows)::bigint, string_agg(d::text, '' ORDER BY role)
    FROM _layers l, _digest(CASE role
        WHEN 'target' THEN 'SELECT target, id, shape FROM _target_rows'
        ELSE _guide_rows_sql(role, l.layer, method) END) d
    WHERE role <> 'source'
$$;

-- For when the guide layers have been sent in a later transaction than the source.
CREATE OR REPLACE FUNCTION arealinterp._check_guides_unchanged(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _fail('serialization_failure', 'a guide layer changed while the run was being planned',
                  'Try again when nothing is writing to it.')
    FROM _digested was, _digest_of_others(method) now WHERE now.checksum <> was.checksum;
END $$;

-- Surveys the source, once the targets have been, and begins or resumes the work. `method` sets the
-- reach, and the other arguments are those of _survey_sources.
CREATE OR REPLACE FUNCTION arealinterp._plan_parts(
    layer arealinterp._layer, given_id text, columns text, missing text, targets arealinterp._layer,
    method jsonb, denominator text, shows_ids boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET synchronize_seqscans = off AS $$
DECLARE
    near text := 'true';
    list text;
    zones record;
    guides record;
    is_resumed boolean;
    prefix text[];
    parts integer;
    corners point[];
BEGIN
    PERFORM _require_basis(method);
    PERFORM _open_layers(layer, targets, method);
    IF _reach_of(method) <> 'all' AND _argument('per_km2') IS NULL THEN
        near := _choose_zones(layer, targets, _reach_of(method));
    END IF;
    SELECT * INTO list, near FROM _name_zones(layer, given_id, columns, near, shows_ids);
    zones := _digest(_in_place_sql(list, layer.relation));
    guides := _digest_of_others(method);
    is_resumed := _resume_work(_claimed_place(), concat(zones, guides),
                               _part_count(zones.rows, guides.rows));
    SELECT w.prefix, w.parts INTO prefix, parts FROM _work w;

    IF NOT is_resumed THEN
        PERFORM _progress('cutting the source into parts', 0.03);
        PERFORM _index_parts(_new_work_table(prefix, 'done', _describe(
            $sql$SELECT 0 AS _part, 0 AS round, 0 AS first_source, 0 AS last_source,
                        0 AS last_piece, '{}'::name[] AS tables$sql$)));
        corners := _sample_corners(_in_place_sql(quote_ident(layer.shape_column), layer.relation,
                                                 near), zones.rows, 10000 + 200 * parts);
        PERFORM _ship_zones(layer, list, near, _part_sql(corners, parts, 'shape'));
    END IF;
    PERFORM _survey_shipped_zones(layer, missing, targets, denominator, near <> 'true');
    PERFORM _refuse_too_many_zones(method);
    PERFORM _check_result_columns() WHERE NOT shows_ids;
    IF NOT is_resumed THEN
        -- A few boxes follow a coast better than one, but each costs a window in every layer.
        PERFORM _box_parts(_work_name(prefix, 'source'), _part_sql(
            corners, least(9 * parts, 1024, 1 + zones.rows / 1000)::integer, 'shape'));
        PERFORM _frame_parts(role, l.layer, _margin_of(role, method), on_workers => role = 'source'
                             OR role = 'layer' AND _is_read_on_workers((l.layer).relation))
        FROM _layers l;
    END IF;
    PERFORM _scratch_as('_digested', format('SELECT %L AS checksum', guides.checksum));
END $$;
