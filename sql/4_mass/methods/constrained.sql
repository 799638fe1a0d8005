-- A method's estimate, brought to the known totals of the targets as well as of the sources by
-- iterative proportional fitting (Mrozinski & Cromley 1999).

CREATE OR REPLACE FUNCTION arealinterp.constrained(method jsonb, totals text) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(jsonb_typeof(method) = 'object', 'constrained needs a method',
        'Call a constructor, as in arealinterp.area_weighting().');
    PERFORM _require(totals IS NOT NULL, 'constrained needs totals',
        'Name the column of the target that holds the known totals of the basis.');
    RETURN _method('constrained', jsonb_build_object('method', method, 'totals', totals));
END $$;

COMMENT ON FUNCTION arealinterp.constrained IS
'Method: another method''s weights, scaled until the basis adds up to known totals in the targets too.

method: The method that gives the first estimate.
totals: The column of the target that holds the basis''s known totals. A target with NULL is free.';

CREATE OR REPLACE FUNCTION arealinterp._constrained_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted}'::text[];

CREATE OR REPLACE FUNCTION arealinterp._constrained_plan(settings jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _require(plan.cut_by = 'targets' AND plan."by" IS NULL AND NOT plan.has_trials,
        'constrained needs one known total for each target',
        'So it takes no by and no intervals, makes no map, and is compared only with a '
        'truth_column. Use the method within it.');
    SELECT settings || jsonb_build_object('denominator', plan.denominator)
$$;

CREATE OR REPLACE FUNCTION arealinterp._constrained_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(bool_or(is_basis) OR count(*) = 1,
        format('constrained cannot tell which count "%s" holds', this.settings ->> 'totals'),
        'Name that count in basis.')
    FROM _variables;
    PERFORM _refuse_negative_counts(this);
END $$;

-- The fitting is done on a graph. Edge e carries flows[e] from node tails[e] to node heads[e], and
-- each node must send out needs[n] more than it takes in. Raising a node's *potential* by u
-- multiplies what it sends by exp(u), and divides what it takes by the same.

CREATE OR REPLACE FUNCTION arealinterp._scaled_flows(
    tails integer[], heads integer[], flows float8[], potentials float8[])
RETURNS float8[] LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT array_agg(flow * exp(least(greatest(potentials[tail] - potentials[head], -60), 60))
                     + 1e-100)
    FROM (SELECT unnest(tails), unnest(heads), unnest(flows)) edges (tail, head, flow)
$$;

-- The change of potential that would meet each node's need, if no other changed: the logarithm of
-- the root of sent * x - taken / x = need. Neighbours move at once, so each goes part of the way.
CREATE OR REPLACE FUNCTION arealinterp._node_steps(
    tails integer[], heads integer[], flows float8[], needs float8[], slack float8[],
    OUT steps float8[], OUT is_balanced boolean)
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
    sends float8[] := array_fill(1e-120::float8, ARRAY[cardinality(needs)]);
    takes float8[] := sends;
BEGIN
    FOR e IN 1..cardinality(flows) LOOP
        sends[tails[e]] := sends[tails[e]] + flows[e];
        takes[heads[e]] := takes[heads[e]] + flows[e];
    END LOOP;
    SELECT array_agg(CASE WHEN miss <= 0.01 * allowed THEN 0
                          ELSE 0.7 * least(greatest(ln(x), -8), 8) END),
           bool_and(miss <= allowed)
    INTO steps, is_balanced
    FROM (SELECT unnest(sends), unnest(takes), unnest(needs), unnest(slack))
             nodes (sent, taken, need, allowed),
         LATERAL (SELECT abs(need) + sqrt(need ^ 2 + 4 * sent * taken), abs(sent - taken - need))
             terms (root, miss),
         LATERAL (SELECT CASE WHEN need > 0 THEN root / (2 * sent) ELSE 2 * taken / root END) s (x);
END $$;

-- Joins each node to the other end of its heaviest edge, and numbers the clusters from 1. Weights
-- are jittered, or the equal edges of a grid would form long strips.
CREATE OR REPLACE FUNCTION arealinterp._clusters(
    tails integer[], heads integer[], flows float8[], nodes integer)
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
    clusters integer[] := array_fill(0, ARRAY[nodes]);
    made integer := 1;  -- the first is for nodes that have no edge
    one integer;
    other integer;
BEGIN
    FOR one, other IN
        SELECT tail, head
        FROM (SELECT unnest(tails), unnest(heads), unnest(flows)) edges (tail, head, flow)
        ORDER BY flow * (4 + sin(tail * 12.9898::float8 + head * 78.233::float8)) DESC
    LOOP
        CONTINUE WHEN clusters[one] > 0 AND clusters[other] > 0;
        IF clusters[one] = clusters[other] THEN
            made := made + 1;
            clusters[one] := made;
        END IF;
        clusters[one] := greatest(clusters[one], clusters[other]);
        clusters[other] := clusters[one];
    END LOOP;
    RETURN array_replace(clusters, 0, 1);
END $$;

-- The potentials with which each cluster, moving as one node, would meet its need.
CREATE OR REPLACE FUNCTION arealinterp._cluster_steps(
    tails integer[], heads integer[], flows float8[], needs float8[], slack float8[])
RETURNS float8[] LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    WITH joined AS MATERIALIZED (
        SELECT _clusters(tails, heads, flows, cardinality(needs)) AS clusters
    ), edges AS (
        SELECT array_agg(tail) AS tails, array_agg(head) AS heads, array_agg(flow) AS flows
        FROM (SELECT clusters[tail], clusters[head], sum(flow)
              FROM joined, (SELECT unnest(tails), unnest(heads), unnest(flows)) e (tail, head, flow)
              WHERE clusters[tail] <> clusters[head] GROUP BY 1, 2) cut (tail, head, flow)
    ), nodes AS (
        SELECT array_agg(need ORDER BY node) AS needs, array_agg(allowed ORDER BY node) AS slack
        FROM (SELECT node, sum(need), max(allowed)
              FROM (SELECT unnest(clusters || 1), unnest(needs || 0::float8),
                           unnest(slack || 0::float8)
                    FROM joined) n (node, need, allowed)
              GROUP BY node) sums (node, need, allowed))
    SELECT ARRAY(SELECT coalesce(potentials[node], 0) FROM unnest(clusters) node)
    FROM joined, edges e, nodes n,
         _balancing(e.tails, e.heads, e.flows, n.needs, n.slack, 2) potentials
$$;

CREATE OR REPLACE FUNCTION arealinterp._added(one float8[], other float8[])
RETURNS float8[] LANGUAGE sql IMMUTABLE
RETURN ARRAY(SELECT a + b FROM (SELECT unnest(one), unnest(other)) pairs (a, b));

-- Newton's step in the plane of the last two changes of potential, where it is small enough to be
-- trusted. It makes up for the clusters' moving in steps, as conjugate gradients would.
CREATE OR REPLACE FUNCTION arealinterp._further_steps(
    tails integer[], heads integer[], flows float8[], needs float8[], latest float8[],
    earlier float8[])
RETURNS float8[] LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT (x * a + y * b) * (abs(x) * reach_a + abs(y) * reach_b < 1)::integer
                 FROM (SELECT unnest(latest), unnest(earlier)) pairs (a, b))
    FROM (SELECT sum(flow * a), sum(flow * b), sum(flow * a * a) + 1e-140, sum(flow * a * b),
                 sum(flow * b * b) * (1 + 1e-6) + 1e-140, max(abs(a)), max(abs(b))
          FROM (SELECT flow, latest[tail] - latest[head], earlier[tail] - earlier[head]
                FROM (SELECT unnest(tails), unnest(heads), unnest(flows)) e (tail, head, flow)
                OFFSET 0) slopes (flow, a, b)) sums (sent_a, sent_b, aa, ab, bb, reach_a, reach_b),
         LATERAL (SELECT sum(need * a) - sent_a, sum(need * b) - sent_b
                  FROM (SELECT unnest(needs), unnest(latest), unnest(earlier)) n (need, a, b)
         ) gradient (ga, gb),
         LATERAL (SELECT (ga - ab / bb * gb) / greatest(aa - ab / bb * ab, 1e-140)) first (x),
         LATERAL (SELECT (gb - ab * x) / bb) second (y)
