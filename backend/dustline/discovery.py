"""Finds the modules of a package, so that a new table, route or command cannot be left out."""

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType


def modules_of(package: str) -> Iterator[ModuleType]:
    """Import every public module below `package`, in the order of their names."""
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        if not found.name.rpartition(".")[2].startswith("_"):
            yield importlib.import_module(found.name)
            if found.ispkg:
                yield from modules_of(found.name)
