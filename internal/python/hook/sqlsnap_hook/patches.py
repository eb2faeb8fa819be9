"""What is changed in each library. `apply` calls one function for each module."""
from __future__ import annotations

import functools
import os
import sys
import threading
from types import ModuleType
from typing import Any, Callable

from . import files

STEPS = "SQLSNAP_HOOK_STEPS" in os.environ


class Context(threading.local):
    """What the thread is in the middle of."""

    alembic_env = False


context = Context()


def apply(name: str, module: ModuleType) -> None:
    try:
        globals()[name](module)
    except (AttributeError, ImportError) as error:  # to go on unpatched would put the user's database at risk
        library = sys.modules[module.__name__.split(".")[0]]
        files.stop("unsupported", f"{library.__name__} {getattr(library, '__version__', '')}: {error}")


def around(owner: Any, name: str) -> Callable[[Callable[..., Any]], None]:
    """Replace a function with one that gets the original as its first argument."""

    def install(replacement: Callable[..., Any]) -> None:
        original = getattr(owner, name)

        @functools.wraps(original)
        def wrapper(*args: Any, **options: Any) -> Any:
            return replacement(original, *args, **options)

        setattr(owner, name, wrapper)

    return install


def sqlite(dbapi: ModuleType) -> None:
    @around(dbapi, "connect")
    def connect(original: Any, database: Any, *args: Any, **options: Any) -> Any:
        # A script without a framework names its own files, and may copy one to $SQLSNAP_DB afterwards.
        has_framework = "sqlalchemy" in sys.modules or "django.conf" in sys.modules
        if has_framework and os.path.realpath(os.fsdecode(database)) != files.SCRATCH:
            database = files.redirect(os.fsdecode(database), by_framework=False)
        if STEPS or has_framework:
            from . import record

            options["factory"] = record.recording(options.get("factory"))
        return original(database, *args, **options)

    if hasattr(sys.modules["sqlite3"], "connect"):
        setattr(sys.modules["sqlite3"], "connect", dbapi.connect)


class Redirected(str):
    """A name that stands for another. Before 2.1, SQLAlchemy hands it back for the engine's next connection."""

    original: str


def sqlalchemy(module: ModuleType) -> None:
    def redirect(dialect: Any, _record: Any, args: list[Any], _options: Any) -> None:
        if dialect.name != "sqlite":
            files.stop("server", dialect.name)
        if args:
            original = getattr(args[0], "original", os.fsdecode(args[0]))
            name = Redirected(files.redirect(original, by_framework=True, by_tool=context.alembic_env))
            name.original = original
            args[0] = name

    module.event.listen(module.engine.Engine, "do_connect", redirect)


def alembic(module: ModuleType) -> None:
    from alembic.runtime.environment import EnvironmentContext
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory

    files.log("tool", "Alembic")

    @around(ScriptDirectory, "run_env")
    def run_env(original: Any, script: Any) -> None:
        context.alembic_env = True
        try:
            original(script)
        finally:
            context.alembic_env = False

    @around(MigrationContext, "run_migrations")
    def run_migrations(original: Any, migration: Any, **options: Any) -> None:
        context.alembic_env = False  # what a revision opens is not the application's database
        if not migration.as_sql:
            if migration.dialect.name != "sqlite":  # an engine with a creator of its own
                files.stop("server", migration.dialect.name)
            files.migrating(file_of(migration.connection.connection))
        original(migration, **options)

    @around(EnvironmentContext, "__enter__")
    def enter(original: Any, environment: Any) -> Any:
        options = environment.context_opts
        if STEPS and getattr(options.get("fn"), "__name__", "") == "upgrade" and not options.get("as_sql"):
            from . import alembic_steps, serve

            serve.serve(lambda: alembic_steps.Alembic(environment))
        return original(environment)


def file_of(connection: Any) -> str:
    cursor = connection.cursor()
    try:
        cursor.execute("PRAGMA database_list")
        return str(cursor.fetchall()[0][2])
    finally:
        cursor.close()


def django_backends(module: ModuleType) -> None:
    @around(module.BaseDatabaseWrapper, "connect")
    def connect(original: Any, connection: Any) -> None:
        if connection.vendor not in ("sqlite", "unknown"):
            files.stop("server", connection.vendor)
        original(connection)


def django_sqlite(module: ModuleType) -> None:
    @around(module.DatabaseWrapper, "get_connection_params")
    def get_connection_params(original: Any, connection: Any) -> Any:
        params = original(connection)
        is_default = connection.alias == "default"
        params["database"] = files.redirect(os.fsdecode(params["database"]), by_framework=is_default, by_tool=is_default)
        return params


def django_executor(module: ModuleType) -> None:
    files.log("tool", "Django")

    @around(module.MigrationExecutor, "migrate")
    def migrate(original: Any, executor: Any, targets: Any, *args: Any, **options: Any) -> Any:
        executor.connection.ensure_connection()
        files.migrating(file_of(executor.connection.connection))
        if STEPS:
            from . import django_steps, serve

            serve.serve(lambda: django_steps.Django(executor, targets))
        return original(executor, targets, *args, **options)
