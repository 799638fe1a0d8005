-- The survey of a source that is cut into parts. Its rows are in the work, not in _source_rows.

-- Finds the source's ids and groups. Returns a select list of its rows as a part gets them, and the
-- condition for those that are zones.
CREATE OR REPLACE FUNCTION arealinterp._name_zones(
    layer arealinterp._layer, given_id text, columns text, wanted text, shows_ids boolean,
    OUT list text, OUT near text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    by_columns constant name[] := _by_columns(layer.relation);
    id_columns name[];
    tag text := 'NULL';
BEGIN
    near := wanted;
    IF by_columns = '{}' THEN
        id_columns := _id_columns(
            'source', layer.relation, given_id, CASE WHEN shows_ids THEN 'true' ELSE near END);
        near := CASE id_columns WHEN '{}' THEN 'true' ELSE near END;
    ELSE
        id_columns := _zone_id_columns(layer.relation, given_id, by_columns);
        IF given_id IS NOT NULL AND _bad_ids(layer.relation, id_columns || by_columns) <> '{}' THEN
            PERFORM _read_grouped_zones(layer, given_id, columns, near, false);  -- which says why
        END IF;
        PERFORM _list_groups(layer.relation, by_columns);
        PERFORM _show_groups(by_columns);
        tag := format('(%s)', _id_sql(by_columns));
    END IF;
    list := format('%s AS id, %s::text AS tag %s, %I AS shape', _id_sql(id_columns), tag, columns,
                   layer.shape_column);
END $$;

-- Ships each row of the source to its own part. Those that are not `near` are only counted there.
CREATE OR REPLACE FUNCTION arealinterp._ship_zones(
    layer arealinterp._layer, list text, near text, part text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    group_number text := '0';
BEGIN
    IF _exists('_groups') THEN
        group_number := format(
            'array_position(%L::text[], tag)', ARRAY(SELECT tag FROM _groups ORDER BY grp));
    END IF;
    PERFORM _ship((SELECT prefix FROM _work), 'source', format(
        'SELECT %s AS _part, %s AS grp, given.* FROM (%s) given', part, group_number,
        _in_place_sql(format('%s, %s AS is_near', list, near), layer.relation)));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._survey_shipped_zones(
    layer arealinterp._layer, missing text, targets arealinterp._layer, denominator text,
    has_far_rows boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shipped constant text := (SELECT _work_name(prefix, 'source') FROM _work);
    all_rows constant text := format('(SELECT %s AS source, * FROM %s) all_rows',
                                     CASE WHEN _exists('_groups') THEN '0' ELSE 'id' END, shipped);
BEGIN
    PERFORM _check_values(layer.relation, missing, all_rows);
    PERFORM _settle(layer, targets, denominator, zone_rows => _zone_rows_sql(),
                    all_rows => CASE WHEN has_far_rows THEN '_source_rows' END);
END $$;