$$;

-- Returns the potentials that meet the needs within their slack, or those after `cycles`. Scaling
-- nodes one by one is proportional fitting, but it carries a change only one zone further each
-- time. So clusters are scaled too, and clusters of those, as in multigrid. The limit is the same.
CREATE OR REPLACE FUNCTION arealinterp._balancing(
    tails integer[], heads integer[], flows float8[], needs float8[], slack float8[],
    cycles integer)
RETURNS float8[] LANGUAGE plpgsql STRICT IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
    potentials float8[] := array_fill(0::float8, ARRAY[cardinality(needs)]);
    earlier float8[] := potentials;
    latest float8[];
    steps float8[];
    is_balanced boolean;
BEGIN
    FOR cycle IN 1..cycles LOOP
        SELECT * INTO latest, is_balanced FROM _node_steps(tails, heads, flows, needs, slack);
        EXIT WHEN is_balanced;
        flows := _scaled_flows(tails, heads, flows, latest);
        FOR stage IN 1..3 LOOP
            steps := CASE stage
                WHEN 1 THEN _cluster_steps(tails, heads, flows, needs, slack)
                WHEN 2 THEN (_node_steps(tails, heads, flows, needs, slack)).steps
                ELSE _further_steps(tails, heads, flows, needs, latest, earlier) END;
            flows := _scaled_flows(tails, heads, flows, steps);
            latest := _added(latest, steps);
        END LOOP;
        potentials := _added(potentials, latest);
        earlier := latest;
    END LOOP;
    RETURN potentials;
