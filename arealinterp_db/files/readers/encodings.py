"""Work out a file's text encoding, or say why that cannot be done."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import chardet

from ...errors import FileError
from ..job import Job

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FEWEST_BYTES = 5
_CHUNK_BYTES = 2**20
_WORD = re.compile(rb"[@-~\x80-\xff]+")  # East Asian letters can end in a byte from @ to ~
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Windows-1252 as western languages use it: accented letters, never three in a row, and signs.
_ACCENTED = rb"[\x8a\x8c\x9a\x9c\xc0-\xff]"
_SIGNS = rb"[\x80\x85-\x87\x89\x91-\x97\x99\xa0\xa7\xa9\xab\xae\xb0\xb1\xb2\xb5\xb7\xba\xbb]"
_WESTERN = re.compile(rb"(?:[@-~]|%b|%b(?!%b{2}))+" % (_SIGNS, _ACCENTED, _ACCENTED))
# chardet tells scripts apart from a word or two, but not the Latin code pages from each other.
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_SCRIPTS: tuple[str, ...] = ("cp1251", "koi8-r", "cp866", "cp1253", "cp1255", "cp1256", "cp874")
_SCRIPTS += ("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949")


def detect(job: Job, path: Path) -> str:
    """Return the encoding of a text file."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if job.options.encoding:
        return job.options.encoding
    # UTF-16 with no mark shows as a zero byte beside each ASCII character.
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if (
            start[zeros::2].count(0) > len(start) / 4
            and start[others::2].count(0) < len(start) / 40
        ):
            return encoding
    return "utf-8" if is_utf8(path) else code_page(job, path)


def is_utf8(path: Path, offset: int = 0) -> bool:
    try:
        for _ in codecs.iterdecode(chunks(path, offset), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def code_page(job: Job, path: Path, offset: int = 0) -> str:
    """Settle text that is not UTF-8, and show the guess."""
    words = list(dict.fromkeys(islice(_words_beyond_ascii(path, offset), 5000)))
    broken = [word for word in words if word.decode(errors="ignore").encode() != word] or words
    odd = [word for word in broken if not _looks_western(word)]
    # Other code pages spell a UTF-8 letter by chance, but seldom many whole words.
    is_mixed = len(broken) < len(words) or any(map(_UTF8_LETTER.search, words))
    guess = _script(words) if odd and 4 * len(broken) > 3 * len(words) else None
    encoding = guess or (None if odd or is_mixed else "cp1252")
    word = max(odd or broken, key=len)
    if encoding:
        job.notes.append(
            f"{job.name} is not UTF-8, and was read as {encoding.replace('cp125', 'Windows-125')}, "
            f"in which it has {word.decode(encoding)[:24]!r}. If that is misspelt, use --encoding."
        )
        return encoding
    readings: dict[str, str] = {}
    for encoding in (*_LATIN, "cp1251", "gbk", "cp932", "cp949"):
        with suppress(UnicodeDecodeError):
            readings.setdefault(
                codecs.getincrementaldecoder(encoding)().decode(word[:24]), encoding
            )
    raise FileError(
        f"{job.name} is not valid UTF-8 and does not name its encoding; one word reads "
        + (", ".join(f"{text!r} in {name}" for text, name in readings.items()) or repr(word)),
        "Name the encoding with --encoding. If the file mixes several, save it again as UTF-8.",
    )


def _script(words: list[bytes]) -> str | None:
    """Return the code page of text in a script other than Latin, if there is enough to tell."""
    text = b" ".join(words)
    if sum(map(len, re.findall(rb"[\x80-\xff][@-~]?[\x80-\xff]+", text))) < _FEWEST_BYTES:
        return None
    found = chardet.detect(text, include_encodings=(*_LATIN, *_SCRIPTS))["encoding"]
    with suppress(UnicodeError, LookupError):
        text.decode(name := codecs.lookup(found or "cp1252").name)
        return None if name in _LATIN else name
    return None


def undecodable(job: Job, error: UnicodeError) -> FileError:
    return FileError(
        f"{job.name} holds text that is not in the encoding that it was read in: {error}",
        "Name the right one with --encoding, or save the file again as UTF-8.",
    )


def _looks_western(word: bytes) -> bool:
    has_plain_letter = re.search(rb"[A-Za-z]", word) is not None
    return bool(_WESTERN.fullmatch(word)) and (has_plain_letter or len(word) == 1)


def _words_beyond_ascii(path: Path, offset: int) -> Iterator[bytes]:
    for chunk in chunks(path, offset):
        if not chunk.isascii():
            yield from (word for word in _WORD.findall(chunk) if not word.isascii())


def chunks(path: Path, offset: int = 0) -> Iterator[bytes]:
    with path.open("rb") as stream:
        stream.seek(offset)
        while chunk := stream.read(_CHUNK_BYTES):
            yield chunk + stream.readline(_CHUNK_BYTES)  # so that no word is cut in two
