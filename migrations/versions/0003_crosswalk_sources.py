"""Keep what a stored crosswalk knows of its sources, and has no row to say."""

from alembic import op

revision = "0003"
down_revision = "0001"

# The sources that reach no target, with their other keys, and those that were spread by area.
CROSSWALKS = """
CREATE TABLE arealinterp._run_crosswalks (
    run_id bigint PRIMARY KEY REFERENCES arealinterp._runs ON DELETE CASCADE,
    unreached_ids text[] NOT NULL,
    unreached_keys jsonb[] NOT NULL,
    by_area text[] NOT NULL
);
ALTER TABLE arealinterp._run_crosswalks ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_runs ON arealinterp._run_crosswalks
    USING (EXISTS (SELECT FROM arealinterp._runs r WHERE r.run_id = _run_crosswalks.run_id));
GRANT SELECT, INSERT ON arealinterp._run_crosswalks TO PUBLIC;
"""


def upgrade() -> None:
    op.execute(CROSSWALKS)


def downgrade() -> None:
    op.execute("DROP TABLE arealinterp._run_crosswalks")
