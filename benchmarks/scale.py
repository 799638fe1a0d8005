"""Each method on 1,024 source zones and on 10,201, with every other layer grown alike."""

from __future__ import annotations

from typing import Any

from arealinterp_db import methods

from . import harness
from .country import Country
from .harness import Peak, Timed, connect, median_of, memory_gauge, once

METHODS = {
    "area_weighting": methods.area_weighting(),
    "binary_dasymetric, polygons": methods.binary_dasymetric("landuse", include=[0, 1, 2]),
    "binary_dasymetric, one multipolygon": methods.binary_dasymetric("mask"),
    "binary_dasymetric, raster": methods.binary_dasymetric("landcover", include=[1, 2, 3]),
    "network": methods.network("roads"),
    "weighted": methods.weighted("addresses"),
    "idm": methods.idm("landuse"),
    "regression, nnls": methods.regression("landuse"),
    "regression, sem": methods.regression("landuse", model="sem"),
    "regression, gwr": methods.regression("landuse", model="gwr"),
    "class_percent": methods.class_percent("landuse", {0: 0.7, 1: 0.2, 2: 0.1}),
    "limiting_variable": methods.limiting_variable("landuse", {1: 500, 2: 150}),
    "em": methods.em("landuse"),
    "quantile_regression": methods.quantile_regression("landuse"),
    "buildings": methods.buildings("buildings", "height"),
    "pycnophylactic": methods.pycnophylactic(100),
    "control_points": methods.control_points("schools", cell_size=100),
    "kriging": methods.kriging(cell_size=100),
    "kriging, with a layer": methods.kriging("landuse", cell_size=100),
    "constrained": methods.constrained(methods.area_weighting(), "known"),
    "auto": methods.auto("landuse", roads="roads", points="addresses"),
}


def measure(dsn: str, method: Any, **settings: Any) -> Timed:
    """Time one call on a new connection. The answer is its peak memory."""
    with connect(dsn, **settings) as db:
        db.connection.execute("DROP TABLE IF EXISTS result")
        with memory_gauge(db) as peak:
            timed = once(lambda: db.interpolate("source", "target", "result", "pop", method=method))
    balance = timed.answer.balance["pop"]
    assert (
        abs(balance.allocated + balance.unallocated - balance.source_total)
        < 1e-9 * balance.source_total
    )
    assert timed.answer.converged
    return Timed(timed.seconds, peak)


def measure_all(dsn: str, across: int, names: list[str]) -> list[Timed]:
    with connect(dsn) as db:
        country = Country(db, across)
        country.zones(targets_finer=1.9)
        country.land_use()
        country.land_cover()
        country.roads_and_points()
        country.buildings(per_zone=50)
        # The totals that `constrained` must meet are those of a method that it knows nothing of.
        db.interpolate(
            "source", "target", "truth", "pop", method=METHODS["weighted"], if_exists="replace"
        )
        db.connection.execute(
            "ALTER TABLE target ADD known float8;"
            "UPDATE target SET known = truth.pop FROM truth WHERE truth.id = target.id"
        )
        db.connection.execute("VACUUM (FULL, ANALYZE) target")
    return [median_of(lambda name=name: measure(dsn, METHODS[name])) for name in names]


def main(*words: str) -> None:
    names = [name for name in METHODS if harness.chosen(name, words)]
    with harness.server() as cluster:
        usual, tenfold = (measure_all(cluster.dsn(), across, names) for across in (32, 101))
    harness.print_header("method", "seconds", "at 10x", "growth", "server MB", "at 10x")
    for name, small, large in zip(names, usual, tenfold, strict=True):
        peaks: list[Peak] = [small.answer, large.answer]
        harness.print_row(
            name,
            f"{small.seconds:.2f}",
            f"{large.seconds:.1f}",
            f"{large.seconds / small.seconds:.1f}x",
            *(f"{peak.server:.0f}" for peak in peaks),
        )
