"""Shapes from Shapely, GeoPandas and GeoAlchemy2, as text that PostGIS reads."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from geoalchemy2.elements import WKBElement, WKTElement

from ..errors import ArgumentError

_WKT = re.compile(
    r"\s*(?:SRID=(\d+);)?\s*([A-Z]+\s*(?:Z|M|ZM)?\s*(?:\(.*\)|\bEMPTY))\s*", re.I | re.S
)


@dataclass(frozen=True)
class Shape:
    text: str
    """WKT, or WKB in hexadecimal."""
    srid: int | None
    """Its own, if it has one."""

    def labelled(self, srid: int) -> str:
        return f"SRID={srid};{self.text}"


def shape_of(value: Any) -> Shape | None:
    if value is None:
        return None
    if isinstance(value, WKBElement):
        return Shape(value.desc, value.srid if value.srid > 0 else None)
    if isinstance(value, WKTElement) and (shape := shape_of(value.desc)):
        return Shape(shape.text, value.srid if value.srid > 0 else shape.srid)
    if isinstance(value, str) and (wkt := _WKT.fullmatch(value)):
        return Shape(wkt[2], int(wkt[1] or 0) or None)
    if hasattr(value, "wkb_hex"):
        import shapely

        return Shape(value.wkb_hex, int(shapely.get_srid(value)) or None)
    raise ArgumentError(
        f"the area cannot be {value[:60]!r}"
        if isinstance(value, str)
        else f"the area cannot be a {type(value).__name__}",
        "Give a Shapely geometry, a GeoAlchemy2 element or WKT; or a list, a GeoSeries or a "
        "GeoDataFrame of shapes. db.read makes a GeoDataFrame of a table.",
    )


@dataclass(frozen=True)
class Areas:
    """One shape or many, and the form that an answer about them takes."""

    shapes: list[Shape | None]
    is_one: bool = False
    index: Any = None
    """That of a Series."""
    crs: Any = None

    @classmethod
    def of(cls, given: Any) -> Areas:
        if hasattr(given, "columns"):
            given = _active_geometry(given)
        if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
            index = getattr(given, "index", None) if hasattr(given, "iloc") else None
            return cls(list(map(shape_of, given)), index=index, crs=getattr(given, "crs", None))
        return cls([shape_of(given)], is_one=True)


def _active_geometry(frame: Any) -> Any:
    if not hasattr(frame, "geometry"):
        raise ArgumentError(
            f"the {type(frame).__name__} of areas has no active geometry",
            "Give its column of shapes, or a GeoDataFrame on which set_geometry has been called.",
        )
    return frame.geometry
