"""Add the row types of estimate and shares, which keep nothing in tables."""

from alembic import op

revision = "0005"
down_revision = "0004"

TYPES = """
CREATE TYPE arealinterp.share_row AS (source_id text, weight float8, mass float8);
CREATE TYPE arealinterp._question AS (
    area geometry, area_kind text, layer arealinterp._layer, kind text, missing text, variable text,
    basis text, id_columns name[], surface regclass, bands integer, probe text, query text,
    copies geometry[], boxes geometry[], projection arealinterp._projection, metres float8,
    tolerance float8);
CREATE TYPE arealinterp._row AS (id text, value float8, basis float8, shape geometry);
CREATE TYPE arealinterp._tile AS (
    cells float8[], bases float8[], upperleftx float8, upperlefty float8, scalex float8,
    scaley float8, skewx float8, skewy float8);
CREATE TYPE arealinterp._portion AS (
    id text, value float8, basis float8, weight float8, mass float8, area float8);
"""


def upgrade() -> None:
    op.execute(TYPES)


def downgrade() -> None:
    for row_type in ("share_row", "_question", "_row", "_tile", "_portion"):
        op.execute(f"DROP TYPE arealinterp.{row_type}")
