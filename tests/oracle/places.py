"""Generates where a job is, and lays drawings down there in any coordinate system."""

from dataclasses import dataclass

import numpy as np
import shapely

from tests.oracle import globe
from tests.oracle.globe import DEGREES, FLAT, GEOGRAPHY, Crs, projection

SQUARE = shapely.box(0, 0, 1, 1)
WORLD_MAPS = {  # SRID: central meridian
    3857: 0,  # Web Mercator
    3395: 0,  # Mercator
    3832: 150,  # Mercator on the Pacific
    6933: 0,  # cylindrical equal-area
    54009: 0,  # Mollweide
    54008: 0,  # sinusoidal
    8857: 0,  # Equal Earth
    8859: 150,  # Equal Earth on the Pacific
}
# The ranges of longitude and latitude of each kind of place, and the projections made for it.
PLACES = {
    "SRID 0": ((0, 0), (0, 0), []),
    "anywhere": ((-170, 170), (-68, 68), []),
    "equator and Greenwich": ((0, 0), (0, 0), []),
    "New York": ((-74.5, -73), (40, 41), [5070, 2263]),
    "Europe": ((5, 20), (45, 55), [3035]),
    "180 degrees": ((180, 180), (-60, 60), []),
    "Bering Sea": ((180, 180), (52, 68), [3571, 3413]),
    "seam of Pacific maps": ((-30, -30), (-60, 60), []),
    "north pole": ((-180, 180), (90, 90), [3413, 3995, 6931]),
    "south pole": ((-180, 180), (-90, -90), [3031, 6932]),
}
SPELLINGS = ("split", "run on", "jump")  # of a shape in degrees that crosses the antimeridian


@dataclass(frozen=True)
class Chart:
    """Lays the unit square on the ground, so that what is straight in it is straight in `crs`."""

    crs: Crs
    origin: tuple
    scale: tuple
    ends_at_pole: bool = False  # The square is then a whole cap, with nothing beyond its sides.

    def __call__(self, drawing):
        if self.ends_at_pole:
            dimension = shapely.get_dimensions(drawing).max()
            drawing = np.array([globe.parts_of(each & SQUARE, dimension) for each in drawing])
            drawing = shapely.segmentize(drawing, 0.25)
        return shapely.transform(drawing, lambda rows: rows * self.scale + self.origin)


@dataclass(frozen=True)
class Place:
    """A square of ground about `size` metres wide."""

    kind: str
    centre: tuple
    size: float

    @classmethod
    def draw(cls, rng, kind, size):
        longitude, latitude = (rng.uniform(*limits) for limits in PLACES[kind][:2])
        # The seam or the pole passes through the square, but not through its very middle.
        longitude, latitude, _ = globe.WGS84.fwd(
            longitude, latitude, rng.uniform(0, 360), rng.uniform(0.02, 0.3) * size
        )
        return cls(kind, (longitude, latitude), size)

    @property
    def is_polar(self):
        return self.kind.endswith("pole")

    def draw_crs(self, rng):
        """Return a coordinate system that a layer of this place might come in."""
        if self.kind == "SRID 0":
            return FLAT
        longitude, latitude = self.centre
        local = [projection(srid) for srid in PLACES[self.kind][2]]
        if not self.is_polar and self.size < 1e6:
            zone = int((longitude + 180) // 6) + 1
            local.append(projection((32600 if latitude > 0 else 32700) + zone))
        families = [[DEGREES, DEGREES, GEOGRAPHY], local]
        if not self.is_polar:
            families.append([projection(*each) for each in WORLD_MAPS.items()])
        family = families[rng.integers(len(families))]
        return family[rng.integers(len(family))]

    def is_cut_in(self, crs):
        if crs.middle is None:
            return False
        seam = np.array([(crs.middle + 180, self.centre[1])])
        return self.is_polar or globe.distance(seam, self.centre)[0] < 3 * self.size

    def chart(self, rng, crs):
        """Return a chart in `crs` itself wherever the place is in one piece there."""
        if crs == DEGREES and self.is_polar and rng.random() < 0.6:
            pole = np.copysign(90, self.centre[1])
            height = np.copysign(self.size / 2 / globe.DEGREE, -pole)
            return Chart(crs, (-180, pole), (360, height), ends_at_pole=True)
        if crs == FLAT:
            return Chart(crs, (0, 0), (self.size, self.size))
        if crs.is_geography:
            crs = globe.gnomonic(self.centre)
        elif self.is_cut_in(crs) and (self.is_polar or crs != DEGREES):
            crs = globe.stereographic(self.centre)
        middle = globe.wrapped(shapely.Point(self.centre), crs.middle or 0)
        (middle,) = crs.project(shapely.get_coordinates(middle))
        step = 1e-4 if crs.in_degrees else 10
        metres = globe.distance(crs.unproject(middle + step * np.eye(2)), self.centre)
        scale = self.size * step / metres
        return Chart(crs, tuple(middle - scale / 2), tuple(scale))

    def lay(self, drawing, chart, crs, spelling):
        """Return the shapes to store in `crs`, for a drawing on a chart."""
        shapes = chart(drawing)
        shapes = globe.mended(shapes[~shapely.is_empty(shapes)])
        if crs != DEGREES or spelling == "split" or chart.ends_at_pole:
            return globe.carried(shapes, chart.crs, crs, self.centre)
        runs_on = spelling == "run on" and not self.is_polar
        return globe.wrapped(globe.traced(shapes, chart.crs, crs), self.centre[0] * runs_on)

    def far_polygon(self, rng, crs, antipodal):
        """Return a polygon on the antipode, or else one a quarter of the way round the world."""
        if antipodal:
            longitude, latitude = self.centre[0] + 180, -self.centre[1]
        else:
            longitude, latitude, _ = globe.WGS84.fwd(*self.centre, rng.choice([80, 280]), 1e7)
        west, south = np.subtract((longitude, latitude), rng.uniform(1, 8, 2))
        east, north = np.add((longitude, latitude), rng.uniform(1, 8, 2))
        if abs(latitude) > 89 and crs == DEGREES:
            return shapely.box(-180, max(south, -90), 180, min(north, 90))
        box = np.array([shapely.box(west, max(south, -89.9), east, min(north, 89.9)).segmentize(1)])
        if crs.is_geography:
            return globe.wrapped(box, 0)[0]
        return shapely.transform(globe.split(box, crs.middle), crs.project)[0]


def holds_the_world(crs):
    return crs.in_degrees or crs.middle is not None
