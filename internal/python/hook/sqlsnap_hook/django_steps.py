"""Runs Django's migrations one at a time."""
from __future__ import annotations

import ast
import functools
import inspect
import sys
from types import FrameType, ModuleType
from typing import Any

import django
from django.db.migrations.migration import Migration

from . import record, serve


class Django(serve.Tool):
    def __init__(self, executor: Any, targets: Any) -> None:
        serve.require_major(django, range(3, 7))
        self.executor = executor
        self.connection = executor.connection
        serve.require_recorded(self.connection.connection)
        self.targets = targets
        self.choices = {}
        executor.recorder.ensure_schema()
        self.migrations = {str(migration): migration for migration, _ in executor.migration_plan(targets)}
        self.names = list(self.migrations)
        # The models before each migration. Making them is most of Django's work, so each is made once.
        self.states = [executor._create_project_state(with_applied_migrations=True)]
        self.states[0].apps

    def describe(self) -> dict[str, Any]:
        migrations = [
            {"name": name, "version": migration.name.split("_")[0], "file": self.module_of(name).__file__}
            for name, migration in self.migrations.items()
        ]
        return {
            **serve.describe_connection(self.connection.connection),
            "tool": "Django",
            "history": "django_migrations",
            "migrations": migrations,
            "foreignKeys": False,  # it turns them off around each migration
        }

    def pending(self) -> list[str]:
        executor = type(self.executor)(self.connection)
        return [str(migration) for migration, _ in executor.migration_plan(self.targets)]

    def module_of(self, name: str) -> ModuleType:
        return sys.modules[type(self.migrations[name]).__module__]

    def state_before(self, index: int) -> Any:
        while len(self.states) <= index:
            earlier = self.migrations[self.names[len(self.states) - 1]]
            self.states.append(earlier.mutate_state(self.states[-1]))
        return self.states[index].clone()

    def run(self, name: str, down: bool, module: ModuleType | None, recording: record.Recording) -> None:
        own = self.migrations[name]
        migration = module.Migration(own.name, own.app_label) if module else own
        if down and not all(operation.reversible for operation in migration.operations):
            raise NotImplementedError
        index = self.names.index(name)
        state = self.state_before(index)
        try:
            with record.into(recording), self.connection.schema_editor(atomic=migration.atomic) as editor:
                state = migration.unapply(state, editor) if down else migration.apply(state, editor)
        except BaseException:
            self.connection.close()  # which alone leaves every atomic block
            self.connection.connect()
            raise
        if not down and not module and len(self.states) == index + 1:
            self.states.append(state)
            self.note_choices(state, own.app_label)

    def note_choices(self, state: Any, app: str) -> None:
        for (label, name), model in state.models.items():
            table = model.options.get("db_table", f"{label}_{name}")
            for field_name, field in dict(model.fields).items():
                if label == app and field.choices:
                    self.choices[f"{table}.{field.db_column or field_name}"] = [value for value, _ in field.flatchoices]

    def line_of(self, frame: FrameType, file: str) -> int | None:
        """Most statements come from no code of the migration's own, so they get the line of their operation."""
        if frame.f_code not in (inspect.unwrap(Migration.apply).__code__, inspect.unwrap(Migration.unapply).__code__):
            return super().line_of(frame, file)
        operations = frame.f_locals["self"].operations
        lines = operation_lines(file)
        index = [operation is frame.f_locals["operation"] for operation in operations].index(True)
        return lines[index] if len(lines) == len(operations) else None


@functools.lru_cache(maxsize=None)
def operation_lines(file: str) -> list[int]:
    with open(file, "rb") as source:
        tree = ast.parse(source.read())
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "operations":
            return [element.lineno for element in getattr(node.value, "elts", [])]
    return []
