"""Coordinate systems, and moving shapes between them without moving their edges."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyproj
import shapely

WGS84 = pyproj.Geod(ellps="WGS84")
SAG = 0.0005  # metres that a moved edge may stray from its course
DEGREE = 111_320  # metres, roughly


@dataclass(frozen=True)
class Crs:
    """`project` and `unproject` take rows of coordinates from and to longitude/latitude."""

    name: str
    project: Callable = field(default=np.copy, compare=False)
    unproject: Callable = field(default=np.copy, compare=False)
    srid: int = 0
    metres: float = 1  # in a unit
    middle: float | None = None  # the meridian opposite the seam, in a map of the whole world
    in_degrees: bool = False
    is_mercator: bool = False
    is_geography: bool = False


FLAT = Crs("SRID 0")
DEGREES = Crs("4326", srid=4326, middle=0, in_degrees=True)
GEOGRAPHY = Crs("geography", srid=4326, in_degrees=True, is_geography=True)


@functools.cache
def projection(srid, middle=None):
    """No datum is shifted, so this is for those that PostGIS takes to be WGS 84."""
    crs = pyproj.CRS(f"{'ESRI' if srid > 50_000 else 'EPSG'}:{srid}")
    move = pyproj.Transformer.from_crs(
        crs.geodetic_crs, crs, always_xy=True, force_over=middle is not None
    ).transform
    method = crs.coordinate_operation.method_name
    inverse = _on_rows(move, direction="INVERSE")
    return Crs(
        str(srid),
        _on_rows(move),
        # Rounding may leave a point of the seam just off the map, where it has no inverse.
        inverse if middle is None else lambda rows: inverse(rows * (1 - 1e-14, 1)),
        srid,
        crs.axis_info[0].unit_conversion_factor,
        middle,
        is_mercator="Mercator" in method and "Transverse" not in method,
    )


def stereographic(centre):
    """A plane with no seam or pole anywhere near `centre`."""
    return _azimuthal("+proj=stere +ellps=WGS84", centre)


def gnomonic(centre):
    """The plane on which great circles are straight."""
    return _azimuthal("+proj=gnom +R=6371000", centre)


def distance(rows, centre):
    """Return roughly the metres from rows of longitude/latitude to `centre`, as on a sphere."""
    east, north = np.sin(np.radians(rows - centre).T / 2) ** 2
    haversine = north + east * np.cos(np.radians(rows[:, 1])) * np.cos(np.radians(centre[1]))
    return DEGREE * np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def carried(shapes, start, end, centre):
    """Return the same ground in other coordinates. `centre` is a place near the shapes."""
    if start.is_geography:
        flat = gnomonic(centre)
        return carried(shapely.transform(shapes, flat.project), flat, end, centre)
    if end.is_geography:
        flat = gnomonic(centre)
        return shapely.transform(carried(shapes, start, flat, centre), flat.unproject)
    if end.middle is not None and (start != end or end.in_degrees):
        shapes, start = split(traced(shapes, start, DEGREES), end.middle), DEGREES
    return mended(traced(shapes, start, end))


def traced(shapes, start, end):
    """Project shapes, with vertices added until each edge keeps to its course within `SAG`."""
    if start == end or (start.in_degrees and end.in_degrees):
        return shapes

    def move(rows):
        return end.project(start.unproject(rows))

    shapes, present = shapes.copy(), ~shapely.is_empty(shapes)
    if not present.any() or shapely.get_dimensions(shapes[present]).max() == 0:
        return shapely.transform(shapes, move)
    kind, corners, (firsts, *nesting) = shapely.to_ragged_array(shapes[present])
    steps = _steps(corners, start)
    steps[firsts[1:] - 1] = 0
    unchecked = steps.any(axis=1)
    while unchecked.any():
        parts = np.ones(len(corners), int)
        sags = _sags(corners[unchecked], steps[unchecked], move, end)
        parts[unchecked] = np.clip(np.ceil(np.sqrt(sags / SAG)), 1, 16)
        before = np.concatenate([[0], np.cumsum(parts)])
        edge = np.repeat(np.arange(len(parts)), parts)
        steps = (steps / parts[:, None])[edge]
        corners = corners[edge] + steps * (np.arange(len(edge)) - before[edge])[:, None]
        firsts, unchecked = before[firsts], parts[edge] > 1
    shapes[present] = shapely.from_ragged_array(kind, move(corners), (firsts, *nesting))
    return shapes


def halved(lines, longest):
    """Halve the arcs of great circles until none is over `longest` metres."""
    sphere, parts = pyproj.Geod(a=6371008.8, f=0), []
    for part in shapely.get_parts(lines):
        corners = list(part.coords[:1])
        for end in part.coords[1:]:
            length = sphere.inv(*corners[-1], *end)[2]
            pieces = 2 ** int(np.ceil(np.log2(max(length / longest, 1))))
            corners += [*(sphere.npts(*corners[-1], *end, pieces - 1) if pieces > 1 else []), end]
        parts += [corners] * bool(corners)
    return shapely.MultiLineString(parts)


def split(shapes, middle):
    """Cut shapes in degrees at the seam opposite `middle`, and put each part on its own side."""
    west, _, east, _ = shapely.bounds(shapes).T
    crossing = (east - west > 180) | (_laps(west - middle) < _laps(east - middle))
    result = wrapped(shapes, middle)
    for place in np.flatnonzero(crossing):
        parts = [_split_part(part, middle) for part in shapely.get_parts(shapes[place])]
        # A longer edge could be read as a jump.
        result[place] = shapely.segmentize(shapely.union_all(parts), 90)
    return result


def wrapped(shapes, middle):
    """Bring each vertex within 180 degrees of `middle`."""
    return shapely.transform(shapes, lambda rows: rows - _laps(rows - (middle, 0)) * (360, 0))


def mended(shapes):
    """Join parts that meet along a seam, and drop edges that have shrunk to a pole."""
    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def parts_of(shape, dimension):
    """Return a shape without the lines and points, say, that an overlay left beside polygons."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
    collect = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)[dimension]
    return parts[0] if len(parts) == 1 else collect(list(parts))


