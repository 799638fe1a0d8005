"""Every pair of features works together, unless the table in docs/limits.md says why not.

Zones of 1 by 0.5 km lie in three columns, and in 2020 the first column is one zone. Wards are
strips across them. `east` takes a sliver of the last column, and `beyond` is no ward:

    x, km   -0.5    0       1   1.5   2 2.02     2.75    3
    zones           |       |         |                  |
    wards   |      west         | east  |   far   | beyond
"""

import inspect
import itertools
import math
import re
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import pytest

import arealinterp_db as ai

LAYERS = """
CREATE TABLE censuses AS
SELECT year, zone, pop AS band1, 7 + zone AS band2, pop / (top - y) AS band3, zone / 8.0 AS band4,
       x, top - y AS km2,
       ST_MakeEnvelope(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * top, 5070) geom
FROM (VALUES (2010, 1, 90, 0, 0, 0.5), (2010, 2, 210, 1, 0, 0.5), (2010, 3, 160, 2, 0, 0.5),
             (2010, 4, 330, 0, 0.5, 1), (2010, 5, 480, 1, 0.5, 1), (2010, 6, 270, 2, 0.5, 1),
             (2020, 1, 700, 0, 0, 1), (2020, 2, 380, 1, 0, 0.5), (2020, 3, 520, 2, 0, 0.5),
             (2020, 5, 240, 1, 0.5, 1), (2020, 6, 110, 2, 0.5, 1)
) given (year, zone, pop, x, y, top);
CREATE VIEW long_polygons AS TABLE censuses;
CREATE VIEW long_points AS
SELECT year, zone, band1, band2, band3, band4, ST_Translate(ST_Centroid(geom), 100, 0) geom
FROM censuses;
CREATE VIEW long_lines AS
SELECT year, zone, band1, band2, band3, band4,
       ST_MakeLine(ST_Translate(middle, -500, 0), ST_Translate(middle, 500, 0)) geom
FROM censuses, ST_Centroid(geom) middle;
CREATE VIEW polygons AS SELECT * FROM long_polygons WHERE year = 2010;
CREATE VIEW later AS SELECT * FROM long_polygons WHERE year = 2020;
CREATE VIEW points AS SELECT * FROM long_points WHERE year = 2010;
CREATE VIEW lines AS SELECT * FROM long_lines WHERE year = 2010;
CREATE TABLE raster AS
SELECT ST_AddBand(NULL::raster, array_agg(band ORDER BY n)) AS rast
FROM (SELECT n, ST_Union(ST_AsRaster(geom, 1000.0, -500.0, 0, 0, '64BF',
                                     (ARRAY[band1, band2, band3, band4])[n], -1)) AS band
      FROM polygons, generate_series(1, 4) n GROUP BY n) bands;
CREATE VIEW long_raster AS SELECT 2010 AS year, rast FROM raster;
CREATE TABLE strips AS
SELECT ward, known, truth, ST_MakeEnvelope(west, 0, east, 1000, 5070) AS geom
FROM (VALUES ('west', 900, 800, -500, 1500), ('east', NULL, 300, 1500, 2020),
             ('far', NULL, 350, 2020, 2750), ('beyond', NULL, 0, 2750, 3000)
) given (ward, known, truth, west, east);
CREATE VIEW wards AS SELECT * FROM strips WHERE ward <> 'beyond';
CREATE VIEW long_wards AS
SELECT year, ward, known, truth + year - 2010 AS truth, geom
FROM wards, unnest('{2010, 2020}'::integer[]) year;
CREATE TABLE landuse (class, geom) AS
VALUES ('town', 'SRID=5070;POLYGON((0 150, 3000 950, 3000 1000, 0 1000, 0 150))'::geometry),
       ('farm', 'SRID=5070;POLYGON((0 0, 3000 0, 3000 950, 0 150, 0 0))');
"""
TRUTH = {"west": 800, "east": 300, "far": 350}
STRIPS = {"west": (0, 1.5), "east": (1.5, 2.02), "far": (2.02, 2.75), "beyond": (2.75, 3)}

