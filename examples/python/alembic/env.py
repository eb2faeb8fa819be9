"""Migrates the database of alembic.ini. It knows nothing of sqlsnap."""

from alembic import context
from sqlalchemy import create_engine

url = context.config.get_main_option("sqlalchemy.url", "")
with create_engine(url).begin() as connection:
    context.configure(connection=connection)
    context.run_migrations()
