-- Evening out rounding errors, on a graph that knows nothing of zones.
--
-- Each edge joins a giver to a taker, and has been rounded down or `raised`. A taker sheds a unit
-- along a path whose edges are by turns raised and not: flipping them all changes only its two
-- ends. The unrounded amounts are a flow that leaves every taker without error, so by the
-- integrality of flows such paths can bring every error under 1.
--
-- Nodes count from 1, takers first. Edge e is two arcs: e from its taker, and -e from its giver.

-- Moves units until no taker that can be helped errs by more than `tolerance` in the `direction`
-- 1 (too many) or -1 (too few). No path is longer than `reach`. This is Dinic's maximum flow,
-- except that a round searches only as far as it needs to, and takes paths of any length.
CREATE OR REPLACE FUNCTION arealinterp._reroute(
    first_arc integer[], next_arc integer[], heads integer[], direction integer, tolerance float8,
    reach integer, INOUT raised boolean[], INOUT errors float8[])
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
    -- Units that a taker must pass on or, if negative, has room for. A giver's is NULL.
    surplus integer[] :=
        ARRAY(SELECT ceil(direction * error - tolerance) FROM unnest(errors) error);
    needy integer[] := ARRAY(SELECT generate_subscripts(surplus, 1));
    depths integer[];
    queue integer[];
    untried integer[];
    trail integer[];
    wanted integer;
    place integer;
    origin integer;
    node integer;
    arc integer;
    moved boolean := true;
BEGIN
    WHILE moved LOOP
        moved := false;
        SELECT array_agg(taker ORDER BY taker), sum(surplus[taker]) INTO needy, wanted
        FROM unnest(needy) taker WHERE surplus[taker] > 0;
        EXIT WHEN needy IS NULL;

        -- Breadth first from all the needy, until as many takers with room are in sight.
        depths := array_fill(-1, ARRAY[cardinality(first_arc)]);
        FOREACH node IN ARRAY needy LOOP
            depths[node] := 0;
        END LOOP;
        queue := needy;
        place := 1;
        WHILE wanted > 0 AND depths[queue[place]] < reach LOOP
            node := queue[place];
            place := place + 1;
            arc := first_arc[node];
            WHILE arc <> 0 LOOP
                IF depths[heads[arc]] < 0 AND raised[abs(arc)] = (arc * direction > 0) THEN
                    depths[heads[arc]] := depths[node] + 1;
                    queue := array_append(queue, heads[arc]);
                    IF surplus[heads[arc]] < 0 THEN
                        wanted := wanted - 1;
                    END IF;
                END IF;
                arc := next_arc[arc];
            END LOOP;
        END LOOP;

        -- Depth first down those levels. An arc carries one unit, so each is tried once.
        untried := first_arc;
        FOREACH origin IN ARRAY needy LOOP
            node := origin;
            place := 0;
            WHILE surplus[origin] > 0 LOOP
                arc := untried[node];
                IF surplus[node] < 0 THEN
                    FOR step IN 1..place LOOP
                        raised[abs(trail[step])] := NOT raised[abs(trail[step])];
                    END LOOP;
                    surplus[origin] := surplus[origin] - 1;
                    surplus[node] := surplus[node] + 1;
                    errors[origin] := errors[origin] - direction;
                    errors[node] := errors[node] + direction;
                    moved := true;
                    node := origin;
                    place := 0;
                ELSIF arc <> 0 THEN
                    untried[node] := next_arc[arc];
                    IF raised[abs(arc)] = (arc * direction > 0)
                        AND (depths[heads[arc]] = place + 1 OR surplus[heads[arc]] < 0)
                    THEN
                        place := place + 1;
                        trail[place] := arc;
                        node := heads[arc];
                    END IF;
                ELSE
                    EXIT WHEN place = 0;
                    node := heads[-trail[place]];
                    place := place - 1;
                END IF;
            END LOOP;
        END LOOP;
    END LOOP;
END $$;

