"""What the demo does with the town, step by step, through the public interface."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from psycopg import sql
from psycopg.rows import dict_row

from .. import Comparison, Database, Run, TableName, methods
from ..methods import Method
from ..records import Row
from .schema import label, renew_town

RESULTS = {
    "district_people": "people per district, by area",
    "block_people": "people per block, by the best method",
    "building_people": "people per building",
    "density_contours": "isolines of a smooth density",
    "people_dots": "a dot for 25 people",
}
"""The tables that the tour writes, and what each holds."""

_HOUSING = ["residential_high", "residential_low"]

_NEAR_SCHOOLS = """\
SELECT id AS school,
       arealinterp.estimate(walk, {tracts}, 'pop') AS by_area,
       arealinterp.estimate(walk, {tracts}, 'pop',
                            surface => {homes}) AS by_buildings
FROM {schools}, ST_Buffer(geom, 500) walk ORDER BY id LIMIT 5;"""


@dataclass(frozen=True)
class Tour:
    db: Database
    schema: str

    def make_town(self, seed: int) -> bool:
        """Make the town afresh. Returns False if an earlier one had to be kept."""
        return renew_town(self.db.connection, self.schema, seed, RESULTS)

    def sizes(self) -> dict[str, int]:
        layers = ("tracts", "blocks", "districts", "streets", "schools", "buildings")
        return {name: self._size(name) for name in layers}

    def to_districts(self) -> Run:
        return self._write(
            "district_people",
            self.db.interpolate,
            target=self._table("districts"),
            extensive=["pop", "households"],
            intensive=["poverty_rate"],
            basis="pop",
            keep=["name"],
        )

    def compare(self) -> list[Comparison]:
        tracts, blocks = self._table("tracts"), self._table("blocks")
        return self.db.compare(tracts, blocks, "pop", "pop", self._methods())

    def to_blocks(self, method: Method) -> Run:
        blocks = self._table("blocks")
        return self._write(
            "block_people", self.db.interpolate, target=blocks, extensive=["pop"], method=method
        )

    def maps(self) -> list[Run]:
        homes = self._in_homes()
        smooth = methods.pycnophylactic(mask=self._table("landuse"), exclude=["water"])
        return [
            self._write("building_people", self.db.surface, variable="pop", method=homes),
            self._write("density_contours", self.db.contours, variable="pop", method=smooth),
            self._write("people_dots", self.db.dots, variable="pop", method=homes, per_dot=25),
        ]

    def near_schools(self) -> tuple[str, list[Row]]:
        """Return a query of the people near some schools, and its rows. It follows `maps`."""
        names = "SELECT format('%%I.%%I', %s::text, name) FROM unnest(%s::text[]) name"
        tables = [self.schema, ["tracts", "building_people", "schools"]]
        (tracts,), (homes,), (schools,) = self.db.connection.execute(names, tables)
        query = sql.SQL(_NEAR_SCHOOLS).format(tracts=tracts, homes=homes, schools=sql.SQL(schools))
        with self.db.connection.cursor(row_factory=dict_row) as cursor:
            return query.as_string(cursor), cursor.execute(query).fetchall()

    def _write(self, name: str, routine: Callable[..., Run], **arguments: Any) -> Run:
        output = self._table(name)
        run = routine(self._table("tracts"), output=output, if_exists="replace", **arguments)
        label(self.db.connection, output, RESULTS[name])
        return run

    def _methods(self) -> list[Method]:
        """Return one setting of every method that needs no true counts."""
        landuse, streets, schools, buildings = map(
            self._table, ("landuse", "streets", "schools", "buildings")
        )
        idm, network = methods.idm(landuse, presets={"water": 0}), methods.network(streets)
        return [
            methods.area_weighting(),
            methods.binary_dasymetric(landuse, include=_HOUSING),
            network,
            methods.weighted(buildings),
            idm,
            methods.regression(landuse),
            methods.em(landuse),
            methods.quantile_regression(landuse),
            self._in_homes(),
            methods.pycnophylactic(),
            methods.kriging(),
            methods.class_percent(landuse, dict(zip(_HOUSING, (0.4, 0.6), strict=True))),
            methods.limiting_variable(landuse, {"water": 0, "park": 0, "industrial": 100}),
            methods.control_points(schools),
            methods.blend([idm, network]),
            methods.auto(
                landuse,
                roads=streets,
                buildings=buildings,
                use_column="usage",
                height_column="height",
            ),
        ]

    def _in_homes(self) -> Method:
        buildings = self._table("buildings")
        return methods.buildings(buildings, "height", class_column="usage", include="residential")

    def _size(self, name: str) -> int:
        query = sql.SQL("SELECT count(*) FROM {}").format(self._table(name).identifier)
        ((rows,),) = self.db.connection.execute(query)
        return int(rows)

    def _table(self, name: str) -> TableName:
        return TableName(self.schema, name)
