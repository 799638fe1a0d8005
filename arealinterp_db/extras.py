"""Optional libraries, which are imported only when a job needs them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from .errors import UnsupportedError


@contextmanager
def needs_extra(
    extra: Literal["files", "raster", "lidar", "report", "h3"], job: str
) -> Iterator[None]:
    """Wrap the import of optional libraries, so that a missing one names the extra that has it.

    with needs_extra("raster", "Reading a GeoTIFF"):
        import rasterio
    """
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or "an optional library").partition(".")[0]
        raise UnsupportedError(
            f"{job} needs {library}, which is not installed",
            f"Run `pip install 'arealinterp[{extra}]'`.",
        ) from error
