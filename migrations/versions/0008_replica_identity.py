"""Let runs be deleted where a publication covers the catalog, whose details have no key."""

from alembic import op

revision = "0008"
down_revision = "0007"

TABLES = ("_run_variables", "_run_notes", "_run_classes", "_run_iterations", "_run_statistics")


def upgrade() -> None:
    for table in TABLES:
        op.execute(f"ALTER TABLE arealinterp.{table} REPLICA IDENTITY FULL")


def downgrade() -> None:
    for table in TABLES:
        op.execute(f"ALTER TABLE arealinterp.{table} REPLICA IDENTITY DEFAULT")
