-- Records an id column that was found, not given, so that apply looks for the same one in a table
-- whose own key may be another.
CREATE OR REPLACE FUNCTION arealinterp._record_id(role text, relation regclass, given text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    chosen name[] := CASE WHEN given IS NULL THEN _id_columns(role, relation, NULL) END;
BEGIN
    UPDATE _job SET arguments = arguments || jsonb_build_object(role || '_id', chosen[1])
    WHERE cardinality(chosen) = 1;
END $$;

CREATE OR REPLACE FUNCTION arealinterp.weights(
    source regclass, target regclass, method jsonb DEFAULT arealinterp.area_weighting(),
    basis text DEFAULT NULL, denominator text DEFAULT 'whole', source_id text DEFAULT NULL,
    target_id text DEFAULT NULL, source_geom text DEFAULT NULL, target_geom text DEFAULT NULL,
    output text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false))
RETURNS SETOF arealinterp.weight_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    pairs constant text :=
        'SELECT s.id AS source_id, t.id AS target_id, w.weight, w.mass
         FROM _weights w JOIN _sources s USING (source) JOIN _targets t USING (target)
         ORDER BY source, target';
BEGIN
    method := _checked_method(method, search_path);
    IF _start_job('weights', search_path, jsonb_build_object(
        'source', _qualified(source), 'target', _qualified(target), 'method', method,
        'basis', basis, 'denominator', denominator, 'source_id', source_id, 'target_id', target_id,
        'source_geom', source_geom, 'target_geom', target_geom))
    THEN
        PERFORM _require_choice('denominator', denominator, 'whole', 'covered');
        IF output IS NOT NULL THEN
            PERFORM _claim_output(output, if_exists, search_path);
        END IF;
        PERFORM _read_sources(
            source, source_id, source_geom, _choose_variables(source, NULL, basis => basis));
        PERFORM _check_values(source);
        PERFORM _plan_weights(_read_targets(target, target_id, target_geom), method);
    END IF;
    IF _complete_fits() THEN
        PERFORM _weigh_fits(denominator);
        IF output IS NOT NULL THEN
            PERFORM _record_id('source', source, source_id);
            PERFORM _record_id('target', target, target_id);
            PERFORM _publish(pairs, key_count => 2);
        END IF;
        RETURN QUERY EXECUTE pairs;
        PERFORM _finish_job();
    END IF;
END $$;

COMMENT ON TYPE arealinterp.weight_row IS 'One pair of zones in a crosswalk.';
COMMENT ON FUNCTION arealinterp.weights IS
'Returns the crosswalk from source to target zones: source_id, target_id, weight (the fraction of the source zone that the target gets) and mass.

source: The zones that have the data.
target: The zones to move it to.
method: How people are spread within a source zone.
basis: The count that a fitted method learns from.
denominator: whole leaves what lies outside every target unallocated. covered gives each source''s whole count to the targets that overlap it.
source_id: The source''s id column. By default its primary key, or else an obvious unique column.
target_id: The same for the target.
source_geom: The source''s geometry column, if it has several.
target_geom: The same for the target.
output: A table to store the crosswalk in as well, with a run in the catalog, so that refresh can renew it.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.';
