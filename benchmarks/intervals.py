"""How often 90% intervals hold the truth on the real study areas, and how wide they are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import arealinterp_db as ai
from arealinterp_db import methods
from arealinterp_db.methods import Method

from .harness import chosen, connect, once, print_header, print_row, server
from .places import BUILT, CITY, COVER, enter, has_real_data
from .unions import groupings

CONFIDENCE = 0.9


@dataclass(frozen=True)
class Case:
    title: str
    schema: str
    srid: int
    layers: dict[str, str]
    variable: str = "pop"


CASES = [
    Case("Cambridge", "cambridge", 26986, CITY),
    Case("Kendall", "kendall", 26986, CITY | BUILT | {"height_column": "height_m"}),
    Case("Providence", "providence", 5070, COVER),
    Case("Providence, Hispanic", "providence", 5070, COVER, "pop_hispanic"),
    Case("Rhode Island", "rhode_island", 5070, COVER),
]

_UNIONS = """
INSERT INTO large (kind, truth, geom)
SELECT %s, sum({variable}), ST_Union(ST_CollectionExtract(ST_MakeValid(geom), 3))
FROM fine JOIN unnest(%s::text[], %s::bigint[]) grouped (member, label) ON member = id::text
GROUP BY label ORDER BY label
"""
_SQUARES = """
CREATE TABLE {name} AS
SELECT 1000 * x + y AS id, 500 + (37 * x + 11 * y * y) % 3000 AS pop,
       ST_MakeEnvelope(x * {side}, y * {side}, (x + 1) * {side}, (y + 1) * {side}, 5070) AS geom
FROM generate_series(1, {across}) x, generate_series(1, {across}) y;
ALTER TABLE {name} ADD PRIMARY KEY (id);
ANALYZE {name}
"""
_SCORES = """
SELECT kind, 100 * avg((truth BETWEEN {0}_low AND {0}_high)::integer),
       sum({0}_high - {0}_low) / sum(abs({0} - truth)), sum({0}_high - {0}_low) / sum(truth)
FROM {1} GROUP BY ROLLUP (kind)
"""


def _prepare(db: ai.Database, case: Case) -> None:
    """Make the targets `small` and `large`. The large ones of different kinds overlap."""
    execute = db.connection.execute
    enter(db, case.schema)
    execute(
        "DROP TABLE IF EXISTS small, large;"
        f"CREATE TABLE small AS SELECT id, 'fine' AS kind, {case.variable} AS truth, geom"
        " FROM fine;"
        "CREATE TABLE large (id serial PRIMARY KEY, kind text, truth float8, geom geometry)"
    )
    fine = db.read("fine").to_crs(case.srid)
    (sources,) = execute("SELECT count(*) FROM coarse").fetchone()
    ids = [str(each) for each in fine["id"]]
    for kind, labels in groupings(fine, sources).items():
        execute(_UNIONS.format(variable=case.variable), [kind, ids, labels.tolist()])


def _scores(db: ai.Database, case: Case, target: str, method: Method) -> dict[str | None, list]:
    """Return the percentage held, width over error and width over people, by kind and for all."""
    run = db.interpolate(
        "coarse",
        target,
        extensive=case.variable,
        method=method,
        keep=["kind", "truth"],
        confidence=CONFIDENCE,
    )
    rows = db.connection.execute(_SCORES.format(case.variable, run.output))
    return {kind: figures for kind, *figures in rows}


def _print_cost(db: ai.Database) -> None:
    for name, across in (("few", 50), ("many", 316)):
        db.connection.execute(_SQUARES.format(name=name, across=across, side=50_000 / across))
    print_header("area weighting, squares", "seconds without", "with intervals")
    for title, *layers in (("2,500 to 99,856", "few", "many"), ("99,856 to 2,500", "many", "few")):
        runs = (partial(db.interpolate, *layers, None, "pop", confidence=c) for c in (None, 0.9))
        print_row(title, *(f"{once(run).seconds:.1f}" for run in runs))
    print()


def _print_coverage(db: ai.Database, words: tuple[str, ...]) -> None:
    measures = ("held, %", "width / error", "width / people")
    print_header(
        "place",
        "method",
        *(f"{size}: {measure}" for size in ("fine", "large") for measure in measures),
        "held by squares, strips, seeds, %",
    )
    for case in CASES:
        every = (
            methods.area_weighting(),
            methods.em(case.layers["layer"]),
            methods.auto(**case.layers),
        )
        wanted = [each for each in every if chosen(f"{case.title} {each['name']}", words)]
        if wanted:
            _prepare(db, case)
        for method in wanted:
            small, large = (_scores(db, case, name, method) for name in ("small", "large"))
            print_row(
                case.title,
                f"`{method['name']}`",
                *(f"{figure:.1f}" for figure in (*small[None], *large[None])),
                ", ".join(
                    f"{large[kind][0]:.0f}" for kind in ("squares", "strips", "random seeds")
                ),
            )


def main(*words: str) -> None:
    with server() as cluster, connect(cluster.dsn()) as db:
        if chosen("cost", words):
            _print_cost(db)
        if has_real_data():
            _print_coverage(db, words)
