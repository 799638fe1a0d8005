-- Reading a median off the bins that a target has been given.

-- Linear within the first bin that reaches half of the total. It is infinite if that bin is open.
CREATE OR REPLACE FUNCTION arealinterp._median(bins float8[], breaks float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = auto AS $$
DECLARE
    half float8 := 0;
    below float8 := 0;
    bin float8;
BEGIN
    FOREACH bin IN ARRAY bins LOOP
        half := half + coalesce(bin, 0) / 2;
    END LOOP;
    FOR place IN 1..cardinality(bins) LOOP
        -- Rounding must not carry an exact half over empty bins.
        IF bins[place] > 0 AND below + bins[place] >= half * (1 - 1e-12) THEN
            RETURN CASE WHEN breaks[place] IS NULL THEN '-Infinity'
                        WHEN breaks[place + 1] IS NULL THEN 'Infinity'
                        ELSE breaks[place] + (breaks[place + 1] - breaks[place])
                                             * least((half - below) / bins[place], 1) END;
        END IF;
        below := below + coalesce(bins[place], 0);
    END LOOP;
    RETURN NULL;
END $$;

-- Medians come after every other column.
CREATE OR REPLACE FUNCTION arealinterp._median_place(median integer) RETURNS bigint
LANGUAGE sql IMMUTABLE RETURN 1000000 + median;

-- Runs a query of the targets' totals, gives each median in an open bin that bin's bound, and
-- returns a query of the outcome.
CREATE OR REPLACE FUNCTION arealinterp._with_open_medians_closed(totals text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this record;
    ids text[];
BEGIN
    PERFORM _scratch_as('_totals', totals);
    FOR this IN SELECT * FROM _medians ORDER BY median LOOP
        EXECUTE format($sql$
            WITH closed AS (
                UPDATE _totals SET %1$I = CASE WHEN %1$I < 0 THEN $1 ELSE $2 END
                WHERE abs(%1$I) = 'Infinity' RETURNING target)
            SELECT ARRAY(SELECT id::text FROM _target_rows WHERE target IN (TABLE closed)
                         ORDER BY target)
            $sql$, 'c' || _median_place(this.median))
        INTO ids USING this.breaks[2], this.breaks[cardinality(this.bins)];
        PERFORM _note('notice', 'median_in_open_bin', format(
            'The median "%s" of some targets lies in an open bin, and was given as that bin''s '
            'bound.', this.title), ids);
    END LOOP;
    RETURN 'TABLE _totals';
END $$;
