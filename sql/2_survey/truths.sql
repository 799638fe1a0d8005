-- The true counts that compare scores against. They are the first column that the target keeps.

-- Makes _truth_rows. With `by`, the target is a long table too, and its rows with the same geometry
-- become one target.
CREATE OR REPLACE FUNCTION arealinterp._survey_truth(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    rows text := 'SELECT target AS place, *, 0 AS grp FROM _target_rows';
BEGIN
    PERFORM _find_number_column(plan.target, plan.keep[1]);
    PERFORM _require(EXISTS (SELECT FROM _target_columns WHERE stored = 'kept1'),
        format('"%s" is the id of the target', plan.keep[1]), 'Name the true counts.');
    IF plan."by" IS NOT NULL THEN
        SELECT format(
            'SELECT target AS place, min(target) OVER (PARTITION BY shape::geometry) AS target, id,
                    kept1, grp
             FROM _target_rows JOIN _groups ON tag = (%s)::text',
            _id_sql(array_agg(stored::name ORDER BY ordinality)))
        INTO rows FROM unnest(plan."by") WITH ORDINALITY given
        JOIN _target_columns ON title = _find_label_column(plan.target, given);
    END IF;
    PERFORM _scratch_as('_truth_rows', format(
        'SELECT place, id::text, target, grp, _finite(kept1::float8) AS truth FROM (%s) r', rows));
    IF plan."by" IS NOT NULL THEN
        PERFORM _require(count(*) > 0, 'no row of the target is in a group of the source',
                    'Give the columns of by the same values in both.'),
                _require(plan.denominator = 'whole'
                             OR count(*) = count(DISTINCT target) * count(DISTINCT grp),
                    'the denominator covered needs the same targets in every group',
                    'Use the denominator whole, or compare each group from a view.')
        FROM _truth_rows;
        DELETE FROM _target_rows t
        WHERE NOT EXISTS (SELECT FROM _truth_rows WHERE target = t.target);
    END IF;
END $$;
