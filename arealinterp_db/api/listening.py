"""Hearing the messages in which a running job sends its progress and its notes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg

from ..progress import OnProgress
from ..wording import as_given

_PROGRESS, _NOTE = "01AI0", "01AI1"


class Listener:
    """Passes progress to `show`, and keeps the level and words of each note."""

    def __init__(self, connection: psycopg.Connection, show: OnProgress, done: float = 0) -> None:
        self.notes: list[tuple[str, str]] = []
        self._connection = connection
        self._show = show
        self._furthest = done
        self._interruption: BaseException | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Listen during one statement."""
        self._connection.add_notice_handler(self._hear)
        try:
            yield
        finally:
            self._connection.remove_notice_handler(self._hear)
            if self._interruption:
                raise self._interruption from None

    def _hear(self, message: psycopg.errors.Diagnostic) -> None:
        try:
            words = as_given(message.message_primary or "")
            if message.sqlstate == _PROGRESS and not self._interruption:
                self._furthest = max(self._furthest, float(message.message_detail or 0))
                self._show(words, self._furthest)
            elif message.sqlstate == _NOTE:
                self.notes.append(((message.severity_nonlocalized or "notice").lower(), words))
        except BaseException as error:
            # Nothing can be raised through libpq, so a Ctrl-C that came now would be lost.
            self._interruption = error
            self._connection.cancel_safe()
