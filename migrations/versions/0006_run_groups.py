"""Keep the mass balance of each group of a run."""

from alembic import op

revision = "0006"
down_revision = "0005"

GROUPS = """
CREATE TABLE arealinterp._run_groups (
    run_id bigint NOT NULL REFERENCES arealinterp._runs ON DELETE CASCADE,
    position integer NOT NULL,
    group_values jsonb NOT NULL,
    variable text NOT NULL,
    source_total float8 NOT NULL,
    allocated float8 NOT NULL,
    unallocated float8 NOT NULL,
    PRIMARY KEY (run_id, position)
);
ALTER TABLE arealinterp._run_groups ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_runs ON arealinterp._run_groups
    USING (EXISTS (SELECT FROM arealinterp._runs r WHERE r.run_id = _run_groups.run_id));
GRANT SELECT, INSERT ON arealinterp._run_groups TO PUBLIC;
"""


def upgrade() -> None:
    op.execute(GROUPS)


def downgrade() -> None:
    op.execute("DROP TABLE arealinterp._run_groups")
