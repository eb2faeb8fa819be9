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
import shutil
import sys
from typing import Callable, NoReturn
from urllib.parse import parse_qs, quote, unquote, urlsplit

FOLDER = os.path.realpath(os.environ["SQLSNAP_HOOK"])
SCRATCH = os.path.realpath(os.environ["SQLSNAP_HOOK_DB"])
APPLICATION = os.path.join(FOLDER, "application")
# The folders of a copy of the project, whose databases are the command's own.
OWN = tuple(os.path.realpath(folder) + os.sep for folder in os.environ.get("SQLSNAP_HOOK_OWN", "").split(os.pathsep) if folder)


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


def redirect(database: str, by_framework: bool, by_tool: bool = False, version_of: Callable[[str], str] = str) -> str:
    """Return what to open in place of a file name or a file: URI. version_of may choose another state of a private copy."""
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
    if target != SCRATCH:
        target = version_of(target)
    return f"file:{quote(target)}?{query}" if database.startswith("file:") else target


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
        copy_database(path, copy)
        with open(copy + ".original", "w", encoding="utf-8") as file:
            file.write(path)
        log("copied", path)
    return copy


def copy_database(path: str, copy: str) -> None:
    for ending in ("", "-wal", "-journal"):
        if os.path.isfile(path + ending):
            shutil.copyfile(path + ending, copy + ending)
