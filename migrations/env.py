"""Alembic's entry point. The installer takes the SQL, or supplies a connection in a transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes.get("connection"),
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    transactional_ddl=False,
    version_table="_version",
    version_table_schema="arealinterp",
)
context.run_migrations()
