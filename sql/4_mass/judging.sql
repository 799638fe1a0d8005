-- Judging layers as a whole, from the doubts that measuring the zones has raised.

CREATE OR REPLACE FUNCTION arealinterp._refuse_absent_classes(
    layer arealinterp._layer, named text[], present text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    absent text[] := ARRAY(SELECT unnest(named) EXCEPT SELECT unnest(present) ORDER BY 1);
BEGIN
    PERFORM _require(absent = '{}', format('the %s has no class %s', layer.label, _listed(absent)),
        format('Its classes are: %s.',
               _listed(ARRAY(SELECT DISTINCT unnest(present) ORDER BY 1), 40)));
END $$;

-- `seen` are the classes under the sources. The others are sought in the rest of the layer, unless
-- that is too large to search.
CREATE OR REPLACE FUNCTION arealinterp._check_raster_classes(
    layer arealinterp._layer, named text[], seen text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_tiles constant integer := 1000;
    elsewhere text[];
    tiles bigint;
BEGIN
    EXECUTE format($sql$
        WITH sample (tile) AS %s
        SELECT ARRAY(SELECT DISTINCT value::text FROM sample, ST_ValueCount(tile)),
               (SELECT count(*) FROM sample)
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column], most => most_tiles))
    INTO elsewhere, tiles;
    IF tiles < most_tiles OR NOT named && seen AND (SELECT all_rows IS NULL FROM _survey) THEN
        PERFORM _refuse_absent_classes(layer, named, seen || elsewhere);
    END IF;
    PERFORM _note('warning', 'class_absent',
        format('Some classes of the %s do not occur under the sources.', layer.label),
        ARRAY(SELECT unnest(named) EXCEPT SELECT unnest(seen || elsewhere)));
END $$;

-- For when nothing was measured: do features of a layer meet the zones, if not the chosen ones?
CREATE OR REPLACE FUNCTION arealinterp._meets_zones(layer arealinterp._layer) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape text := quote_ident(layer.shape_column);
    features text := _rows_sql(layer.relation, ARRAY[layer.shape_column], _near_sql(layer, shape));
    meets boolean;
BEGIN
    IF layer.kind = 'raster' THEN  -- tiles with no data are often left out, so its bounds count
        features := format(
            '(SELECT ST_SetSRID(ST_Extent(ST_Envelope(%s)), %s) AS %1$s FROM %3$s tiles)',
            shape, layer.srid, _rows_sql(layer.relation, ARRAY[layer.shape_column]));
        layer.kind := 'geometry';
    END IF;
    PERFORM _index_sources();
    EXECUTE format($sql$
        SELECT EXISTS (
            SELECT FROM (SELECT _repaired(%s) FROM %s given OFFSET 0) features (shape), _sources
            WHERE ST_Intersects(shape, geom)
              AND (ST_Dimension(shape) < 2 OR NOT ST_Touches(shape, geom)))
        $sql$, _to_plane_sql(layer, shape), features)
    INTO meets;
    RETURN meets;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._lies_among_other_rows(layer arealinterp._layer)
RETURNS boolean LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN all_rows IS NULL THEN false ELSE _has_rows(layer, _around_sql(
        layer, source_layer,
        _rows_sql((source_layer).relation, ARRAY[(source_layer).shape_column]))) END
    FROM _survey
$$;

CREATE OR REPLACE FUNCTION arealinterp._judge_layers() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    doubt record;
BEGIN
    IF _is_part() THEN
        RETURN;
    END IF;
    FOR doubt IN SELECT * FROM _take_doubts() LOOP
        IF doubt.problem = 'apart' THEN
            CONTINUE WHEN CASE WHEN _exists('_bands') THEN (
                SELECT _lies_on_raster(source_layer, target_layer, 'SELECT shape FROM _target_rows')
                FROM _survey WHERE doubt.layer = target_layer) END;
            PERFORM _fail_elsewhere(doubt.layer);
        ELSIF doubt.problem = 'kind' THEN
            PERFORM _refuse_kinds(doubt.layer, doubt.seen, doubt.named[1], doubt.named[2]);
        ELSIF doubt.problem IN ('unmet', 'missed') THEN
            CONTINUE WHEN _lies_among_other_rows(doubt.layer);
            CONTINUE WHEN CASE doubt.problem WHEN 'unmet' THEN _meets_zones(doubt.layer) END;
            PERFORM _fail_elsewhere(doubt.layer);
        ELSIF (doubt.layer).kind = 'raster' THEN
            PERFORM _check_raster_classes(doubt.layer, doubt.named, doubt.seen);
        ELSE
            PERFORM _refuse_absent_classes(
                doubt.layer, doubt.named, _classes_where(doubt.layer, doubt.class, 'true'));
        END IF;
    END LOOP;
END $$;

-- A part leaves its doubts for the end of the run, less those that its own zones can allay.
CREATE OR REPLACE FUNCTION arealinterp._shelve_doubts(shelf text, part integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_part_doubts',
        'place bigint, label text, problem text, named text[], seen text[], class text');
    INSERT INTO _part_doubts
    SELECT ordinality, (layer).label, replace(problem, 'unmet', 'missed'), named, seen, class
    FROM _take_doubts() WITH ORDINALITY
    WHERE CASE problem WHEN 'unmet' THEN NOT _meets_zones(layer) ELSE true END;
    PERFORM _shelve(shelf, ARRAY[part], '_part_doubts');
END $$;

-- A doubt stands only if every part had it.
CREATE OR REPLACE FUNCTION arealinterp._judge_parts(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _unshelve(shelf, '_part_doubts', wanted => '_all_doubts', by_part => true);
    EXECUTE $sql$
        SELECT _doubt(layer, problem, named, seen, class)
        FROM (SELECT label, problem, named, class, min(place) AS place,
                     array_remove(array_agg(DISTINCT one), NULL) AS seen
              FROM _all_doubts LEFT JOIN unnest(seen) one ON true
              GROUP BY label, problem, named, class
              HAVING count(DISTINCT _part) = (SELECT parts FROM _work)) shared
        JOIN _layers ON starts_with(label, role || ' ')
        ORDER BY problem <> 'kind', place
        $sql$;
    PERFORM _judge_layers();
END $$;
