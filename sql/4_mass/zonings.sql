-- The zones that a method learns from. A *zoning* is 0 for the source zones, -g for those of group
-- g, or a number above 0 for merged zones, to score the method with.

CREATE OR REPLACE FUNCTION arealinterp._zones_of(zoning_id integer)
RETURNS TABLE (source integer, zone integer)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    IF zoning_id = 0 THEN
        RETURN QUERY SELECT e.source, e.source FROM _evidence_zones e;
    ELSE
        RETURN QUERY SELECT z.source, z.zone FROM _zonings z WHERE zoning = zoning_id;
    END IF;
END $$;

-- The group whose zones a zoning has or merges.
CREATE OR REPLACE FUNCTION arealinterp._group_of(zoning integer) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF zoning > 0 THEN
        zoning := (SELECT definition -> 1 FROM _measures WHERE measure = zoning);
    END IF;
    RETURN -zoning;
END $$;

-- What a fit learned from, for notes and the catalog: its count, with any group in brackets.
CREATE OR REPLACE FUNCTION arealinterp._fitted_title(counted integer, zoning integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    words text := (SELECT title FROM _variables WHERE variable = counted);
BEGIN
    IF zoning < 0 THEN
        words := concat_ws(
            ' ', words, (SELECT format('(%s)', label) FROM _groups WHERE grp = -zoning));
    END IF;
    RETURN words;
END $$;

-- Makes a zoning of each group's zones, or else of each geography's. Returns each with its groups.
CREATE OR REPLACE FUNCTION arealinterp._group_zonings(each_alone boolean)
RETURNS TABLE (zoning integer, groups integer[]) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _zonings
    SELECT -grp, source, source
    FROM _source_rows JOIN _evidence_zones USING (source) JOIN _groups USING (grp)
    WHERE (each_alone OR geography = grp)
      AND -grp NOT IN (SELECT DISTINCT z.zoning FROM _zonings z);
    ANALYZE _zonings;
    RETURN QUERY
    SELECT -min(grp), array_agg(grp) FROM _groups
    GROUP BY CASE WHEN each_alone THEN grp ELSE geography END ORDER BY min(grp);
END $$;

-- Fills _zone_of and _zones for a fit. A method that learns from the zones alone has each zone's
-- area as its count.
CREATE OR REPLACE FUNCTION arealinterp._focus(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    TRUNCATE _zone_of, _zones;
    INSERT INTO _zone_of SELECT * FROM _zones_of(this.zoning);
    ANALYZE _zone_of;
    EXECUTE format($sql$
        INSERT INTO _zones
        SELECT zone, CASE WHEN count IS NOT NULL THEN count(count) OVER (ORDER BY zone) - 1 END,
               count, %3$s, region
        FROM (SELECT zone, CASE WHEN count(%1$s) = count(*) THEN sum(%1$s) END AS count
              FROM _zone_of JOIN %2$s USING (source) GROUP BY zone) totals
        LEFT JOIN (%4$s) regions (zone, region) USING (zone)
        $sql$, coalesce('v' || this.variable, 'area'),
        CASE WHEN this.variable IS NULL THEN '_evidence_zones' ELSE format(
            '(SELECT * FROM _source_rows WHERE grp = %s) counts', _group_of(this.zoning)) END,
        CASE WHEN this.settings ? 'regions'
             THEN 'dense_rank() OVER (ORDER BY region COLLATE "C") - 1'
             ELSE '0' END, _regions_sql(this));
    ANALYZE _zones;
END $$;

-- The ids of some source zones, for a note.
CREATE OR REPLACE FUNCTION arealinterp._ids_of_zones(sources integer[]) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(SELECT id FROM _evidence_zones WHERE source IN (SELECT unnest(sources)));
END $$;
