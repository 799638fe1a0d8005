"""Add the row types that carry shapes between projections."""

from alembic import op

revision = "0004"
down_revision = "0003"

TYPES = """
ALTER TYPE arealinterp._plane ADD ATTRIBUTE step float8;
CREATE TYPE arealinterp._projection AS (
    srid integer, method text, family text, metres float8, meridian float8, lap float8,
    is_shifted boolean, domain geometry);
CREATE TYPE arealinterp._route AS (
    origin arealinterp._projection, destination arealinterp._projection, angle float8,
    step float8, straight_step float8, outline geometry, core geometry);
"""


def upgrade() -> None:
    op.execute(TYPES)


def downgrade() -> None:
    op.execute("DROP TYPE arealinterp._route, arealinterp._projection")
    op.execute("ALTER TYPE arealinterp._plane DROP ATTRIBUTE step")
