"""Unpack one data set from a zip, tar or compressed file, within limits."""

from __future__ import annotations

import bz2
import gzip
import lzma
import shutil
import tarfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from ...errors import Error, FileError, LimitError
from ..formats import evident_format, format_of
from ..job import Job
from ..names import choose_layer, listed
from ..paths import USUAL_SUFFIXES, start_of

DEEPEST = 4
MOST_FILES = 10_000
# An archive may unpack to the larger of these: a number of bytes, and a multiple of its own size.
FREE_BYTES, GREATEST_RATIO = 2**30, 100

# What comes with the data in a download, and is meant only where there is nothing else.
_COMPANIONS = (
    ".txt",
    "metadata.csv",
    ".pdf",
    ".doc",
    ".docx",
    ".htm",
    ".html",
    ".md",
    ".xml",
    ".png",
    ".jpg",
)
_STREAMS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZ": bz2.open,
    b"\xfd7": lzma.open,
}
_DAMAGE = (BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, EOFError)


class _Member(NamedTuple):
    size: int
    """As declared, or 0 if the archive does not say."""
    open: Callable[[], IO[bytes] | None]


@dataclass
class _Allowance:
    """The bytes that one download may still unpack to, at all depths together."""

    name: str
    limit: int
    spent: int = 0

    def check(self, size: int, folder: Path) -> None:
        if self.spent + size > self.limit:
            raise LimitError(
                f"{self.name} unpacks to more than {self.limit:,} bytes, the limit for its size",
                "If you trust it, unpack it yourself and load what it holds.",
            )
        if size > shutil.disk_usage(folder).free:
            raise LimitError(
                f"{self.name} unpacks to more than is free in {folder.parent}",
                "Set TMPDIR to a folder with more room.",
            )


@contextmanager
def unpacked(job: Job, path: Path) -> Iterator[tuple[Job, Path]]:
    """Yield the data set's file, and the job as it applies to that. Other files pass through."""
    allowance = _allowance(job, path)
    with ExitStack() as stack:
        form, depth = evident_format(path), 0
        while form == "archive" and depth < DEEPEST:
            folder = stack.enter_context(TemporaryDirectory(prefix="arealinterp-"))
            job, path = _unpack(job, path, Path(folder), allowance)
            form, depth = evident_format(path), depth + 1
        if form == "archive":
            raise LimitError(
                f"{allowance.name} has archives more than {DEEPEST} deep",
                "If you trust it, unpack it yourself and load what it holds.",
            )
        if form == "workbook":  # Most are zips, which their readers unpack in memory.
            with suppress(BadZipFile), ZipFile(path) as book:
                allowance.check(sum(each.file_size for each in book.infolist()), path.parent)
        yield job, path


def _allowance(job: Job, path: Path) -> _Allowance:
    return _Allowance(job.name, max(FREE_BYTES, GREATEST_RATIO * path.stat().st_size))


def _unpack(job: Job, path: Path, folder: Path, allowance: _Allowance) -> tuple[Job, Path]:
    job.progress(f"unpacking {job.name}", None)
    try:
        with ExitStack() as stack:
            members = dict(_members(path, stack))

            def extract(wanted: Iterable[PurePosixPath]) -> None:
                _extract({folder / name: members[name] for name in wanted}, folder, allowance)

            found = sorted(set(map(_data_set, members)))
            chosen, job = _named(job, found) or _likeliest(
                job, found, folder, partial(extract, members)
            )
            # A virtual data set is made of others, under any names.
            is_virtual = chosen.suffix.lower() == ".vrt"
            if chosen.suffix.lower() == ".shp":  # Its side files may be in any letter case.
                members |= {
                    chosen.with_suffix(name.suffix.lower()): member
                    for name, member in members.items()
                    if name != chosen
                    and _belongs(name, chosen)
                    and name.stem != chosen.stem
                    and name.stem.lower() == chosen.stem.lower()
                }
            extract(name for name in members if is_virtual or _belongs(name, chosen))
    except (*_DAMAGE, RuntimeError) as error:
        raise FileError(
            f"{job.name} cannot be unpacked: {error}",
            "Check that the download is whole, or unpack it yourself.",
        ) from error
    return replace(job, name=chosen.name), folder / chosen


