"""Keep GDAL off the network, whatever a file tells it to fetch."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from ..errors import FileError
from .paths import start_of

# pyogrio and rasterio each have a GDAL, and both read these from the environment. curl refuses a
# proxy of an unknown scheme before it connects, unless no_proxy excuses the host.
_SETTINGS = {
    "GDAL_HTTP_PROXY": "offline://arealinterp",
    "GDAL_HTTPS_PROXY": "offline://arealinterp",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "no_proxy": None,
    "NO_PROXY": None,
}
_SERVICE = re.compile(
    rb"<(GDAL_WMT?S|WCS_GDAL|OGRWFSDataSource|(\w+:)?(WFS_|WMS_|WMT_MS_)Capabilities"
    rb"|GDALTileIndexDataset|CachedSource)\b|\"(gdal_streamed_alg|stac_version)\""
)
_VIRTUAL = re.compile(rb"<(VRTDataset|OGRVRTDataSource)")
_SOURCES = ("sourcefilename", "sourcedataset", "srcdatasource")
_SUBDATASET = re.compile(r'\w+:"(.+)":.*')

_lock = threading.Lock()
_saved: list[dict[str, str | None]] = []


@contextmanager
def offline() -> Iterator[None]:
    with _lock:
        _saved.append(_saved[0] if _saved else {name: os.environ.get(name) for name in _SETTINGS})
        _set(_SETTINGS)
    try:
        yield
    finally:
        with _lock:
            before = _saved.pop()
            if not _saved:  # No other thread is reading.
                _set(before)


def check_local(path: Path, within: tuple[Path, ...] = ()) -> None:
    """Refuse a file that points at anything but files here. Databases do not go through curl."""
    if not path.is_file():
        return
    start = start_of(path)
    if _SERVICE.search(start) or path.name.lower().endswith((".gti.gpkg", ".gti.fgb")):
        raise _elsewhere(path, "a service or a catalogue")
    if not _VIRTUAL.search(start):
        return
    if path.resolve() in within:
        raise FileError(f"{path.name} is made from itself", "Check the sources that it names.")
    try:
        elements = list(ElementTree.parse(path).iter())
    except ElementTree.ParseError as error:
        raise FileError(f"{path.name} is not whole XML: {error}", "Make it again.") from error
    for element in elements:
        attributes = {key.lower(): value for key, value in element.attrib.items()}
        names = [attributes[key] for key in _SOURCES if key in attributes]
        names += [element.text or ""] * (element.tag.rpartition("}")[2].lower() in _SOURCES)
        for name in map(str.strip, names):
            file = found[1] if (found := _SUBDATASET.fullmatch(name)) else name.removeprefix("CSV:")
            is_relative = attributes.get("relativetovrt", "0").lower() in ("1", "true", "yes", "on")
            source = (path.parent if is_relative else Path()) / file
            if re.match(r"\w\w+:|/vsi|\\\\|//", file) or not os.path.exists(source):  # noqa: PTH110
                raise _elsewhere(path, repr(name[:200]))
            check_local(source, (*within, path.resolve()))


def _elsewhere(path: Path, what: str) -> FileError:
    return FileError(
        f"{path.name} points to {what}, which is not a file on this computer",
        "Nothing is fetched from the network. Download the data, and load that.",
    )


def _set(settings: dict[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
