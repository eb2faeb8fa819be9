"""Decides which file a connection really opens.

The application's database goes to the scratch file, and any other to a private
copy. Which one is the application's must be guessed at the first connection.
When the migration tool then works on another, sqlsnap starts the command again
with that knowledge. All of this is kept in files, since the command may be
several processes.
"""
from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import sys
from typing import Any, NoReturn
from urllib.parse import parse_qs, quote, unquote, urlsplit

FOLDER = os.path.realpath(os.environ["SQLSNAP_HOOK"])
SCRATCH = os.path.realpath(os.environ["SQLSNAP_HOOK_DB"])
APPLICATION = os.path.join(FOLDER, "application")
# The folders of a copy of the project, whose databases are the command's own.
OWN = tuple(os.path.realpath(folder) + os.sep for folder in os.environ.get("SQLSNAP_HOOK_OWN", "").split(os.pathsep) if folder)

# The second group of each is the expression that names a file.
STATEMENTS_WITH_A_FILE = [
    re.compile(r"(\s*ATTACH\s+(?:DATABASE\b)?)(.+)(\bAS\s.+)", re.I | re.S),
    re.compile(r"(\s*VACUUM\s.*?\bINTO\b)(.+?)([;\s]*)", re.I | re.S),
]


def log(event: str, subject: str) -> None:
    with open(os.path.join(FOLDER, "log"), "a", encoding="utf-8") as file:
        file.write(json.dumps({"event": event, "subject": subject}) + "\n")


def stop(event: str, subject: str) -> NoReturn:
    """End the process in a way that no retry loop can catch. sqlsnap gives the reason."""
    log(event, subject)
    leave(1)


def leave(status: int) -> NoReturn:
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def application() -> str | None:
    try:
        with open(APPLICATION, encoding="utf-8") as file:
            return file.read()
    except FileNotFoundError:
        return None


def claim(path: str) -> None:
    with open(APPLICATION, "w", encoding="utf-8") as file:
        file.write(path)


def migrating(opened: str) -> None:
    """Note that the tool is about to migrate a file. Only the first one counts."""
    marker = os.path.join(FOLDER, "migrated")
    if os.path.exists(marker):
        return
    original = os.path.realpath(opened) + ".original"
    if os.path.exists(original) and not is_certain():
        with open(original, encoding="utf-8") as file:
            stop("mistaken", file.read())
    if os.path.realpath(opened) == SCRATCH:
        open(marker, "w").close()


def is_certain() -> bool:
    """Whether sqlsnap has named the application's database, for a second run."""
    return os.path.exists(os.path.join(FOLDER, "certain"))


def redirect(database: str, by_framework: bool, by_tool: bool = False) -> str:
    """Return what to open in place of a file name or a file: URI."""
    name, query = database, ""
    if database.startswith("file:"):
        uri = urlsplit(database)
        name, query = unquote(uri.path), uri.query
        if os.name == "nt":
            name = name.lstrip("/")
    mode = parse_qs(query).get("mode", [""])[0]
    if name in ("", ":memory:") or mode == "memory":
        return database
    path = os.path.realpath(name)
    target = target_of(path, by_framework and mode != "ro", by_tool)
    if target == path:
        return database
    return f"file:{quote(target)}?{query}" if database.startswith("file:") else target


def redirect_statement(connection: Any, sql: str) -> str:
    """Redirect a file that SQLite would open by itself. A function does it, since the name may be a parameter."""
    for pattern in STATEMENTS_WITH_A_FILE:
        found = pattern.fullmatch(sql)
        if found:
            if not connection.redirects:  # a function cannot be replaced while a query is open
                connection.create_function("sqlsnap_file", 1, lambda name: redirect(name, by_framework=False))
                connection.redirects = True
            return f"{found[1]} sqlsnap_file({found[2]}) {found[3]}"
    return sql


def target_of(path: str, may_claim: bool, by_tool: bool) -> str:
    if OWN:
        return path if path.startswith(OWN) else SCRATCH if by_tool and may_claim else private_copy(path)
    known = application()
    if path == SCRATCH:
        if may_claim and known is None:
            claim(SCRATCH)
        elif may_claim and known != SCRATCH and not is_certain() and not os.path.exists(os.path.join(FOLDER, "migrated")):
            stop("mistaken", SCRATCH)
        return path
    if os.path.dirname(path) in (FOLDER, os.path.dirname(SCRATCH)):
        return path
    if known is None and may_claim and (by_tool or not os.path.exists(SCRATCH) and may_be_the_applications(path)):
        claim(path)
        known = path
    if path == known:
        log("redirected", path)
        return SCRATCH
    return private_copy(path)


def may_be_the_applications(path: str) -> bool:
    """A file that is missing has nothing to read. One with a tool's history is there to be migrated."""
    if not os.path.exists(path):
        return True
    import sqlite3

    connect = getattr(sqlite3.connect, "__wrapped__", sqlite3.connect)
    connection = connect(f"file:{quote(path)}?immutable=1", uri=True)  # which makes no -shm or -wal file
    try:
        return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name IN ('alembic_version', 'django_migrations')").fetchone())
    except sqlite3.Error:
        return False
    finally:
        connection.close()


def private_copy(path: str) -> str:
    copy = os.path.join(FOLDER, hashlib.sha256(os.fsencode(path)).hexdigest()[:16] + ".db")
    if not os.path.exists(copy + ".original"):
        for ending in ("", "-wal", "-journal"):
            if os.path.isfile(path + ending):
                shutil.copyfile(path + ending, copy + ending)
        with open(copy + ".original", "w", encoding="utf-8") as file:
            file.write(path)
        log("copied", path)
    return copy
