"""A job as the toolkit and the oracle both get it, and the SQL that makes and runs it."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from tests.oracle.globe import Crs

NODATA = -1


@dataclass
class Layer:
    """Shapes exactly as they are stored. Ids count from 0."""

    crs: Crs
    shapes: np.ndarray
    columns: dict = field(default_factory=dict)

    def sql(self, name, indexed):
        kind = "geography" if self.crs.is_geography else "geometry"
        shapes = shapely.set_srid(self.shapes, self.crs.srid)
        cells = [shapely.to_wkb(shapes, hex=True, include_srid=True).tolist()]
        cells += [np.asarray(values).tolist() for values in self.columns.values()]
        rows = ",\n".join(repr(row) for row in zip(range(len(shapes)), *cells, strict=True))
        declared = f"{kind}(Geometry, {self.crs.srid})" if indexed else kind
        columns = "".join(f", {title} float8" for title in self.columns)
        return [
            f"CREATE TABLE {name} (id integer PRIMARY KEY, geom {declared}{columns})",
            f"INSERT INTO {name} VALUES\n{rows}",
            *([f"CREATE INDEX ON {name} USING gist (geom)"] if indexed else []),
        ]


@dataclass
class Raster:
    """`tiles` holds the north-west corner and the values of each. `cell` is (width, height)."""

    crs: Crs
    cell: tuple
    tiles: list

    def sql(self, name, indexed):
        width, height = self.cell
        rows = ",\n".join(
            f"(ST_SetValues(ST_AddBand(ST_MakeEmptyRaster({values.shape[1]}, {values.shape[0]},"
            f" {west}, {north}, {width}, {-height}, 0, 0, {self.crs.srid}),"
            f" '16BSI'::text, 0, {NODATA}), 1, 1, 1, ARRAY{values.tolist()}::float8[]))"
            for (west, north), values in self.tiles
        )
        return [
            f"CREATE TABLE {name} (rast raster)",
            f"INSERT INTO {name} VALUES\n{rows}",
            *([f"CREATE INDEX ON {name} USING gist (ST_ConvexHull(rast))"] if indexed else []),
        ]

    def as_polygons(self):
        """Return the cells that have a value, which is both their class and their weight."""
        boxes, known = [], []
        for (west, north), values in self.tiles:
            row, column = np.nonzero(values != NODATA)
            x = west + self.cell[0] * np.array([column, column + 1])
            y = north - self.cell[1] * np.array([row + 1, row])
            boxes.append(shapely.box(x[0], y[0], x[1], y[1]))
            known.append(values[row, column])
        known = np.concatenate(known)
        return Layer(self.crs, np.concatenate(boxes), {"class": known, "weight": known})


@dataclass
class Job:
    """The source has the count `pop` and the rate `rate`.

    Sources meet other layers only within `NEAR` of `centre`, a longitude and latitude.
    `settings` are the arguments of the method, and `options` those of `interpolate`.
    """

    centre: tuple
    source: Layer
    target: Layer
    method: str = "area_weighting"
    guide: Layer | Raster | None = None
    settings: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    indexed: bool = False

    NEAR = 5_500_000  # metres

    def tables_sql(self):
        layers = {"source": self.source, "target": self.target, "guide": self.guide}
        return ";\n".join(
            statement
            for name, layer in layers.items()
            if layer
            for statement in layer.sql(name, self.indexed)
        )

    def call_sql(self):
        settings = ({"layer": "guide"} if self.guide else {}) | self.settings
        return (
            "SELECT * FROM arealinterp.interpolate('source', 'target', 'result', '{pop}', '{rate}',"
            f" method => arealinterp.{self.method}({', '.join(_named(settings))})"
            + "".join(f", {option}" for option in _named(self.options))
            + ")"
        )


def _named(arguments):
    return [f"{name} => '{_literal(value)}'" for name, value in arguments.items()]


def _literal(value):
    return "{" + ",".join(map(str, value)) + "}" if isinstance(value, list) else value
