"""Answers sqlsnap's requests for `verify --steps`, one line of JSON each.

They come over a socket of their own, so nothing that a migration prints or
reads can disturb them. Before each, sqlsnap has filled the scratch file.
"""
from __future__ import annotations

import ast
import json
import os
import socket
import traceback
from contextlib import closing
from types import FrameType, ModuleType
from typing import Any, Callable, NoReturn

from . import attached, files, record

# How many migrations come before each. They are first run in their order.
stages: dict[str, int] = {}


class Refusal(Exception):
    """Why the migrations cannot be taken step by step, and what to do about it."""


class Tool:
    """What Alembic and Django have in common."""

    # The values that a column may have, by table.column, where the schema does not say.
    choices: dict[str, list[Any]]

    def describe(self) -> dict[str, Any]:
        raise NotImplementedError

    def pending(self) -> list[str]:
        raise NotImplementedError

    def run(self, name: str, down: bool, module: ModuleType | None, recording: record.Recording) -> None:
        """Run one direction of a migration. The module, if there is one, stands in for its own."""
        raise NotImplementedError

    def module_of(self, name: str) -> ModuleType:
        raise NotImplementedError

    def line_of(self, frame: FrameType, file: str) -> int | None:
        return frame.f_lineno if frame.f_code.co_filename == file else None


def require_major(library: Any, known: range) -> None:
    if int(library.__version__.split(".")[0]) not in known:
        raise Refusal(f"--steps does not know {library.__name__} {library.__version__}", "update sqlsnap, or leave out --steps")


def require_recorded(connection: Any) -> None:
    with record.into(record.Recording(lambda _: None)) as trial, closing(connection.cursor()) as cursor:
        cursor.execute("SELECT 1")
    if not trial.statements:
        raise Refusal("the migrations run on a connection that --steps cannot see, so nothing would be tried",
                      "migrate a file, not a database in memory, through Python's own sqlite3.connect")


def describe_connection(connection: Any) -> dict[str, Any]:
    cursor = connection.cursor()

    def column(query: str) -> list[Any]:
        cursor.execute(query)
        return [row[0] for row in cursor.fetchall()]

    return {
        "foreignKeys": column("PRAGMA foreign_keys") == [1],
        "functions": column("SELECT DISTINCT name FROM pragma_function_list WHERE NOT builtin"),
        "collations": column("SELECT name FROM pragma_collation_list WHERE name NOT IN ('BINARY', 'NOCASE', 'RTRIM')"),
    }


def code_of(text: str) -> str:
    """Return what a migration's text does on the way up, however it is laid out."""
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return text
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, ast.FunctionDef, ast.ClassDef)):
            node.body = [s for s in node.body if not is_docstring(s) and getattr(s, "name", "") != "downgrade"]
    return ast.dump(tree)


def is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def other_version(module: ModuleType, text: str) -> ModuleType:
    other = ModuleType(module.__name__)
    other.__file__ = module.__file__
    other.__package__ = module.__package__
    exec(compile(text, str(module.__file__), "exec"), other.__dict__)
    return other


def run(tool: Tool, request: dict[str, Any]) -> dict[str, Any]:
    module = tool.module_of(request["name"])
    file = str(module.__file__)
    stage = stages.setdefault(request["name"], len(stages))
    recording = record.Recording(lambda frame: tool.line_of(frame, file), stage + 1 if request["down"] else stage, request["down"])
    if stage == len(attached.kept):
        attached.kept.append(recording.copies)
    reply: dict[str, Any] = {}
    raised = None
    try:
        other = other_version(module, request["text"]) if request["text"] else None
        tool.run(request["name"], request["down"], other, recording)
    except Refusal:
        raise
    except (Exception, SystemExit) as error:
        raised = error
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
        message = str(error).strip().split("\n")[0]
        reply["raised"] = {"type": type(error).__name__, "message": message, "line": lines[-1] if lines else recording.line}
    recording.finish(raised)
    registered = {name: kind for _, kind, name in record.registered}
    return {**reply, "statements": recording.statements, "choices": tool.choices, "registered": registered}


def answer(tool: Tool, request: dict[str, Any]) -> dict[str, Any]:
    if request["ask"] == "run":
        return run(tool, request)
    if request["ask"] == "pending":
        return {"pending": tool.pending()}
    if request["ask"] == "file":
        return {"file": attached.file_for(request["name"], request["stage"], {})}
    return {"same": code_of(request["text"]) == code_of(request["other"])}


def guarded(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return work()
    except Refusal as refusal:
        return {"error": refusal.args[0], "hint": refusal.args[1]}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}", "detail": traceback.format_exc(-3)}
    finally:
        record.release()


def serve(start: Callable[[], Tool]) -> NoReturn:
    """Take the place of the command's own migrating, and end the process when sqlsnap is done."""
    port, token = os.environ["SQLSNAP_HOOK_STEPS"].split(" ")
    tools: list[Tool] = []

    def greet() -> dict[str, Any]:
        tools.append(start())
        return tools[0].describe()

    greeting = guarded(greet)
    with socket.create_connection(("127.0.0.1", int(port))) as channel:
        channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        channel.settimeout(None)  # the application may have set a default

        def send(message: dict[str, Any]) -> None:
            channel.sendall(json.dumps(message, default=str).encode() + b"\n")

        channel.sendall(token.encode())
        send(greeting)
        for line in channel.makefile("rb"):
            send(guarded(lambda: answer(tools[0], json.loads(line))))
    files.leave(1)  # so that the rest of a script does not go on with a database that was never migrated
