"""Reaching the database that a command is for."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from psycopg import sql
from psycopg.pq import TransactionStatus

from .. import Database, Status, connect
from ..api.connecting import configured_dsn
from ..errors import UnsupportedError, translated
from ..server import embedded
from . import advice, terminal

_TEMPORARY_TABLES = """
SELECT relname FROM pg_catalog.pg_class
WHERE relnamespace = pg_catalog.pg_my_temp_schema() AND relkind = 'r'
"""


@dataclass(frozen=True)
class Connected:
    db: Database
    is_embedded: bool


@contextmanager
def connected(
    dsn: str | None, kernels: Any = None, flag_names: Collection[str] = ()
) -> Iterator[Connected]:
    """Yield the database as it is, with or without the toolkit."""
    dsn = configured_dsn() if dsn is None else dsn
    options = {"kernels": kernels} if kernels else {}
    hear = partial(_hear, flag_names)
    with ExitStack() as resources:
        with terminal.busy("starting the embedded server" if dsn is None else "connecting"):
            conninfo = resources.enter_context(embedded()) if dsn is None else dsn
            db = resources.enter_context(connect(conninfo, on_note=hear, **options))
        yield Connected(db, is_embedded=dsn is None)


@contextmanager
def toolkit(
    dsn: str | None, kernels: str | None = None, flag_names: Collection[str] = ()
) -> Iterator[Database]:
    """Yield a database that has the toolkit."""
    with connected(dsn, kernels, flag_names) as place:
        require_toolkit(place, dsn)
        with _one_backend(place.db):
            yield place.db


@contextmanager
def _one_backend(db: Database) -> Iterator[None]:
    """Behind a pooler, keep a command in one transaction, and take its temporary tables away."""
    if not db.is_pooled:
        yield
        return
    execute = db.connection.execute
    execute("BEGIN")
    others = set(execute(_TEMPORARY_TABLES))
    try:
        yield
    finally:
        if db.connection.info.transaction_status == TransactionStatus.INTRANS:
            with translated():
                for (table,) in set(execute(_TEMPORARY_TABLES)) - others:
                    execute(sql.SQL("DROP TABLE pg_temp.{}").format(sql.Identifier(table)))
                execute("COMMIT")


def require_toolkit(place: Connected, dsn: str | None) -> None:
    """Keep the toolkit current in the embedded server. Elsewhere, that is for the user to do."""
    status = place.db.status()
    remedy = f"Run `arealinterp install`{'' if dsn is None else ' with the same --dsn'}."
    if status.is_current:
        return
    if place.is_embedded:
        install(place.db)
    elif status.installed:
        terminal.note(
            "warning",
            f"The toolkit in {status.database} ({status.version}) differs from this command's. "
            + remedy,
        )
    else:
        raise UnsupportedError(f"the toolkit is not installed in {status.database}", remedy)


def install(db: Database) -> Status:
    with terminal.busy("installing the toolkit"):
        return db.install()


def _hear(flag_names: Collection[str], level: str, words: str) -> None:
    if level != "file":  # Whoever loads a file prints its notes, and can say which file it was.
        terminal.note(level, advice.reworded(words, flag_names))
