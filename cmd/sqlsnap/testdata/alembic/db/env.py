import os

import sqlalchemy as sa
from alembic import context

engine = sa.create_engine(os.environ.get("APP_URL") or context.config.get_main_option("sqlalchemy.url"))
if os.environ.get("KEYS"):
    sa.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA foreign_keys = ON"))
with engine.connect() as connection:
    context.configure(connection=connection)
    with context.begin_transaction():
        context.run_migrations()
