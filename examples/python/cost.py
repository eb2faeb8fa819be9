"""Times the fixture of conftest.py beside migrating for each test, on this repository's 77-object schema.

Run `python cost.py` with sqlsnap on the PATH.
"""

import inspect
import os
import shutil
import sqlite3
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from alembic import command
from alembic.config import Config

HERE = Path(__file__).resolve().parent
MIGRATIONS = HERE.parents[1] / "migrations"
UPS = [path.read_text().split("-- +goose Down")[0] for path in sorted(MIGRATIONS.glob("*.sql"))]
ROUNDS = 100


def use(db: sqlite3.Connection) -> None:
    """Stands for a test's first query, which has to read the schema again after a restore."""
    db.execute("SELECT * FROM age_groups").fetchall()


def migrate(path: str) -> None:
    """Runs the bare SQL without syncing, which is less than any migration tool does."""
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA synchronous = OFF")
        for up in UPS:
            db.executescript(f"BEGIN; {up}\n; COMMIT")
        use(db)
    if path != ":memory:":
        os.remove(path)


def as_alembic(folder: Path) -> Config:
    """Writes the same SQL as Alembic revisions, which migrate a database in memory."""
    (folder / "versions").mkdir(parents=True)
    shutil.copy(HERE / "alembic/env.py", folder)
    for number, up in enumerate(UPS):
        lines = ["from alembic import op", f"revision, down_revision = 'r{number}', {f'r{number - 1}' if number else None!r}", "def upgrade():"]
        statement = ""
        for line in up.splitlines(keepends=True):
            statement += line
            if sqlite3.complete_statement(statement):
                lines.append(f"    op.get_bind().exec_driver_sql({statement!r})")
                statement = ""
        (folder / f"versions/r{number}.py").write_text("\n".join(lines))
    config = Config()
    config.set_main_option("script_location", str(folder))
    config.set_main_option("sqlalchemy.url", "sqlite://")
    return config


def measure(folder: str) -> dict[str, float]:
    """Returns the median seconds of each way. They run in turns, after a round of warming up."""
    template = f"{folder}/template.db"
    subprocess.run(["sqlsnap", "build", "-q", MIGRATIONS, "-o", template], cwd=folder, check=True)
    os.environ.update(SQLSNAP_TEMPLATE=template, SQLSNAP_DB=f"{folder}/test.db")
    import conftest  # It reads those variables as it is imported.

    config = as_alembic(Path(folder, "alembic"))
    fixture = inspect.unwrap(conftest.fresh_database)
    with closing(sqlite3.connect(conftest.DB)) as pooled:

        def restore() -> None:
            fixture()
            use(pooled)

        ways: dict[str, Callable[[], None]] = {
            "the fixture": restore,
            "bare SQL in memory": lambda: migrate(":memory:"),
            "bare SQL on a file": lambda: migrate(f"{folder}/migrated.db"),
            "Alembic in memory": lambda: command.upgrade(config, "head"),
        }
        times: dict[str, list[float]] = {name: [] for name in ways}
        for _ in range(1 + ROUNDS):
            for name, way in ways.items():
                start = time.perf_counter()
                way()
                times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        medians = measure(folder)
    print(f"{len(UPS)} migrations, SQLite {sqlite3.sqlite_version}, medians of {ROUNDS}")
    for name, seconds in medians.items():
        print(f"{name:20} {seconds * 1000:6.2f} ms {seconds / medians['the fixture']:5.1f}x")


if __name__ == "__main__":
    main()
