"""One template for the run, and an in-memory copy of it for each test."""

import sqlite3
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import create_engine
from sqlalchemy.engine import Engine
from sqlalchemy.pool import QueuePool

HERE: Path = Path(__file__).parent


@pytest.fixture(scope="session")
def template() -> Iterator[sqlite3.Connection]:
    # Alembic runs only if a file in alembic/ has changed.
    # It migrates a scratch file, and never the app.db of alembic.ini.
    build = ["sqlsnap", "build", "alembic", "--exec", "alembic upgrade head"]
    subprocess.run(build, cwd=HERE, check=True)
    uri = f"{(HERE / 'template.db').as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        yield connection


@pytest.fixture
def engine(template: sqlite3.Connection) -> Iterator[Engine]:
    # Unlike :memory:, a memdb name is one database for all its connections,
    # and unlike cache=shared, they wait for each other's locks.
    uri = f"file:/{uuid.uuid4()}?vfs=memdb"

    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(uri, uri=True, check_same_thread=False)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    # The database lives as long as this connection does.
    with closing(connect()) as keeper:
        template.backup(keeper)
        pool = create_engine("sqlite://", creator=connect, poolclass=QueuePool)
        yield pool
        pool.dispose()
