"""Load a package's names on first use, and keep the paths in ``_released`` working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pkgutil import iter_modules, resolve_name
from types import ModuleType
from typing import Any

import lazy_loader

from sirdlib._released import ALIASES

_MOVED_MODULES = {path for path, target in ALIASES.items() if ":" not in target}
_DISSOLVED_PACKAGES = {
    "sirdlib.app",
    "sirdlib.app.atlas",
    "sirdlib.app.reading",
    "sirdlib.data.reading",
    "sirdlib.methods",
    "sirdlib.methods.forecasting",
}


def _aliases_in(module: str) -> list[str]:
    """Return the released names that lie directly under ``module``."""
    return [name for parent, _, name in (path.rpartition(".") for path in ALIASES) if parent == module]


def attributes_of(module: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for ``module``, which loads its released names and its submodules on first use."""

    def attribute(name: str) -> Any:
        path = f"{module}.{name}"
        if path in ALIASES:
            return import_module(path) if path in _MOVED_MODULES else resolve_name(ALIASES[path])
        if module in _MOVED_MODULES and not name.startswith("__"):
            return getattr(import_module(ALIASES[module]), name)
        is_package = "__path__" in vars(sys.modules[module])
        if is_package and name.isidentifier() and not name.startswith("_") and find_spec(path):
            return import_module(path)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return attribute


def lazy_submodules(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__`` for a package that offers its public modules, loaded or not."""

    def listing() -> list[str]:
        module = sys.modules[package]
        names = {found.name for found in iter_modules(module.__path__)} | {*vars(module).get("__all__", [])}
        return sorted(name for name in names if not name.startswith("_"))

    return attributes_of(package), listing


def lazy_package(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return ``__getattr__``, ``__dir__`` and ``__all__`` for a package whose names are in its ``__init__.pyi``."""
    public_name, listing, names = lazy_loader.attach_stub(package, file)
    other_name = attributes_of(package)
    released = [name for name in _aliases_in(package) if ":" in ALIASES[f"{package}.{name}"]]  # for ``import *``
    return lambda name: public_name(name) if name in names else other_name(name), listing, [*names, *released]


class _Importer:
    """Answers the ``import`` statement for the released modules that no longer have a file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name in _MOVED_MODULES | _DISSOLVED_PACKAGES:
            return ModuleSpec(name, self, is_package=name in _DISSOLVED_PACKAGES)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        renamed = _aliases_in(name)
        if name in _DISSOLVED_PACKAGES:
            vars(module).update(__getattr__=attributes_of(name))
        elif renamed:  # it stands in for its successor, which lacks the old names
            kept = [kept for kept in dir(import_module(ALIASES[name])) if not kept.startswith("_")]
            vars(module).update(__getattr__=attributes_of(name), __all__=[*kept, *renamed])
        else:
            sys.modules[name] = import_module(ALIASES[name])


sys.meta_path.append(_Importer())
