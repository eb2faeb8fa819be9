"""Redirects the files that SQLite opens by itself, for ATTACH and VACUUM INTO.

Under `verify --steps` a migration runs many times, here and in sqlsnap. So each
run gets its own copy of such a file, as the migrations before it have left it.
"""
from __future__ import annotations

import os
import re
import sqlite3
import uuid
from typing import Iterator

from . import files

COMMENTS = r"(?:\s|--[^\n]*\n|/\*(?:(?!\*/).)*\*/)*"
# The second group of each is the expression that names a file.
STATEMENTS = [
    re.compile(rf"({COMMENTS}ATTACH\b(?:\s+DATABASE\b)?)(.+)(\bAS\b.+)", re.I | re.S),
    re.compile(rf"({COMMENTS}VACUUM\s.*?\bINTO\b)(.+?)([;\s]*)", re.I | re.S),
]

# What each migration's first run has made of each private copy, in the migrations' order.
kept: list[dict[str, str]] = []


def redirect(script: str, stage: int) -> str:
    """Pass each file's name through a function, since it may be a parameter. stage counts the migrations that have run."""
    if not re.search("ATTACH|VACUUM", script, re.I):
        return script
    return "".join(redirect_statement(sql, stage) for sql in statements(script))


def redirect_statement(sql: str, stage: int) -> str:
    for pattern in STATEMENTS:
        found = pattern.fullmatch(sql)
        if found and found[2].strip() not in ("''", "':memory:'"):
            return f"{found[1]} sqlsnap_file({found[2]}, {stage}) {found[3]}"
    return sql


def statements(script: str) -> Iterator[str]:
    start = 0
    for semicolon in re.finditer(";", script):
        sql = script[start:semicolon.end()]
        if sqlite3.complete_statement(sql):
            yield sql
            start = semicolon.end()
    yield script[start:]


def file_for(name: str, stage: int, own: dict[str, str]) -> str:
    """Return what one run opens in place of a name. own has the copies that it has got so far."""

    def version_of(copy: str) -> str:
        if copy not in own:
            versions = [copy] + [made[copy] for made in kept[:stage] if copy in made]
            own[copy] = os.path.join(files.FOLDER, uuid.uuid4().hex + ".db")
            files.copy_database(versions[-1], own[copy])
        return own[copy]

    return files.redirect(name, by_framework=False, version_of=version_of)
