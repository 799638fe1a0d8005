"""Putting the toolkit into a database: `migrations/` for tables and types, `sql/` for the rest."""

from .extension import write_extension
from .script import install_script
from .state import Status, status
from .steps import install, uninstall

__all__ = ["Status", "install", "install_script", "status", "uninstall", "write_extension"]