def _members(path: Path, stack: ExitStack) -> Iterator[tuple[PurePosixPath, _Member]]:
    start = start_of(path)[:2]
    if start in _STREAMS:
        name = path.stem + ".tar" * (path.suffix.lower() == ".tgz")
        is_suffixed = path.suffix.lower() in (".gz", ".gzip", ".tgz", ".bz2", ".xz")
        yield (
            PurePosixPath(name if is_suffixed else path.name),
            _Member(0, partial(_STREAMS[start], path)),
        )
        return
    listing: Iterable[tuple[str, _Member]]
    if start == b"PK":
        zipped = stack.enter_context(ZipFile(path))
        listing = (
            (each.filename, _Member(each.file_size, partial(zipped.open, each)))
            for each in zipped.infolist()
            if not each.is_dir()
        )
    else:
        tar = stack.enter_context(tarfile.open(path, "r:"))  # noqa: SIM115
        listing = (
            (each.name, _Member(each.size, partial(tar.extractfile, each)))
            for each in tar
            if each.isfile()
        )
    for count, (name, member) in enumerate(listing):
        if count >= MOST_FILES:
            raise LimitError(
                f"{path.name} holds more than {MOST_FILES:,} files",
                "If you trust it, unpack it yourself and load the file that you need.",
            )
        # With no root, drive or "..", a member cannot be written outside the folder.
        steps = [
            step for step in name.replace("\\", "/").replace(":", "_").split("/") if step.strip(".")
        ]
        if steps and "__MACOSX" not in steps and not steps[-1].startswith("."):
            yield PurePosixPath(*steps), member


def _data_set(member: PurePosixPath) -> PurePosixPath:
    """A file geodatabase is a folder, and so is an ArcInfo grid."""
    is_folder = member.parent.suffix.lower() == ".gdb" or member.suffix.lower() == ".adf"
    return member.parent if is_folder and member.parent.name else member


def _belongs(member: PurePosixPath, chosen: PurePosixPath) -> bool:
    is_beside = member.parent == chosen.parent
    is_side_file = is_beside and member.name.lower().startswith(f"{chosen.stem.lower()}.")
    return member == chosen or member.parent == chosen or is_side_file


def _named(job: Job, found: list[PurePosixPath]) -> tuple[PurePosixPath, Job] | None:
    """Return the data set that --layer names, as FILE or as FILE:LAYER."""
    if job.options.layer is None:
        return None
    name, _, layer = job.options.layer.casefold().partition(":")
    whole = [path for path in found if name in (str(path).casefold(), path.name.casefold())]
    stems = [path for path in _usual(found) if name == path.stem.casefold()]
    # The only GeoPackage or workbook often has a layer of its own name.
    is_layered = (
        len(_usual(found)) == 1 and stems and stems[0].suffix.lower() in (".gpkg", ".gdb", ".xlsx")
    )
    if len(matches := whole or stems) != 1 or (is_layered and not whole):
        return None
    options = replace(job.options, layer=job.options.layer.partition(":")[2] if layer else None)
    return matches[0], replace(job, options=options, inside=f"{job.inside}{matches[0]}:")


def _likeliest(
    job: Job, found: list[PurePosixPath], folder: Path, extract_all: Callable[[], None]
) -> tuple[PurePosixPath, Job]:
    """Return the only data set, or ask which. Files of no usual name are opened to find out."""
    main = [path for path in found if not path.name.lower().endswith(_COMPANIONS)]
    candidates = found if len(found) == 1 else _usual(main)
    if not candidates:
        extract_all()
        candidates = _readable(main, folder) or _readable(found, folder)
    if len(candidates) != 1:
        choose_layer(job, list(map(str, candidates)), "file")
    (chosen,) = candidates
    if others := [str(path) for path in main if not _belongs(path, chosen) and path.suffix]:
        job.notes.append(
            f"Read {chosen} from {job.name}, and not {listed(others, 5)}. --layer chooses."
        )
    return chosen, job


def _usual(paths: Iterable[PurePosixPath]) -> list[PurePosixPath]:
    return [path for path in paths if path.suffix.lower() in USUAL_SUFFIXES]


def _readable(paths: Iterable[PurePosixPath], folder: Path) -> list[PurePosixPath]:
    """One file of each data set. Side files are often text, so text is the last resort."""
    forms = {}
    for path in paths:
        with suppress(Error):
            forms[path] = format_of(folder / path)
    # The doc.kml of a KMZ file may only link to the others.
    root = PurePosixPath("doc.kml")
    if len(forms) > 1 and root in forms and b"<NetworkLink" in start_of(folder / root):
        del forms[root]
    best = [path for path in forms if forms[path] != "delimited"] or list(forms)
    return sorted({path.with_suffix(""): path for path in best}.values())


def _extract(wanted: dict[Path, _Member], folder: Path, allowance: _Allowance) -> None:
    wanted = {target: member for target, member in wanted.items() if not target.exists()}
    allowance.check(sum(member.size for member in wanted.values()), folder)
    for target, member in wanted.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        packed = member.open()
        assert packed is not None
        with packed, target.open("wb") as stream:
            while chunk := packed.read(2**22):
                allowance.check(len(chunk), folder)
                allowance.spent += stream.write(chunk)
