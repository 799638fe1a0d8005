"""Read any layer of features that GDAL can."""

from __future__ import annotations

import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import FileError
from ..formats import evident_format
from ..job import Caution, Job
from ..names import choose_layer
from ..paths import spelled_for_gdal
from ..rows import Rows, batch_rows
from . import encodings, shapefile

_ENDS_BYTES = 2**16
_CUT_SHORT = re.compile(rb'"exceededTransferLimit"\s*:\s*true|"rel"\s*:\s*"next"')
_MATCHED = re.compile(rb'\b(?:numberMatched|totalFeatures)"?\s*[:=]\s*"?(\d+)')
_ROW_NUMBER = re.compile(r"(ogc_)?fid(_\d+)?|", re.I)


@contextmanager
def read(job: Job, path: Path) -> Iterator[Rows]:
    with _gdal_messages(job), ExitStack() as stack:
        encoding, is_json = None, evident_format(path) == "vector"
        if path.suffix.lower() in (".shp", ".dbf"):
            shapefile.check_files(job, path)
            encoding = shapefile.encoding(job, path)
        elif is_json:
            path = stack.enter_context(_as_utf8(job, path))
        path = stack.enter_context(spelled_for_gdal(path))
        # GeoJSON has one layer, and each opening parses the whole file.
        ends = _ends(path)
        is_single = (
            is_json and job.options.layer is None and not re.search(rb'"(Topology|arcs)"', ends)
        )
        layer = None if is_single else _layer(job, path)
        info = pyogrio.read_info(path, layer=layer, encoding=encoding)
        is_geojson = info["driver"].startswith("GeoJSON")
        has_feature_ids = is_geojson and "id" not in info["fields"] and _has_feature_ids(path)
        meta, reader = stack.enter_context(
            pyogrio.open_arrow(
                path,
                layer=layer,
                encoding=encoding,
                return_fids=has_feature_ids or _key_is_data(info),
                batch_size=batch_rows(len(info["fields"])),
                use_pyarrow=True,
            )
        )
        geometry = None if meta["geometry_type"] is None else len(reader.schema) - 1
        count = info["features"] if info["features"] >= 0 else None
        # A shapefile counts its deleted records too; its length has been checked instead.
        batches = reader if info["driver"] == "ESRI Shapefile" else _all_of(job, reader, count)
        if is_geojson and count is not None and (written := _features_written(path)) > count:
            job.notes.append(
                f"{job.name} seems to hold {written:,} features, but only {count:,} are valid "
                'GeoJSON and were loaded. Check that each has "type": "Feature".'
            )
        schema = reader.schema
        if has_feature_ids:
            schema = schema.set(0, schema.field(0).with_name("id"))
        if is_json or info["driver"] == "GML":
            _note_if_cut_short(job, ends, count)
        crs = meta["crs"]
        if info["driver"] == "TopoJSON" and not (crs or job.options.srid):
            crs = 4326
            job.notes.append("Took the coordinates for longitude and latitude. If not, use --srid.")
        yield Rows(schema, batches, count, geometry, crs, is_untyped=info["driver"].endswith("KML"))


def _ends(path: Path) -> bytes:
    """The start and the end of a file, where a server says what it has sent."""
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        start = stream.read(_ENDS_BYTES)
        stream.seek(max(path.stat().st_size - _ENDS_BYTES, len(start)))
        return start + stream.read()


def _note_if_cut_short(job: Job, ends: bytes, count: int | None) -> None:
    matched = max(map(int, _MATCHED.findall(ends)), default=0)
    is_short = count is not None and matched > count
    if is_short or (_CUT_SHORT.search(ends) and matched != count):
        job.notes.append(
            Caution(
                f"{job.name} says that the server cut the download short, so features are missing"
                + (f": it holds {count:,} of {matched:,}" if is_short else "")
                + ". Download the rest, or use the publisher's bulk export."
            )
        )


def _layer(job: Job, path: Path) -> str:
    layers = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]  # QGIS's
    return choose_layer(job, layers)


def _has_feature_ids(path: Path) -> bool:
    """GDAL takes GeoJSON's integer ids for row numbers, which otherwise count up from 0."""
    _, ids, *_ = pyogrio.raw.read(path, columns=[], max_features=1000, return_fids=True)
    return list(ids) != list(range(len(ids)))


def _features_written(path: Path) -> int:
    """Count features by their members, since GDAL drops a malformed one without a word."""
    geometries = properties = 0
    for chunk in encodings.chunks(path):
        geometries += chunk.count(b'"geometry":')
        properties += chunk.count(b'"properties":')
    return min(geometries, properties)


def _key_is_data(info: dict[str, Any]) -> bool:
    """GDAL hides a layer's integer key, which may be the zones' only id."""
    return info["fid_column"] not in info["fields"] and not _ROW_NUMBER.fullmatch(
        info["fid_column"]
    )


def _all_of(job: Job, reader: pa.RecordBatchReader, count: int | None) -> Iterator[pa.RecordBatch]:
    done = 0
    for batch in reader:
        done += batch.num_rows
        yield batch
    if count is not None and done < count:
        raise FileError(
            f"{job.name} says that it has {count:,} features, but only {done:,} can be read",
            "Copy or download it again.",
        )


@contextmanager
def _as_utf8(job: Job, path: Path) -> Iterator[Path]:
    """GeoJSON must be UTF-8, but PowerShell and Notepad save it otherwise."""
    encoding = encodings.detect(job, path)
    if encoding.startswith("utf-8"):
        yield path
        return
    with TemporaryDirectory(prefix="arealinterp-") as folder:
        copy = Path(folder, path.name)
        with path.open(encoding=encoding) as text, copy.open("w", encoding="utf-8") as recoded:
            shutil.copyfileobj(text, recoded)
        yield copy


@contextmanager
def _gdal_messages(job: Job) -> Iterator[None]:
    """Turn GDAL's errors into ours, and its warnings into notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield
        except UnicodeError as error:
            raise encodings.undecodable(job, error) from error
        except (DataSourceError, DataLayerError, pa.ArrowException) as error:
            raise FileError(
                f"{job.name} cannot be read: {str(error).partition('; It might help')[0]}",
                "Check that the file is whole, and in the format that its name says.",
            ) from error
    messages = dict.fromkeys(str(each.message) for each in caught)
    job.notes.extend(f"GDAL: {message}" for message in list(messages)[:5])
