-- Judging layers as a whole, from the doubts that measuring its parts has raised.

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

CREATE OR REPLACE FUNCTION arealinterp._lies_among_other_rows(layer arealinterp._layer)
RETURNS boolean LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN all_rows IS NULL THEN false ELSE _has_rows(layer, _around_sql(
        layer, source_layer,
        _rows_sql((source_layer).relation, ARRAY[(source_layer).shape_column]))) END
    FROM _survey
$$;

CREATE OR REPLACE FUNCTION arealinterp._judge_layers(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    doubt record;
    layer _layer;
BEGIN
    FOR doubt IN
        SELECT d.layer AS place, problem, named, class,
               array_remove(array_agg(DISTINCT one), NULL) AS seen
        FROM _doubts d LEFT JOIN unnest(seen) one ON true GROUP BY 1, 2, 3, 4
        ORDER BY problem <> 'kind', place, problem DESC
    LOOP
        layer := (_job_layers())[doubt.place];
        IF doubt.problem = 'kind' THEN
            PERFORM _refuse_kinds(layer, doubt.seen, doubt.named[1]);
        ELSIF doubt.problem = 'apart' THEN
            CONTINUE WHEN (
                SELECT _lies_on_raster(source_layer, target_layer, 'SELECT shape FROM _target_rows')
                FROM _survey WHERE is_raster AND layer = target_layer);
            PERFORM _fail_elsewhere(layer);
        ELSIF doubt.problem = 'unmet' THEN
            PERFORM _fail_elsewhere(layer) WHERE NOT _lies_among_other_rows(layer);
        ELSIF layer.kind = 'raster' THEN
            PERFORM _check_raster_classes(layer, doubt.named, doubt.seen);
        ELSE
            PERFORM _refuse_absent_classes(
                layer, doubt.named, _classes_where(layer, doubt.class, 'true'));
        END IF;
    END LOOP;
END $$;
