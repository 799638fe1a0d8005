"""The catalog's migrations, by way of alembic, which is slow to import and rarely needed."""

from __future__ import annotations

import io
import threading
from typing import TYPE_CHECKING, NamedTuple

import sqlalchemy

from . import sources

if TYPE_CHECKING:
    from alembic.config import Config

_ALEMBIC = threading.Lock()  # It keeps the migration that is running in a global.


class Upgrade(NamedTuple):
    before: str
    revision: str
    statements: str


def upgrades() -> list[Upgrade]:
    """Return the SQL of each migration, oldest first."""
    with _ALEMBIC:
        from alembic import command
        from alembic.script import ScriptDirectory

        config, found = _config(), []
        for each in ScriptDirectory.from_config(config).walk_revisions():
            before = str(each.down_revision or "base")
            config.output_buffer = statements = io.StringIO()
            command.upgrade(config, f"{before}:{each.revision}", sql=True)
            found.append(Upgrade(before, each.revision, statements.getvalue()))
    return found[::-1]


def undo_all(connection: sqlalchemy.Connection, revision: str) -> None:
    """Undo the migrations up to a revision, in a database that has no table of versions."""
    with _ALEMBIC:
        from alembic import command

        config = _config()
        config.attributes["connection"] = connection
        command.stamp(config, revision)
        command.downgrade(config, "base")


def _config() -> Config:
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(sources.folder("migrations")).replace("%", "%%"))
    return config
