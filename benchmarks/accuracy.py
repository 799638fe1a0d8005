"""The percentage of people that each method misplaces where the truth is known, beside tobler."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from geopandas import GeoDataFrame
from tobler.area_weighted import area_interpolate
from tobler.dasymetric import masked_area_interpolate
from tobler.pycno import pycno_interpolate

import arealinterp_db as ai
from arealinterp_db import methods
from arealinterp_db.demo import town
from arealinterp_db.methods import Method
from tests import real_data

from .harness import chosen, connect, print_header, print_row, server
from .places import CITY, enter, has_real_data

DEVELOPED = [22, 23, 24]


@dataclass(frozen=True)
class Case:
    """A variable in a place, and the layers that the place has."""

    title: str
    schema: str
    srid: int
    cell_size: float
    """For tobler's pycnophylactic method, which has no default."""
    variable: str = "pop"
    layer: str = "landcover"
    roads: str | None = None
    points: str | None = None
    schools: str | None = None
    homes: tuple[str, str] | None = None
    """The buildings' column of heights, and the value of `usage` that marks a home."""
    seed: int | None = None
    """Of the synthetic town. A real place has none."""

    @property
    def zones(self) -> tuple[str, str]:
        return ("coarse", "fine") if self.seed is None else ("tracts", "blocks")


_TOWN = {"layer": "landuse", "roads": "streets", "schools": "schools"}

CASES = [
    Case("Cambridge", "cambridge", 26986, 50, **CITY, schools="schools"),
    Case("Providence", "providence", 5070, 50),
    Case("Rhode Island", "rhode_island", 5070, 200),
    Case("Kendall", "kendall", 26986, 20, **CITY, homes=("height_m", "R")),
    Case("Providence, Hispanic", "providence", 5070, 50, "pop_hispanic"),
    Case("Rhode Island, housing", "rhode_island", 5070, 200, "housing"),
    *(
        Case(
            f"Synthetic town {seed}",
            f"town_{seed}",
            town.SRID,
            50,
            **_TOWN,
            homes=("height", "residential"),
            seed=seed,
        )
        for seed in (2, 3, 4)
    ),
]


def _habitable(db: ai.Database, case: Case) -> list[str] | list[int]:
    if case.layer == "landcover":
        return DEVELOPED
    query = "SELECT DISTINCT class FROM landuse WHERE class LIKE 'residential%' ORDER BY class"
    return [name for (name,) in db.connection.execute(query)]


def _our_methods(
    case: Case, habitable: list[str] | list[int], others: list[str]
) -> dict[str, Method | None]:
    """Return each row's method, or None where the place lacks its layer."""
    # Nothing is tuned: homes take nine tenths, and other land is held to Eicher and Brewer's farms.
    shares = dict.fromkeys(map(str, habitable), 0.9 / len(habitable))
    shares |= dict.fromkeys(others, 0.1 / len(others))
    limits = dict.fromkeys(others, 50)
    height, home = case.homes or (None, None)
    layers = {"layer": case.layer, "roads": case.roads, "points": case.points}
    if height:
        layers |= {"buildings": "buildings", "use_column": "usage", "height_column": height}
    return {
        "`area_weighting`": methods.area_weighting(),
        "`pycnophylactic`": methods.pycnophylactic(),
        "`pycnophylactic`, masked": methods.pycnophylactic(mask=case.layer, include=habitable),
        "`kriging`": methods.kriging(),
        "`binary_dasymetric`": methods.binary_dasymetric(case.layer, include=habitable),
        "`idm`": methods.idm(case.layer),
        "`regression`": methods.regression(case.layer),
        "`regression`, gwr": methods.regression(case.layer, model="gwr"),
        "`class_percent`": methods.class_percent(case.layer, shares),
        "`limiting_variable`": methods.limiting_variable(case.layer, limits),
        "`kriging`, with the classes": methods.kriging(case.layer),
        "`em`": methods.em(case.layer),
        "`quantile_regression`": methods.quantile_regression(case.layer),
        "`network`": case.roads and methods.network(case.roads),
        "`network`, 25 m buffer": case.roads and methods.network(case.roads, buffer=25),
        "`weighted`, parcels": case.points and methods.weighted(case.points),
        "`control_points`, schools": case.schools and methods.control_points(case.schools),
        "`buildings`, all footprints": height and methods.buildings("buildings"),
        "`buildings`, homes' footprints": height
        and methods.buildings("buildings", class_column="usage", include=home),
        "`buildings`, homes' volumes": height
        and methods.buildings("buildings", height, class_column="usage", include=home),
        "`auto`, no layers": methods.auto(),
        "`auto`, all layers": methods.auto(**layers),
        "`auto`, with `census_targets`": methods.auto(**layers, census_targets=True),
    }


def _ours(db: ai.Database, case: Case) -> dict[str, float | None]:
    habitable = _habitable(db, case)
    listed = "SELECT DISTINCT class::text FROM landuse"
    if case.layer == "landcover":
        listed = "SELECT DISTINCT (ST_ValueCount(rast)).value::text FROM landcover"
    classes = {name for (name,) in db.connection.execute(listed)} - {None}
    rows = _our_methods(case, habitable, sorted(classes - set(map(str, habitable))))

    def misplaced(method: Method, **options: str) -> float:
        return db.compare(*case.zones, *[case.variable] * 2, [method], **options)[0].misplaced

    # Held to its own truth, a count would have no error.
    known = methods.constrained(methods.area_weighting(), "pop")
    held = None if case.variable == "pop" else misplaced(known, basis="pop")
    scores = {title: method and misplaced(method) for title, method in rows.items()}
    return scores | {"`constrained`, told each target's population": held}


def _tobler(db: ai.Database, case: Case) -> dict[str, float | None]:
    source, target = (
        db.read(table).rename_geometry("geometry").to_crs(case.srid) for table in case.zones
    )
    raster = real_data.folder() / f"{case.schema}_landcover.tif"
    variables = [case.variable]

    def misplaced(interpolate: Callable[..., GeoDataFrame], **options: object) -> float:
        estimates = interpolate(source_df=source.copy(), target_df=target.copy(), **options)
        truth = target[case.variable].to_numpy()
        errors = estimates[case.variable].fillna(0).to_numpy() - truth
        return float(100 * abs(errors).sum() / (2 * truth.sum()))

    return {
        "tobler, `area_interpolate`": misplaced(area_interpolate, extensive_variables=variables),
        "tobler, `pycno_interpolate`": misplaced(
            pycno_interpolate, variables=variables, cellsize=case.cell_size
        ),
        "tobler, `masked_area_interpolate`": misplaced(
            masked_area_interpolate,
            extensive_variables=variables,
            raster=str(raster),
            pixel_values=DEVELOPED,
            nodata=0,
        )
        if raster.exists()
        else None,
    }


def main(*words: str) -> None:
    cases = [case for case in CASES if chosen(case.title, words)]
    if not has_real_data():
        cases = [case for case in cases if case.seed is not None]
    columns = []
    with server() as cluster, connect(cluster.dsn()) as db:
        for case in cases:
            enter(db, case.schema, case.seed)
            columns.append(_ours(db, case) | _tobler(db, case))

    print_header("people misplaced, %", *(case.title for case in cases))
    for title in columns[0] if columns else ():
        figures = [column[title] for column in columns]
        if any(figure is not None for figure in figures):
            print_row(title, *("" if figure is None else f"{figure:.2f}" for figure in figures))