END $$;

-- Makes _known (target, id, total), and _flows, with the first estimate of each piece. Its target
-- is 0 if it may take any number. A zone with no count has a flow of NULL.
CREATE OR REPLACE FUNCTION arealinterp._first_estimates(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    title constant text := this.settings ->> 'totals';
BEGIN
    PERFORM _scratch('_known', 'target integer, id text, total float8');
    INSERT INTO _known
    SELECT target, id::text, (known ->> title)::float8 FROM _target_rows
    WHERE known ->> title IS NOT NULL;
    ANALYZE _known (target);
    PERFORM _refuse_rows(
        ARRAY(SELECT id FROM _known WHERE NOT (total >= 0 AND total < 'Infinity') ORDER BY target),
        format('"%s" is negative or not finite in targets', title),
        'If those totals are not known, make them NULL.');
    PERFORM _refuse_rows(
        ARRAY(SELECT id FROM _known
              WHERE target IN (SELECT target FROM _pieces WHERE NOT counted) ORDER BY target),
        'constrained cannot meet the totals of targets in a source zone where targets overlap',
        'Use targets that do not overlap, or make those totals NULL.');

    PERFORM _scratch('_flows', 'piece integer, source integer, target integer, counted boolean,
                                share float8, area_share float8, count float8, flow float8,
                                by_area boolean');
    EXECUTE format($sql$
        INSERT INTO _flows
        SELECT piece, source, coalesce(k.target, 0), counted, share,
               area / sum(area) FILTER (WHERE counted) OVER (PARTITION BY source), count,
               CASE WHEN counted AND (total > 0 OR total IS NULL AND (covered OR $1))
                    THEN count * greatest(share, 0) ELSE 0 * count END, by_area
        FROM (%s) shares JOIN _zones USING (zone) LEFT JOIN _known k USING (target)
        $sql$, _shares_sql(_request_fit(this.settings -> 'method', this.variable), 0, true))
    USING this.settings ->> 'denominator' = 'whole';
    ANALYZE _flows (source, target);
    PERFORM _note('notice', 'area_fallback',
        format('Source zones in which %s found no mass started from their area.',
               this.settings #>> '{method, name}'),
        _ids_of_zones(ARRAY(SELECT source FROM _flows WHERE by_area AND flow > 0)));
END $$;

-- Where the method leaves a target or a source no way to hold its people, area takes its place.
CREATE OR REPLACE FUNCTION arealinterp._open_closed_pieces(title text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    opened text[];
BEGIN
    WITH changed AS (
        UPDATE _flows f SET flow = 1e-3 * count * area_share FROM _known k
        WHERE k.target = f.target AND total > 0 AND count > 0 AND flow = 0
          AND (f.target IN (SELECT target FROM _flows GROUP BY target HAVING sum(flow) = 0)
               OR source IN (SELECT source FROM _flows GROUP BY source HAVING sum(flow) = 0))
        RETURNING k.target, id)
    SELECT array_agg(id ORDER BY target) INTO opened FROM (SELECT DISTINCT * FROM changed) once;
    PERFORM _note('warning', 'totals_by_area',
        format('The method found no mass where "%s" has people, so these targets drew on their '
               'source zones by area.', title), coalesce(opened, '{}'));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_totals(title text, problem text, places text[])
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _refuse_rows(places,
        format('the counts and the totals in "%s" cannot both hold: %s', title, problem),
        'Check that both count the same people on the same ground. Make a doubtful total NULL, or '
        'blend the method with area_weighting so that every overlap can hold people.')
$$;

-- The conflicts that one zone shows.
CREATE OR REPLACE FUNCTION arealinterp._refuse_plain_conflicts(title text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_totals(title, 'targets have more than the source zones that they overlap',
        ARRAY(SELECT format('%s (%s of %s)', id, total, coalesce(sum(count), 0))
              FROM _known k LEFT JOIN _flows f USING (target) GROUP BY target, id, total
              HAVING total > coalesce(sum(count), 0) * (1 + 1e-9) ORDER BY target));
    PERFORM _refuse_totals(title, 'source zones have more than the targets that they overlap',
        ARRAY(SELECT format('%s (%s for %s)', s.id, count, sum(total))
              FROM _flows JOIN _evidence_zones s USING (source) LEFT JOIN _known USING (target)
              GROUP BY source, s.id, count
              HAVING count > sum(total) * (1 + 1e-9) AND NOT bool_or(target = 0 AND flow > 0)
              ORDER BY source));
    PERFORM _refuse_totals(title, 'their sums differ',
        ARRAY[format('%s in the source zones', given), format('%s in the targets', wanted)])
    FROM (SELECT sum(count) FROM (SELECT DISTINCT source, count FROM _flows WHERE flow > 0) s
         ) sources (given),
         (SELECT sum(total) FROM _known) t (wanted)
    WHERE wanted > given * (1 + 1e-9)
       OR wanted < given * (1 - 1e-9)
          AND NOT EXISTS (SELECT FROM _flows WHERE target = 0 AND flow > 0);
END $$;

-- Scales _flows to both sets of totals. All free pieces are one target, which takes what is left.
CREATE OR REPLACE FUNCTION arealinterp._fit_flows() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH edges AS MATERIALIZED (
        SELECT piece, source, target, count, flow,
               dense_rank() OVER (ORDER BY source)::integer AS tail,
               dense_rank() OVER (ORDER BY target)::integer
                   + (SELECT count(DISTINCT source) FROM _flows WHERE flow > 0)::integer AS head
        FROM _flows
        WHERE flow > 0 ORDER BY piece
    ), nodes AS (
        SELECT DISTINCT tail AS node, count AS need FROM edges
        UNION ALL
        SELECT DISTINCT head, -total FROM edges LEFT JOIN _known USING (target)
    ), closed AS (
        SELECT node, coalesce(need, least(-sum(need) OVER (), 0)) AS need,
               1e-9 * coalesce(abs(need), sum(abs(need)) OVER ()) AS slack
        FROM nodes
    ), solved AS MATERIALIZED (
        SELECT _balancing(tails, heads, flows, needs, slack, 100) AS potentials
        FROM (SELECT array_agg(tail), array_agg(head), array_agg(flow) FROM edges)
                 e (tails, heads, flows),
             (SELECT array_agg(need ORDER BY node), array_agg(slack ORDER BY node) FROM closed)
                 n (needs, slack)
    ), potentials AS MATERIALIZED (
        SELECT node, potential FROM solved, unnest(potentials) WITH ORDINALITY p (potential, node)
    ), scaled AS (
        SELECT piece, source, flow * exp(greatest(
                   min(potential) OVER (PARTITION BY source) - potential, -200)) AS flow
        FROM edges JOIN potentials ON node = head)
    UPDATE _flows f SET flow = count * fraction
    FROM (SELECT piece, flow / sum(flow) OVER (PARTITION BY source) AS fraction FROM scaled) s
    WHERE s.piece = f.piece;
END $$;

-- A zone with nobody to place keeps the method's shares, for the sake of its other variables.
CREATE OR REPLACE FUNCTION arealinterp._constrained_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    title constant text := this.settings ->> 'totals';
BEGIN
    PERFORM _focus(this);
    PERFORM _first_estimates(this);
    PERFORM _open_closed_pieces(title);
    PERFORM _refuse_plain_conflicts(title);
    PERFORM _fit_flows();
    PERFORM _refuse_totals(title, 'targets end furthest from their totals',
        ARRAY(SELECT format('%s (%s for %s)', id, round(sum(flow)::numeric, 2), total)
              FROM _known JOIN _flows USING (target) GROUP BY target, id, total
              HAVING abs(sum(flow) - total) > 1e-7 * total
              ORDER BY abs(sum(flow) - total) DESC, target));
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text,
           CASE WHEN counted AND sum(flow) OVER (PARTITION BY source) > 0 THEN flow
                ELSE share * greatest(count, 1e-9) END, NULL::geometry
    FROM _flows;
    PERFORM _drop('_known', '_flows');
END $$;