def _on_rows(function, **options):
    return lambda rows: np.column_stack(function(rows[:, 0], rows[:, 1], **options))


@functools.lru_cache(16)
def _azimuthal(definition, centre):
    definition += " +lon_0={} +lat_0={}".format(*centre)
    move = pyproj.Proj(definition)
    return Crs(definition, _on_rows(move), _on_rows(move, inverse=True))


def _laps(degrees):
    return np.round(degrees / 360)


def _steps(corners, crs):
    """The way from each vertex to the next. Over 270 degrees, but not all 360, is a jump."""
    steps = np.diff(corners, axis=0, append=corners[-1:])
    if crs.in_degrees:
        span = np.abs(steps[:, 0])
        steps[:, 0] -= 360 * np.sign(steps[:, 0]) * ((span > 270) & (span != 360))
    return steps


def _sags(corners, steps, move, crs):
    """How far, in metres, each edge strays from the straight line between its moved ends."""
    origin = move(corners)
    # Two inner points, since an edge that bends both ways may cross the line at its middle.
    offsets = np.array([move(corners + steps * along) - origin for along in (0.3, 0.7, 1)])
    assert np.isfinite(offsets).all(), f"a shape cannot be drawn in {crs.name}"
    if crs.in_degrees:
        offsets[..., 0] -= 360 * _laps(offsets[..., 0])
        offsets[..., 0] *= np.cos(np.radians(origin[:, 1]))
    *inner, chord = offsets * (DEGREE if crs.in_degrees else crs.metres)
    length = np.hypot(*chord.T)
    aside = np.max([np.abs(cross(point, chord)) for point in inner], axis=0)
    # The ends of a whole parallel meet. The shortest edges are left alone, as PROJ has its noise.
    of_loops = np.maximum(np.hypot(*inner[0].T) - 20 * SAG, 0)
    return np.where(length > 20 * SAG, aside / np.maximum(length, SAG) / (4 * 0.3 * 0.7), of_loops)


def cross(left, right):
    return left[:, 0] * right[:, 1] - left[:, 1] * right[:, 0]


def _split_part(part, middle):
    if part.geom_type == "Point":
        return wrapped(part, middle)
    if part.geom_type == "LineString":
        return _folded(shapely.LineString(_unwrapped(shapely.get_coordinates(part))), middle)
    shell, *holes = (_folded(_enclosed(ring), middle) for ring in shapely.get_rings(part))
    return shapely.difference(shell, shapely.union_all(holes)) if holes else shell


def _unwrapped(corners):
    reached = corners[0, 0] + np.cumsum(_steps(corners, DEGREES)[:-1, 0])
    corners[1:, 0] += 360 * _laps(reached - corners[1:, 0])
    return corners


def _enclosed(ring):
    """The ground in a ring. One that ends a lap from its start goes round the nearer pole."""
    corners = shapely.get_coordinates(ring)[:-1]
    corners = np.roll(corners, -np.abs(corners[:, 1]).argmax(), axis=0)
    corners = _unwrapped(np.vstack([corners, corners[:1]]))
    (first, latitude), (last, _) = corners[[0, -1]]
    if abs(last - first) > 180:
        pole = np.copysign(90, latitude)
        corners = np.vstack([corners, [(last, pole), (first, pole)]])
    return mended(np.array([shapely.Polygon(corners)]))[0]


def _folded(shape, middle):
    parts = []
    for shift in (-720, -360, 0, 360, 720):
        moved = shapely.transform(shape, lambda rows, shift=shift: np.add(rows, (shift, 0)))
        inside = mended(np.array([moved]))[0] & shapely.box(middle - 180, -90, middle + 180, 90)
        parts.append(parts_of(inside, shapely.get_dimensions(shape)))
    return shapely.union_all(parts)
