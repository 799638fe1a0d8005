"""Archives, their limits, JSON tables, and downloads that were cut short."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tarfile
import zipfile

import pytest

from arealinterp_db.errors import FileError
from arealinterp_db.files.job import Caution
from tests.files.workspace import zones

TABLE = b"id,n\na,1\nb,5\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(name, member):
    content, entry = io.BytesIO(), tarfile.TarInfo(name)
    entry.size = len(member)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


PACKED = {
    "a.csv.gz": gzip.compress(TABLE),
    "a.csv": gzip.compress(TABLE),
    "a.csv.bz2": bz2.compress(TABLE),
    "a.xz": lzma.compress(TABLE),
    "a.tgz": tarred("../../a.csv", TABLE),
    "a.zip": zipped({"x/b.zip": zipped({"/a.csv.gz": gzip.compress(TABLE)}), "read me.txt": "Hi"}),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_table_comes_out_of_any_wrapping(db, name):
    db.load_text(PACKED[name], name)
    assert db.rows() == [("a", 1), ("b", 5)]
    with pytest.raises(FileError, match="cannot be unpacked"):
        db.load_text(PACKED[name][:-12], name)


def test_each_hint_leads_one_archive_further_in(db):
    inner = zipped({"a.csv": TABLE, "b.csv": "id\nc\n"})
    content, layer = zipped({"2010.zip": inner, "2020.zip": inner}), None
    for expected in ("2010.zip", "2010.zip:a.csv"):
        with pytest.raises(FileError) as error:
            db.load_text(content, "all.zip", layer=layer)
        layer = error.value.hint.partition("--layer=")[2]
        assert layer == expected
    assert db.load_text(content, "all.zip", layer=layer).rows == 2


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)} if depth > 1 else {"a.csv": TABLE})


def zip_of_zeros(*names):
    """Its directory declares 3 GB for each member, which is refused before any is read."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "0")
            archive.getinfo(name).file_size = 3 * 10**9
    return content.getvalue()


BOMBS = {
    "deep.zip": (lambda: nested(50), "4 deep"),
    "large.zip": (lambda: zipped({"a.zip": zip_of_zeros("a.csv")}), "1,073,741,824 bytes"),
    "large.xlsx": (lambda: zip_of_zeros("xl/workbook.xml"), "1,073,741,824 bytes"),
    "many.zip": (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "10,000 files"),
    "endless.csv.gz": (lambda: gzip.compress(bytes(2**24)) * 600, "bytes"),
}
UNDER_CAPS = """
import resource, sys, psycopg
from arealinterp_db import LimitError, TableName, files
connection = psycopg.connect(sys.argv[1])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[2:]:
    try:
        files.load(connection, path, TableName("pg_temp", "t"))
    except LimitError as error:
        print(error.message)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_a_bomb_meets_a_limit_before_the_caps_and_leaves_nothing(
    managed_dsn, tmp_path, monkeypatch
):
    for name, (make, _) in BOMBS.items():
        (tmp_path / name).write_bytes(make())
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    command = [sys.executable, "-c", UNDER_CAPS, managed_dsn, *(tmp_path / each for each in BOMBS)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for message, (_, limit) in zip(done.stdout.splitlines(), BOMBS.values(), strict=True):
        assert limit in message
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("as_objects", [False, True])
def test_a_json_table_keeps_its_codes_as_text(db, as_objects):
    names, *rows = [["NAME", "P1", "state"], ["A", "1200", "36"], ["B", None, "36"]]
    table = [dict(zip(names, row, strict=True)) for row in rows] if as_objects else [names, *rows]
    db.load_text(json.dumps(table), "a.json")
    assert db.rows() == [("A", 1200, "36"), ("B", None, "36")]
    with pytest.raises(FileError, match="not whole"):
        db.load_text(json.dumps(table)[:-9], "a.json")


def test_a_json_table_may_be_wrapped_and_have_labels(db):
    rows = [{"V": "Valor", "Y": "Ano", "N": "Nome"}, {"V": "7", "Y": "2022", "N": "a"}]
    rows.insert(2, {"V": None, "Y": None, "N": "Note: a name"})
    for document in ({"about": "x", "value": rows}, [{"page": 1}, rows]):
        db.load_text(json.dumps(document), "a.json")
        assert db.rows() == [(7, 2022, "a"), (None, None, "Note: a name")]


@pytest.mark.parametrize(
    ("members", "is_short"),
    [
        ({"properties": {"exceededTransferLimit": True}}, True),
        ({"numberMatched": 4, "numberReturned": 3}, True),
        ({"links": [{"rel": "next", "href": "page2"}]}, True),
        ({"totalFeatures": 3, "exceededTransferLimit": False}, False),
    ],
)
def test_a_download_that_says_it_is_short_gets_a_warning(db, members, is_short):
    notes = db.load_text(json.dumps(json.loads(zones().to_json()) | members), "query").notes
    assert [isinstance(note, Caution) for note in notes] == [True] * is_short
