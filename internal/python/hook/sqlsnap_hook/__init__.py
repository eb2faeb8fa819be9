"""Keeps a command's Python away from the user's databases.

Each library is patched just after the program imports it, so a program that
uses none of them loads nothing more than this file.
"""
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

# The function of patches.py for each module.
PATCHES = {
    "sqlite3.dbapi2": "sqlite",
    "sqlalchemy": "sqlalchemy",
    "alembic": "alembic",
    "django.db.backends.base.base": "django_backends",
    "django.db.backends.sqlite3.base": "django_sqlite",
    "django.db.migrations.executor": "django_executor",
}


class PatchingLoader:
    """Loads a module as its own loader does, and then patches it."""

    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "ModuleType") -> None:
        module.__loader__ = self._loader
        if module.__spec__:
            module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        patch(module)


class Finder:
    """Finds nothing itself, and wraps the loader that another finder gives."""

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name not in PATCHES:
            return None
        for finder in sys.meta_path:
            if finder is self or not hasattr(finder, "find_spec"):
                continue
            spec: "Any" = finder.find_spec(name, path, target)
            if spec and spec.loader:
                spec.loader = PatchingLoader(spec.loader)
                found: "ModuleSpec" = spec
                return found
        return None


def patch(module: "ModuleType") -> None:
    from . import patches

    patches.apply(PATCHES[module.__name__], module)


def install() -> None:
    sys.meta_path.insert(0, Finder())
    for name in PATCHES:
        if name in sys.modules:  # a .pth file runs before sitecustomize
            patch(sys.modules[name])
