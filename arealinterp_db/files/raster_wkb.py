"""PostGIS's well-known binary format for rasters, which needs no GDAL driver in the server."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Byte order, version, bands; scale x, y; corner x, y; skew x, y; SRID, width, height.
_HEADER = "BHH6diHH"
PIXEL_TYPES = {
    "int8": 3,
    "uint8": 4,
    "int16": 5,
    "uint16": 6,
    "int32": 7,
    "uint32": 8,
    "float32": 10,
    "float64": 11,
}
# Pixels of 1, 2 and 4 bits take a byte each.
_DTYPES = {code: name for name, code in PIXEL_TYPES.items()} | dict.fromkeys((0, 1, 2), "uint8")
_HAS_NODATA, _TYPE_BITS = 0x40, 0x0F


@dataclass(frozen=True)
class Band:
    values: NDArray[Any]
    nodata: float | None

    @property
    def missing(self) -> NDArray[np.bool_]:
        missing: NDArray[np.bool_] = np.isnan(self.values)
        return missing if self.nodata is None else missing | (self.values == self.nodata)


def encode(bands: Sequence[Band], transform: Sequence[float], srid: int) -> bytes:
    """`transform` holds the affine coefficients a, b, c, d, e, f, in rasterio's order."""
    scale_x, skew_x, x, skew_y, scale_y, y = transform[:6]
    height, width = bands[0].values.shape
    header = (1, 0, len(bands), scale_x, scale_y, x, y, skew_x, skew_y, srid, width, height)
    chunks = [struct.pack("<" + _HEADER, *header)]
    for band in bands:
        dtype = band.values.dtype.newbyteorder("<")
        chunks += [
            bytes([PIXEL_TYPES[dtype.name] | (0 if band.nodata is None else _HAS_NODATA)]),
            np.array(band.nodata or 0, dtype).tobytes(),
            band.values.astype(dtype, copy=False).tobytes(),
        ]
    return b"".join(chunks)


def decode(wkb: bytes) -> list[Band]:
    order = "<" if wkb[0] else ">"
    _, _, count, *_, width, height = struct.unpack_from(order + _HEADER, wkb)
    offset, bands = struct.calcsize(order + _HEADER), []
    for _ in range(count):
        flags = wkb[offset]
        dtype = np.dtype(order + np.dtype(_DTYPES[flags & _TYPE_BITS]).str[1:])
        stored = np.frombuffer(wkb, dtype, 1 + width * height, offset + 1)
        nodata = stored[0].item() if flags & _HAS_NODATA else None
        bands.append(Band(stored[1:].reshape(height, width).astype(dtype.name), nodata))
        offset += 1 + stored.nbytes
    return bands
