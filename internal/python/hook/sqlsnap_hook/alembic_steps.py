"""Runs Alembic's revisions one at a time, each through the project's own env.py."""
from __future__ import annotations

from types import ModuleType
from typing import Any, Callable

import alembic
import sqlalchemy
from alembic.runtime.environment import EnvironmentContext
from sqlalchemy.dialects.sqlite.base import SQLiteDDLCompiler

from . import record, serve
from .patches import around


class Alembic(serve.Tool):
    def __init__(self, upgrade: Any) -> None:
        """`upgrade` is the environment that the command was about to enter."""
        serve.require_major(alembic, range(1, 2))
        self.config = upgrade.config
        self.script = upgrade.script
        self.options = dict(upgrade.context_opts)
        self.destination = self.options["destination_rev"]
        self.choices = {}
        self.arguments: dict[str, Any] = {}

        @around(SQLiteDDLCompiler, "get_column_specification")
        def note_enum(original: Any, compiler: Any, column: Any, **options: Any) -> Any:
            if getattr(column.type, "enums", None):
                table = getattr(column.table, "name", "").replace("_alembic_tmp_", "")
                self.choices[f"{table}.{column.name}"] = column.type.enums
            return original(compiler, column, **options)

        def locate(*_: Any) -> None:  # aiosqlite sends the statement from a thread of its own
            if record.current:
                record.current.locate()

        sqlalchemy.event.listen(sqlalchemy.engine.Engine, "before_cursor_execute", locate)

        @around(alembic.runtime.migration.MigrationContext, "run_migrations")
        def note_arguments(original: Any, context: Any, **arguments: Any) -> None:
            self.arguments = arguments
            original(context, **arguments)

    def in_env(self, work: Callable[[Any, Any], Any]) -> Any:
        """Run env.py, with work in the place of the migrations of its first database."""
        results: list[Any] = []

        def instead(heads: Any, context: Any) -> list[Any]:
            if not results:
                serve.require_recorded(context.connection.connection)
                results.append(work(heads, context))
            return []

        with EnvironmentContext(self.config, self.script, **{**self.options, "fn": instead}):
            self.script.run_env()
        if not results:
            raise serve.Refusal("env.py never calls context.run_migrations()", "check the conditions around that call")
        return results[0]

    def revisions_after(self, heads: Any) -> list[Any]:
        return list(reversed(list(self.script.iterate_revisions(self.destination, heads, implicit_base=True))))

    def describe(self) -> dict[str, Any]:
        heads = self.script.get_heads()
        if self.destination == "head" and len(heads) > 1:
            raise serve.Refusal(f"there are several heads: {', '.join(sorted(heads))}", "join them with `alembic merge heads`")

        def look(heads: Any, context: Any) -> dict[str, Any]:
            return {
                **serve.describe_connection(context.connection.connection),
                "tool": "Alembic",
                "history": context.version_table,
                "migrations": [{"name": r.revision, "version": r.revision, "file": r.path} for r in self.revisions_after(heads)],
            }

        description: dict[str, Any] = self.in_env(look)
        return description

    def pending(self) -> list[str]:
        return [revision.revision for revision in self.in_env(lambda heads, _: self.revisions_after(heads))]

    def module_of(self, name: str) -> ModuleType:
        module: ModuleType = self.script.get_revision(name).module
        return module

    def run(self, name: str, down: bool, module: ModuleType | None, recording: record.Recording) -> None:
        function: Any = getattr(module or self.module_of(name), "downgrade" if down else "upgrade", None)
        if function is None and down:
            raise NotImplementedError
        if function is None:
            raise AttributeError("the revision has no upgrade()")
        recording.line = getattr(getattr(function, "__code__", None), "co_firstlineno", 1)

        def work(_: Any, context: Any) -> None:
            with record.into(recording), context.begin_transaction(_per_migration=True):
                function(**self.arguments)

        self.in_env(work)
