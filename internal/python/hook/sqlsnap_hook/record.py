"""Records the statements that a migration sends to the scratch file.

It sits just above the sqlite3 module, since SQLite's own trace repeats a
statement for each trigger, rounds floats and omits what fails to compile.
Outside `verify --steps` nothing is recorded, and the cursor only redirects ATTACH.
"""
from __future__ import annotations

import functools
import math
import os
import sqlite3
import sys
import threading
import weakref
from contextlib import closing, contextmanager
from types import FrameType
from typing import Any, Callable, Iterator

from . import attached, files

connections: weakref.WeakSet[sqlite3.Connection] = weakref.WeakSet()

# The methods that give a connection something, and what sqlsnap calls that.
REGISTERS = {"create_function": "function", "create_aggregate": "aggregate", "create_collation": "collation"}
# The calls of those that migrations have made, by stage, kind and name.
registered: dict[tuple[int, str, str], Callable[[sqlite3.Connection], Any]] = {}


class Recording:
    """The statements of one run of one migration."""

    def __init__(self, line_of: Callable[[FrameType], int | None], stage: int = 0, down: bool = False) -> None:
        """stage counts the migrations that have run before."""
        self.stage = stage
        self.down = down
        self.copies: dict[str, str] = {}
        self.statements: list[dict[str, Any]] = []
        self.failures: list[tuple[sqlite3.Error, list[dict[str, Any]], int]] = []
        self.used: list[sqlite3.Connection] = []
        self.line_of = line_of
        self.line = 1
        self.in_transaction = False

    def locate(self) -> None:
        """Find the migration's line on the stack. Without one, as in a driver's own thread, the last stays."""
        frame: FrameType | None = sys._getframe()
        while frame:
            line = self.line_of(frame)
            if line:
                self.line = line
                return
            frame = frame.f_back

    def add(self, sql: str) -> None:
        self.statements.append({"sql": sql, "line": self.line})

    def end_transaction(self, verb: str) -> None:
        if self.in_transaction:
            self.add(verb)
        self.in_transaction = False

    def adopt(self, connection: sqlite3.Connection) -> None:
        """Make a connection like the one on which the earlier migrations would have run."""
        if connection in self.used:
            return
        self.used.append(connection)
        # DROP COLUMN trusts the schema that it has cached, of an earlier trial.
        sqlite3.Cursor(connection).execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall()
        for (stage, _, _), register in registered.items():
            if stage < self.stage and not self.down:
                register(connection)

    @contextmanager
    def sending(self, connection: sqlite3.Connection, sql: str, rows: list[Any]) -> Iterator[None]:
        self.locate()
        self.adopt(connection)
        if not connection.in_transaction:
            self.end_transaction("COMMIT")
        statement = {"sql": sql, "line": self.line, "rows": [literals(row) for row in rows]}
        try:
            yield
        except sqlite3.Error as error:
            ending = [{"sql": "COMMIT", "line": self.line}] if self.in_transaction else []
            self.failures.append((error, [statement, *ending], len(self.statements)))
            raise
        begins = sql.lstrip().upper().startswith(("BEGIN", "SAVEPOINT"))
        if connection.in_transaction and not self.in_transaction and not begins:  # the module has begun one
            self.add("BEGIN")
        self.statements.append(statement)
        self.in_transaction = connection.in_transaction

    def finish(self, raised: BaseException | None) -> None:
        """Keep a failed statement only if the code has not dealt with it, and then nothing after it."""
        causes = []
        while raised and raised not in causes:
            causes.append(raised)
            raised = raised.__cause__ or raised.__context__
        for error, ending, position in self.failures:
            if error in causes:
                self.statements[position:] = ending
                return
        self.end_transaction("COMMIT")


current: Recording | None = None


@contextmanager
def into(recording: Recording) -> Iterator[Recording]:
    global current
    current = recording
    try:
        yield recording
    finally:
        current = None


class Adapter(threading.local):
    """Applies the adapters that the application has registered, by binding a value and reading it back."""

    def __init__(self) -> None:
        self.connection = sqlite3.Connection(":memory:")


adapter = Adapter()