_GUIDED = ai.methods.class_percent("landuse", {"town": 0.7, "farm": 0.3})
METHODS = {
    "plain": ai.methods.area_weighting(),
    "guided": _GUIDED,
    "fitted": ai.methods.idm("landuse"),
    "lattice": ai.methods.pycnophylactic(cell_size=250),
    "composed": ai.methods.blend([_GUIDED, ai.methods.area_weighting()], [0.6, 0.4]),
    "constrained": ai.methods.constrained(ai.methods.area_weighting(), "known"),
    "unscaled": ai.methods.regression("landuse", scale=False),
}
SOURCES = ["polygons", "points", "lines", "raster"]
MAPS = ["surface", "contours", "dots"]
ROUTINES = ["interpolate", "weights", "apply", *MAPS, "compare", "trials"]
OPTIONS = {
    "by": {"by": "year"},
    "parts": {"parts": 2, "jobs": 1},
    "confidence": {"confidence": 0.9},
    "intervals": {"intervals": True},
    "per_km2": {"per_km2": True},
    "coverage": {"coverage": True},
    "min_overlap": {"min_overlap": 0.05},
    "covered": {"denominator": "covered"},
    "whole_numbers": {"whole_numbers": True},
    "moe": {"moe": None},
    "rates": {"intensive": "band4"},
    "medians": {"medians": None},
    "tiles": {"format": "raster", "cell_size": 250},
}
PHRASES = {
    "a raster": ["raster"],
    "a map": MAPS,
    "compare with no truth": ["trials"],
    "a method other than by area": list(METHODS)[1:],
    "a lattice method": ["lattice"],
    "an unscaled method": ["unscaled"],
}
REASONS = "holds (points|lines)|is a raster|in parts|one known total|are not shares"


def refused_pairs():
    page = (Path(__file__).parents[3] / "docs" / "limits.md").read_text(encoding="utf-8")
    section = page.split("## What does not combine")[1].split("\n## ")[0].replace("`", "")
    for row in re.findall(r"^\| (.*?) \| (.*?) \|", section, re.M)[1:]:
        sides = ([f for w in cell.split(", ") for f in PHRASES.get(w, [w])] for cell in row)
        yield from itertools.product(*sides)


def takes(routine, option):
    if (routine, option) in {("apply", "confidence"), ("apply", "intervals")}:
        return option == "intervals"  # They are stored by weights, and then asked for.
    mirror = getattr(ai.Database, "compare" if routine == "trials" else routine)
    return OPTIONS[option].keys() <= inspect.signature(mirror).parameters.keys()


def pairs_in(case):
    return set(map(frozenset, itertools.combinations(case, 2)))


REFUSED = list(refused_pairs())
FORBIDDEN = set(map(frozenset, REFUSED))
BASES = list(itertools.product(ROUTINES, SOURCES, METHODS))


def covering_design():
    """Greedily, a few cases that between them hold every pair that may be run."""
    bases = [base for base in BASES if not pairs_in(base) & FORBIDDEN]
    free = {
        base: [o for o in OPTIONS if takes(base[0], o) and not pairs_in((*base, o)) & FORBIDDEN]
        for base in bases
    }
    wanted = set().union(*(pairs_in((*base, *free[base])) for base in bases))
    wanted -= {frozenset(("weights", method)) for method in METHODS}  # apply calls it with each.
    while wanted:
        cases = []
        for base in bases:
            case = list(base)
            for option in free[base]:
                if any({option, other} in wanted for other in {*base, *free[base]} - {option}):
                    case.append(option)
            cases.append(case)
        best = max(cases, key=lambda case: len(pairs_in(case) & wanted))
        wanted -= pairs_in(best)
        yield best


def count_of(options):
    return "band3" if "per_km2" in options else "band1"


