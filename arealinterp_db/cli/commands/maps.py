"""Maps, and layers made from other layers."""

from __future__ import annotations

from ..mirroring import Call, mirrors


@mirrors("source output")
def grid(call: Call) -> None:
    """Make hexagons, squares or H3 cells to serve as target zones.

    \b
      arealinterp grid tracts hexagons --size 250
      arealinterp grid tracts cells --shape h3 --resolution 8
    """
    with call.connected() as db:
        call.show(db.grid(**call.arguments))


@mirrors("source output")
def surface(call: Call) -> None:
    """Map where a method puts a count within each zone.

    \b
      arealinterp surface tracts people.tif --variable pop --method pycnophylactic
    """
    with call.connected() as db:
        call.show(db.surface(**call.arguments))


@mirrors("source output")
def contours(call: Call) -> None:
    """Draw the isolines of a method's density.

    \b
      arealinterp contours tracts lines.gpkg --variable pop --method pycnophylactic
    """
    with call.connected() as db:
        call.show(db.contours(**call.arguments))


@mirrors("source output")
def dots(call: Call) -> None:
    """Draw a dot map of where a method puts a count.

    \b
      arealinterp dots tracts dots.gpkg --variable pop --per-dot 10
    """
    with call.connected() as db:
        call.show(db.dots(**call.arguments))


@mirrors("footprints points output")
def building_heights(call: Call) -> None:
    """Measure buildings in a LiDAR point cloud.

    \b
      arealinterp building-heights footprints.gpkg survey.laz heights.gpkg
    """
    with call.connected() as db:
        call.show(db.building_heights(**call.arguments))