-- Takes the givers in turn, and lets each trade raised edges to make up for the errors that earlier
-- ones left, as in dithering. A bias that all givers share would otherwise have to be carried from
-- one side of the graph to the other. A few trades each are enough, and keep the cost linear.
CREATE OR REPLACE FUNCTION arealinterp._diffuse_errors(
    first_arc integer[], next_arc integer[], heads integer[], remainders float8[],
    INOUT raised boolean[], INOUT errors float8[])
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
    owed float8[] := array_fill(0::float8, ARRAY[cardinality(errors)]);
    claim float8;
    weakest float8;
    strongest float8;
    loser integer;
    winner integer;
    arc integer;
BEGIN
    FOR giver IN cardinality(errors) + 1..cardinality(first_arc) LOOP
        FOR trade IN 1..8 LOOP
            weakest := 'Infinity';
            strongest := '-Infinity';
            arc := first_arc[giver];
            WHILE arc <> 0 LOOP
                -- Coarse steps, off round fractions, keep noise from deciding.
                claim := floor((remainders[-arc] + owed[heads[arc]]) * 64 + 0.381966);
                IF raised[-arc] AND claim < weakest THEN
                    weakest := claim;
                    loser := arc;
                ELSIF NOT raised[-arc] AND claim > strongest THEN
                    strongest := claim;
                    winner := arc;
                END IF;
                arc := next_arc[arc];
            END LOOP;
            EXIT WHEN strongest <= weakest + 1;
            raised[-loser] := false;
            raised[-winner] := true;
            errors[heads[loser]] := errors[heads[loser]] - 1;
            errors[heads[winner]] := errors[heads[winner]] + 1;
        END LOOP;
        arc := first_arc[giver];
        WHILE arc <> 0 LOOP
            owed[heads[arc]] := owed[heads[arc]] + remainders[-arc] - raised[-arc]::integer;
            arc := next_arc[arc];
        END LOOP;
    END LOOP;
END $$;

-- Returns which edges to raise so that each giver raises as many as before, and each taker's error
-- (rounded less unrounded) is under 1. Earlier edges are flipped by preference.
CREATE OR REPLACE FUNCTION arealinterp._even_out(
    givers integer[], takers integer[], remainders float8[], raised boolean[], errors float8[])
RETURNS boolean[] LANGUAGE plpgsql IMMUTABLE STRICT SET search_path FROM CURRENT AS $$
DECLARE
    noise constant float8 := 2 ^ -20;
    edges constant integer := cardinality(raised);
    nodes constant integer := (SELECT max(giver) FROM unnest(givers) giver);
    first_arc integer[] := array_fill(0, ARRAY[nodes]);
    next_arc integer[] := array_fill(0, ARRAY[2 * edges + 1], ARRAY[-edges]);
    heads integer[] := next_arc;
    pass record;
BEGIN
    FOR edge IN REVERSE edges..1 LOOP
        heads[edge] := givers[edge];
        next_arc[edge] := first_arc[takers[edge]];
        first_arc[takers[edge]] := edge;
        heads[-edge] := takers[edge];
        next_arc[-edge] := first_arc[givers[edge]];
        first_arc[givers[edge]] := -edge;
    END LOOP;
    SELECT * INTO raised, errors
    FROM _diffuse_errors(first_arc, next_arc, heads, remainders, raised, errors);
    -- The first tolerance can always be met. The others bring a taker to its nearer whole number
    -- if one nearby can make up for it, and never undo the first.
    FOR pass IN
        SELECT * FROM (VALUES (1 - noise, nodes), (0.75 + noise, 6), (0.5 + noise, 4))
                          goals (tolerance, reach),
                      unnest('{1, -1}'::integer[]) direction
        ORDER BY tolerance DESC, direction DESC
    LOOP
        SELECT * INTO raised, errors FROM _reroute(
            first_arc, next_arc, heads, pass.direction, pass.tolerance, pass.reach, raised, errors);
    END LOOP;
    RETURN raised;
END $$;
