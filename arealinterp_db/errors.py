"""The package's exceptions, and their mapping from SQLSTATEs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

import psycopg

from .wording import as_given

_CLOSED = "Use a database and its runs inside its `with` block, or connect again."


class Error(Exception):
    """Base of every error that arealinterp raises on purpose."""

    sqlstates: ClassVar[tuple[str, ...]] = ()
    """The SQLSTATEs, or their two-character classes, that this exception stands for."""

    def __init__(self, message: str, hint: str | None = None, sqlstate: str | None = None) -> None:
        self.message = as_given(message)
        self.hint = hint and as_given(hint)
        super().__init__(self.message)
        self.sqlstate = sqlstate

    def __str__(self) -> str:
        if not self.hint:
            return self.message
        # The command prints the hint alone, so whoever reads this is in Python.
        flag = re.search(r"(?<!\S)--([a-z][a-z-]*)", self.hint)
        aside = f" In Python, {flag[0]} is {flag[1].replace('-', '_')}=." if flag else ""
        return f"{self.message}\nHINT: {self.hint}{aside}"


class ArgumentError(Error):
    """An option or a method is not valid."""

    sqlstates = ("22023", "22004", "42602")


class NotFoundError(Error):
    """A table, column, schema, layer or file does not exist."""

    sqlstates = ("42P01", "42703", "3F000")


class DataError(Error):
    """The data cannot be used as it is."""

    sqlstates = ("22",)


class FileError(Error):
    """A file cannot be read or written, or can be read in more than one way."""


class OutputError(Error):
    """The output exists already, or cannot be replaced safely."""

    sqlstates = ("42P07", "55000", "2BP01", "23")


class LimitError(Error):
    """The job is beyond a documented limit, or the server's resources."""

    sqlstates = ("53", "54", "42622")


class UnsupportedError(Error):
    """Something that the job needs is not installed."""

    sqlstates = ("0A000",)


class PermissionDeniedError(Error):
    """The role lacks a privilege."""

    sqlstates = ("42501", "25006")


class CancelledError(Error):
    """The run was cancelled or timed out."""

    sqlstates = ("57014", "55P03")


class ServerError(Error):
    """The server cannot be started or reached, or went away."""

    sqlstates = ("08", "28", "3D000", "57P01", "57P02", "57P03", "57P05", "25P03", "25P04")


class DataWarning(UserWarning):
    """The job was done, but something about its data was assumed, skipped or suspect."""


def from_database(error: psycopg.Error) -> Error:
    """Return the exception of this package that stands for a psycopg error."""
    sqlstate = error.sqlstate or ""
    kinds = {state: kind for kind in Error.__subclasses__() for state in kind.sqlstates}
    unknown = ServerError if not sqlstate and isinstance(error, psycopg.OperationalError) else Error
    kind = kinds.get(sqlstate) or kinds.get(sqlstate[:2]) or unknown
    message = error.diag.message_primary or str(error).strip()
    hint = _CLOSED if message == "the connection is closed" else error.diag.message_hint
    return kind(message, hint, sqlstate or None)


@contextmanager
def translated() -> Iterator[None]:
    """Raise psycopg's errors as this package's."""
    try:
        yield
    except psycopg.Error as error:
        raise from_database(error) from error
