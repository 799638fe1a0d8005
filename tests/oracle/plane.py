"""Where the oracle overlays and measures, after "Coordinates and units" in docs/layers.md."""

from typing import NamedTuple

import numpy as np
import shapely

from tests.oracle import globe
from tests.oracle.bounds import Bounds

# Two borders this many metres apart are one border. The manual says "about", so the oracle insists
# on it up to half of that, and on the contrary from twice that.
PROJECTED_SLACK = 0.01
ROUNDING_SLACK = 1e-6
STRAIGHT = 10_000  # metres of a guide's line, in the projection of the sources


def on_ellipsoid(crs):
    return crs.in_degrees or crs.is_mercator


def slack_of(source_crs, *others):
    as_given = not on_ellipsoid(source_crs) and all(crs == source_crs for crs in others)
    return ROUNDING_SLACK if as_given else PROJECTED_SLACK


class Overlaps(NamedTuple):
    """Pairs of polygons that may overlap. They surely do where `area.low` is above 0."""

    left: np.ndarray
    right: np.ndarray
    shapes: np.ndarray
    area: Bounds


class Plane:
    """Metres from the job's centre: in the source's projection, or else stereographic."""

    def __init__(self, job):
        self.job = job
        self.geodesic = on_ellipsoid(job.source.crs)
        self.crs = globe.stereographic(job.centre) if self.geodesic else job.source.crs
        self.origin = self.crs.project(np.array([job.centre]))

    def read(self, layer):
        """Return a layer's shapes on the plane, less what is far from the job's centre."""
        shapes = layer.shapes if layer.crs == globe.FLAT else self._near(layer)
        shapes = globe.carried(shapes, layer.crs, self.crs, self.job.centre)
        return globe.mended(
            shapely.transform(shapes, lambda rows: (rows - self.origin) * self.crs.metres)
        )

    def read_guide(self, layer):
        """As `read`, but the short edges of a line may be straight in the sources' projection."""
        source, target = self.job.source, self.job.target
        if (
            shapely.get_dimensions(layer.shapes).max() != 1
            or self.geodesic
            or layer.crs in (source.crs, target.crs)
            or self._spans_seam()
        ):
            return self.read(layer)
        lines = self._near(layer)
        if layer.crs.is_geography:
            lines = np.array([globe.halved(line, STRAIGHT) for line in lines])
        else:
            if layer.crs.in_degrees:
                jumps = np.ptp(shapely.bounds(lines)[:, ::2], axis=1) > 270
                lines[jumps] = globe.split(lines[jumps], 0)
            step = 0.1 if layer.crs.in_degrees else STRAIGHT / layer.crs.metres
            lines = shapely.segmentize(lines, step)
        lines = shapely.transform(lines, lambda rows: self.crs.project(layer.crs.unproject(rows)))
        return shapely.transform(lines, lambda rows: (rows - self.origin) * self.crs.metres)

    def _spans_seam(self):
        if self.crs.middle is None:
            return False
        corners, _, far = self._far(self.job.source)
        return far.any() or np.abs(corners[:, 0] - self.crs.middle).max() > 179.95

    def lengths(self, starts, ends):
        if not self.geodesic:
            return np.hypot(*(ends - starts).T)
        return globe.WGS84.inv(*self._degrees(starts).T, *self._degrees(ends).T)[2]

    def areas(self, shapes, slack):
        """Return the areas that polygons could have, if their borders moved by `slack`."""
        areas = self._geodesic_areas(shapes) if self.geodesic else shapely.area(shapes)
        error = slack * shapely.length(shapes)
        return Bounds(np.maximum(areas - error, 0), areas + error)

    def overlaps(self, lefts, rights, slack):
        left, right = shapely.STRtree(rights).query(lefts, "intersects")
        shapes = shapely.intersection(lefts[left], rights[right])
        thin = shapely.area(shapes) <= 2 * slack * shapely.length(shapes)
        possible, sure = ~thin, ~thin
        thin &= shapely.area(shapes) > 0
        for verdict, width in ((possible, slack / 2), (sure, 2 * slack)):
            verdict[thin] = shapely.intersects(
                _shrunk(lefts, left[thin], width), _shrunk(rights, right[thin], width)
            )
            thin &= verdict
        shapes = shapes[possible]
        for mixed in np.flatnonzero(shapely.get_type_id(shapes) == 7):
            shapes[mixed] = globe.parts_of(shapes[mixed], 2)
        area = self.areas(shapes, slack)
        area.low = np.where(sure[possible], np.maximum(area.low, slack**2), 0)
        return Overlaps(left[possible], right[possible], shapes, area)

    def _degrees(self, rows):
        degrees = self.crs.unproject(rows + self.origin)
        # PROJ finds no inverse at the pole itself.
        lost = ~np.isfinite(degrees).all(axis=1)
        degrees[lost] = self.crs.unproject(rows[lost] + self.origin + globe.SAG / 10)
        return degrees

    def _geodesic_areas(self, shapes):
        polygons, owner = shapely.get_parts(shapes, return_index=True)
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        # Short edges are geodesics, to well within the slack.
        corners, ring = shapely.get_coordinates(shapely.segmentize(rings, 500), return_index=True)
        outlines = np.split(self._degrees(corners), np.flatnonzero(np.diff(ring)) + 1)
        areas = np.abs([globe.WGS84.polygon_area_perimeter(*each.T)[0] for each in outlines])
        is_shell = np.diff(polygon, prepend=-1) > 0
        return np.bincount(owner[polygon], np.where(is_shell, areas, -areas), len(shapes))

    def _far(self, layer):
        """Return a layer's vertices in degrees, the row of each, and whether it is far away."""
        corners, row = shapely.get_coordinates(layer.shapes, return_index=True)
        corners = layer.crs.unproject(corners)
        return corners, row, globe.distance(corners, self.job.centre) > self.job.NEAR

    def _near(self, layer):
        shapes = layer.shapes.copy()
        _, row, far = self._far(layer)
        for each in np.unique(row[far]):
            parts = shapely.get_parts(shapes[each])
            _, part = shapely.get_coordinates(parts, return_index=True)
            kept = np.delete(parts, part[far[row == each]]).tolist()
            # A polygon in degrees can hold the sources though all its vertices are far away.
            if layer.crs == globe.DEGREES:
                vast = parts[np.unique(part[far[row == each]])]
                kept += list(globe.split(vast, 0) & self._window())
            dimension = shapely.get_dimensions(shapes[each])
            shapes[each] = globe.parts_of(shapely.GeometryCollection(kept), dimension)
        return shapes

    def _window(self):
        """A box in degrees with room to spare round the sources."""
        corners, _, far = self._far(self.job.source)
        radius = 1.2 * globe.distance(corners[~far], self.job.centre).max() / globe.DEGREE
        longitude, latitude = self.job.centre
        south, north = max(latitude - radius, -90), min(latitude + radius, 90)
        if abs(latitude) + radius >= 90:
            return shapely.box(-180, south, 180, north).segmentize(90)
        half = np.degrees(np.arcsin(np.sin(np.radians(radius)) / np.cos(np.radians(latitude))))
        box = shapely.box(longitude - half, south, longitude + half, north)
        return globe.split(np.array([box]), 0)[0]


def shrunk(shapes, width):
    """Two polygons overlap by more than `width` just where these, their cores, meet."""
    return shapely.buffer(shapes, -width / 2, quad_segs=2)


def _shrunk(shapes, chosen, width):
    distinct, place = np.unique(chosen, return_inverse=True)
    return shrunk(shapes[distinct], width)[place]