def run(db, routine, source, method, *options):
    given = {name: value for option in options for name, value in OPTIONS[option].items()}
    count = count_of(options)
    if "moe" in options:
        given["moe"] = {count: "band2"}
    if "medians" in options:
        given["medians"] = {"middle": {"columns": [count], "breaks": [0, 10]}}
    prefix = "long_" if "by" in options else ""
    method = METHODS[method]
    ids = {} if source == "raster" else {"source_id": "zone"}
    given |= ids
    source = prefix + source
    if routine in MAPS:
        given |= {"contours": {"levels": 430}, "dots": {"per_dot": 10}}.get(routine, {})
        if routine == "contours" or method["name"] == "blend":
            given["cell_size"] = 250
        return getattr(db, routine)(source, count, "result", method, **given)
    if routine == "trials":
        return db.compare(source, None, count, None, [method], trials=1, **given)
    if routine == "compare":
        return db.compare(
            source, prefix + "wards", count, "truth", [method], target_id="ward", **given
        )
    given |= {"basis": count, "target_id": "ward"}
    if routine == "weights":
        return db.weights(source, "wards", output="result", method=method, **given)
    if routine == "interpolate":
        return db.interpolate(source, "wards", "result", count, method=method, **given)
    if intervals := given.pop("intervals", False):
        given["confidence"] = 0.9
    stored = {"method": method, "basis": "band1", "intervals": intervals, "target_id": "ward"}
    db.weights(source.removeprefix("long_"), "wards", output="crosswalk", **stored, **ids)
    if prefix:  # One crosswalk serves every group, so they have the same zones.
        copies = "SELECT *, generate_series(1, 2) AS copy FROM " + source.removeprefix("long_")
        db.connection.execute(f"CREATE VIEW twice AS {copies}")
        source, given["by"] = "twice", "copy"
    return db.apply("crosswalk", source, "result", count, target="wards", **given)


@pytest.fixture(scope="module")
def layers(session_bench):
    session_bench.sql("CREATE SCHEMA combined; SET search_path = combined, public;" + LAYERS)
    yield {}
    session_bench.sql("DROP SCHEMA combined CASCADE")


@pytest.fixture
def moves(bench, layers):
    """A function that gives (zone, {strip: share}) for a year, from one plain run on polygons."""
    bench.sql("SET search_path = work, combined, public")

    def shares(source, method, year, zone):
        x = zone["x"]
        if source == "points":
            return {strip: float(a <= x + 0.6 < b) for strip, (a, b) in STRIPS.items()}
        if method == "plain":
            return {strip: max(min(b, x + 1) - max(a, x), 0) for strip, (a, b) in STRIPS.items()}
        if (method, year) not in layers:
            reference = bench.db.weights(
                "polygons" if year == 2010 else "later",
                "strips",
                method=METHODS[method],
                basis="band1",
                source_id="zone",
                target_id="ward",
            )
            layers[method, year] = bench.sql(f"TABLE {reference.output}")
        return dict.fromkeys(STRIPS, 0) | {
            row["target_id"]: row["weight"]
            for row in layers[method, year]
            if row["source_id"] == str(zone["zone"])
        }

    def of(source, method, options, year):
        query = "SELECT zone, x, km2::float8, band1, band2, band4::float8 FROM censuses"
        for zone in bench.sql(query + " WHERE year = %s", year):
            split = shares(source, method, year, zone)
            whole = sum(split.values())
            if zone["x"] == 2 and "min_overlap" in options:
                split["east"] = 0
            if "covered" in options:
                split["beyond"] = 0
            yield zone, {strip: whole * s / sum(split.values()) for strip, s in split.items()}

    return lambda *arguments: list(of(*arguments))


def people(moves, ward):
    return sum(zone["band1"] * split[ward] for zone, split in moves)


