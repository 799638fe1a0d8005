"""Telling a person how to reach a server from other programs."""

from __future__ import annotations

import shlex

from psycopg.conninfo import conninfo_to_dict, make_conninfo

_QGIS_FIELDS = {"host": "Host", "port": "Port", "dbname": "Database", "user": "User name"}


def connection_help(dsn: str) -> str:
    """Say how to open a database in psql and QGIS. Passwords are left out."""
    settings = {
        key: str(value) for key, value in conninfo_to_dict(dsn).items() if "password" not in key
    }
    lines = [
        "From psql:",
        f"  psql {shlex.quote(make_conninfo('', **settings))}",
        "From QGIS: Layer > Add Layer > Add PostGIS Layers > New, with",
    ]
    lines += [
        f"  {label:<10} {settings[key]}" for key, label in _QGIS_FIELDS.items() if key in settings
    ]
    return "\n".join(lines)