def literal(value: Any) -> str:
    if type(value) not in (type(None), int, str):
        value = adapter.connection.execute("SELECT ?", (value,)).fetchone()[0]
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return "'" + value.replace("'", "''").replace("\0", "'||char(0)||'") + "'"
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    return repr(value).replace("inf", "9e999") if math.isinf(value) else repr(value)


def literals(parameters: Any) -> dict[str, str]:
    """Return each parameter as SQL, by its name or its number."""
    named = parameters.items() if hasattr(parameters, "items") else enumerate(parameters, 1)
    return {str(name): literal(value) for name, value in named}


def as_sent(cursor: Any, sql: str, rows: Any) -> str:
    """Django's cursor turns %s into ? below ours, if there are parameters."""
    if not hasattr(cursor, "convert_query") or not rows or rows[0] is None:
        return sql
    names = {"param_names": list(rows[0])} if hasattr(rows[0], "items") else {}
    return str(cursor.convert_query(sql, **names))


def redirect(sql: str) -> str:
    return attached.redirect(sql, current.stage if current else 0)


def file_for(name: str, stage: int) -> str:
    return attached.file_for(name, stage, current.copies) if current else files.redirect(name, by_framework=False)


def remembering(original: Any, kind: str) -> Any:
    """Return a method of REGISTERS whose calls outlast the connection."""

    def register(connection: Any, name: str, *args: Any, **options: Any) -> None:
        if current and connection.is_scratch:
            current.adopt(connection)
            registered[current.stage, kind, name] = lambda other: original(other, name, *args, **options)
        original(connection, name, *args, **options)

    return register


@functools.lru_cache(maxsize=None)
def recording_cursor(base: Any) -> Any:
    class Cursor(base):  # type: ignore[misc]
        def execute(self, sql: str, *parameters: Any) -> Any:
            sql = redirect(sql)
            with self.connection.watching(as_sent(self, sql, parameters), [p for p in parameters if p]):
                return super().execute(sql, *parameters)

        def executemany(self, sql: str, rows: Any) -> Any:
            sql = redirect(sql)
            rows = list(rows)
            with self.connection.watching(as_sent(self, sql, rows) if rows else "", rows):
                return super().executemany(sql, rows)

        def executescript(self, script: str) -> Any:
            script = redirect(script)
            self.connection.commit()  # as the module is about to
            with self.connection.watching(script, []):
                return super().executescript(script)

    return Cursor


@functools.lru_cache(maxsize=None)
def recording(base: Any) -> Any:
    """Return a connection class that records, on top of the application's own."""

    class Connection(base or sqlite3.Connection):  # type: ignore[misc]
        is_scratch = False

        def __init__(self, *args: Any, **options: Any) -> None:
            super().__init__(*args, **options)
            super().create_function("sqlsnap_file", 2, file_for)
            with closing(sqlite3.Cursor(self)) as cursor:
                path = cursor.execute("PRAGMA database_list").fetchall()[0][2]
            self.is_scratch = os.path.realpath(path) == files.SCRATCH
            if self.is_scratch:
                connections.add(self)

        @contextmanager
        def watching(self, sql: str, rows: list[Any]) -> Iterator[None]:
            if current and self.is_scratch:
                with current.sending(self, sql, rows):
                    yield
            else:
                yield

        def cursor(self, factory: Any = sqlite3.Cursor) -> Any:
            return super().cursor(recording_cursor(factory))

        def execute(self, *args: Any) -> Any:
            return self.cursor().execute(*args)

        def executemany(self, *args: Any) -> Any:
            return self.cursor().executemany(*args)

        def executescript(self, script: str) -> Any:
            return self.cursor().executescript(script)

        def rollback(self) -> None:
            if current and self.is_scratch and self.in_transaction:
                current.end_transaction("ROLLBACK")
            super().rollback()

    for method, kind in REGISTERS.items():
        setattr(Connection, method, remembering(getattr(Connection, method), kind))
    return Connection


def release() -> None:
    """End each transaction that a migration has left open, so that sqlsnap can write the file."""
    for connection in list(connections):
        try:
            connection.rollback()
        except sqlite3.ProgrammingError:  # closed, or another thread's
            pass
