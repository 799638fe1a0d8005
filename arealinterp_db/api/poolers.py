"""Telling a pooler that shares out transactions from a proxy that gives each client a backend."""

from __future__ import annotations

import selectors
import time
from contextlib import closing

import psycopg
import sqlalchemy

from ..errors import ServerError
from .connecting import raw_connection

_BACKEND = "SELECT pg_catalog.pg_backend_pid()"
_ROUNDS = 3
_SECONDS_TO_ANSWER = 3


def shares_backends(connection: psycopg.Connection, engine: sqlalchemy.Engine) -> bool:
    """Whether an idle connection loses its backend, or a second client is lent it.

    A pool hands out either the backend that was used last, which the second client then gets, or
    another each time. Where a second client gets none, nothing shows that it is safe.
    """
    ((own,),) = connection.execute(_BACKEND)
    try:
        with closing(raw_connection(engine)) as second:
            return any(
                _backend_if_prompt(second) in (own, None)
                or connection.execute(_BACKEND).fetchone() != (own,)
                for _ in range(_ROUNDS)
            )
    except (ServerError, psycopg.OperationalError):
        return True


def _backend_if_prompt(connection: psycopg.Connection) -> int | None:
    """A full pool keeps a query waiting, and no setting of the server limits that."""
    link, deadline = connection.pgconn, time.monotonic() + _SECONDS_TO_ANSWER
    link.send_query(_BACKEND.encode())
    backend = None
    with selectors.DefaultSelector() as selector:
        selector.register(link.socket, selectors.EVENT_READ)
        while True:
            while link.is_busy():
                if not selector.select(deadline - time.monotonic()):
                    return None
                link.consume_input()
            if (result := link.get_result()) is None:
                return backend
            backend = int(result.get_value(0, 0) or 0) if result.ntuples else None
