import os
import sqlite3
from contextlib import closing

import pytest

# Each process gets its own file. Import your application only below these lines.
DB = f"{os.environ['SQLSNAP_DB']}.{os.getpid()}"
os.environ["DATABASE_URL"] = f"sqlite:///{DB}"


@pytest.fixture(autouse=True)
def fresh_database() -> None:
    with closing(sqlite3.connect(os.environ["SQLSNAP_TEMPLATE"])) as template, closing(sqlite3.connect(DB)) as db:
        # If a test left a transaction open, this fails where backup() would wait forever.
        db.executescript("PRAGMA synchronous = OFF; BEGIN EXCLUSIVE; ROLLBACK")
        template.backup(db)
