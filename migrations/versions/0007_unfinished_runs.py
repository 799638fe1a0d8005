"""List the runs in parts that have begun, so that they can be resumed or discarded."""

from alembic import op

revision = "0007"
down_revision = "0006"

UNFINISHED = """
CREATE TABLE arealinterp._run_works (
    work_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    author name NOT NULL DEFAULT current_user,
    purpose text NOT NULL,
    routine text NOT NULL,
    arguments jsonb NOT NULL,
    output text,
    fingerprint text NOT NULL,
    prefix text[] NOT NULL,
    parts integer NOT NULL,
    started_at timestamptz NOT NULL
);
ALTER TABLE arealinterp._run_works ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_works ON arealinterp._run_works USING (author = current_user);
GRANT SELECT, INSERT, DELETE ON arealinterp._run_works TO PUBLIC;
"""


def upgrade() -> None:
    op.execute(UNFINISHED)


def downgrade() -> None:
    op.execute("DROP TABLE arealinterp._run_works")
