"""Checks what docs/pytest.md says of conftest.py. A project that copies the recipe needs none of this."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent

HELD_OPEN = """
import os, sqlite3
held = sqlite3.connect(os.environ["DATABASE_URL"].removeprefix("sqlite:///"))
held.execute("PRAGMA journal_mode = {mode}")

def test_first():
    held.executescript("CREATE TABLE big AS SELECT zeroblob(1000000); DELETE FROM teams; {ending}")

def test_second():
    assert held.execute("SELECT name FROM teams").fetchall() == [("Herons",)]
    assert not held.execute("SELECT 1 FROM sqlite_master WHERE name = 'big'").fetchall()
    assert held.execute("PRAGMA journal_mode").fetchone() == ("{mode}",)
"""


def run_with_the_recipe(folder, tests):
    shutil.copy(HERE / "conftest.py", folder)
    (folder / "test_it.py").write_text(tests)
    command = ["sqlsnap", "run", os.environ["SQLSNAP_TEMPLATE"], "--", sys.executable, "-m", "pytest", "-q"]
    # run keeps the clone of a command that fails.
    env = {**os.environ, "TMPDIR": str(folder)}
    return subprocess.run(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True, timeout=60).stdout


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_an_open_connection_sees_the_template_again(tmp_path, mode):
    assert "2 passed" in run_with_the_recipe(tmp_path, HELD_OPEN.format(mode=mode, ending=""))


def test_a_transaction_left_open_is_an_error_and_no_hang(tmp_path):
    output = run_with_the_recipe(tmp_path, HELD_OPEN.format(mode="wal", ending="BEGIN IMMEDIATE"))
    assert "1 passed, 1 error" in output
    assert "database is locked" in output


def test_the_page_shows_this_example():
    page = (HERE / "../../docs/pytest.md").read_text()
    blocks = re.findall(r"```(?:python|toml)\n(.*?)```", page, re.DOTALL)
    assert (HERE / "conftest.py").read_text() in blocks
    sources = [(HERE / name).read_text() for name in ("conftest.py", "test_teams.py", "app/db.py", "app/aio.py", "sqlsnap.toml")]
    for block in blocks:
        assert any(block in source for source in sources), block