def check_table(rows, moves, options):
    count = count_of(options)
    assert {row["ward"] for row in rows} == TRUTH.keys()
    for row in rows:
        ward, estimate = row["ward"], row[count]
        expected = people(moves, ward)
        assert estimate == pytest.approx(expected, abs=1 if "whole_numbers" in options else 1e-3)
        if "whole_numbers" in options:
            assert isinstance(estimate, int)
        if {"confidence", "intervals"} & {*options}:
            assert 0 <= row[f"{count}_low"] <= estimate + 1e-9 <= row[f"{count}_high"] + 2e-9
        if "coverage" in options:
            assert row["coverage"] == pytest.approx(0.75 if ward == "west" else 1)
        if "moe" in options:
            by_area = "per_km2" in options
            margins = [z["band2"] * (z["km2"] if by_area else 1) * s[ward] for z, s in moves]
            assert row["band2"] == pytest.approx(math.hypot(*margins), rel=1e-5)
        if "rates" in options:
            rate = sum(z["band4"] * z["band1"] * split[ward] for z, split in moves) / expected
            assert row["band4"] == pytest.approx(rate, rel=1e-5)
        if "medians" in options:
            assert row["middle"] == pytest.approx(5)


def check_map(bench, routine, options, where, moves):
    if routine == "contours":
        # Zones lie on both sides of this level in each year.
        lines = bench.sql(f"SELECT level, ST_Length(geom) AS metres FROM result {where}")
        assert {line["level"] for line in lines} == {430}
        assert sum(line["metres"] for line in lines) > 500
    elif routine == "dots":
        query = f"SELECT floor(ST_X(geom) / 1000) AS x FROM result {where}"
        columns = Counter()
        for zone, _ in moves:
            columns[zone["x"]] += zone["band1"] // 10
        assert Counter(row["x"] for row in bench.sql(query)) == columns
    else:
        cells = "(SELECT val AS count, geom FROM ST_PixelAsPolygons(rast))"
        rows = f"result, LATERAL {cells} cells" if "tiles" in options else "result"
        west = bench.value(
            "SELECT sum(count * ST_Area(ST_ClipByBox2D(geom, 'BOX(-9 -9, 1500 1009)'))"
            f" / ST_Area(geom)) FROM {rows} {where}"
        )
        assert west == pytest.approx(people(moves, "west"), rel=1e-5)


@pytest.mark.parametrize("case", list(covering_design()), ids="-".join)
def test_features_combine(bench, moves, case):
    routine, source, method, *options = case
    outcome = run(bench.db, *case)
    groups = {"true": 2010}
    if "by" in options:
        groups = {"year = 2010": 2010, "year = 2020": 2020}
        groups = {"copy = 1": 2010, "copy = 2": 2010} if routine == "apply" else groups
    for place, (condition, year) in enumerate(groups.items()):
        expected, where = moves(source, method, options, year), f"WHERE {condition}"
        if routine in MAPS:
            check_map(bench, routine, options, where, expected)
        elif routine in ("compare", "trials"):
            score = outcome[place]
            assert score.group_values == ({"year": year} if "by" in options else None)
            assert score.n == (len(expected) if routine == "trials" else len(TRUTH))
            if routine == "compare":
                errors = [abs(people(expected, w) - n - year + 2010) for w, n in TRUTH.items()]
                assert score.mae == pytest.approx(sum(errors) / 3, rel=1e-5)
        elif routine == "weights":
            query = "SELECT sum(weight) FROM result WHERE target_id = %s"
            for ward in TRUTH:
                total = sum(split[ward] for _, split in expected)
                assert bench.value(query, ward) == pytest.approx(total, rel=1e-5)
        else:
            check_table(bench.sql(f"SELECT * FROM result {where}"), expected, options)


def test_what_the_manual_lists_is_refused(bench, moves):
    assert len(REFUSED) > 30
    for pair in REFUSED:
        options = [feature for feature in pair if feature in OPTIONS]
        case = next(
            (*base, *options)
            for base in BASES
            if {*pair} <= {*base, *options} and all(takes(base[0], o) for o in options)
        )
        with (
            pytest.raises((ai.ArgumentError, ai.DataError, ai.UnsupportedError)) as refusal,
            nullcontext() if "parts" in case else bench.db.connection.transaction(),
        ):
            run(bench.db, *case)
        assert re.search(REASONS, refusal.value.message), case
