"""Importing a package's public names on first use."""

import importlib
from collections.abc import Callable
from typing import Any


def on_first_use(package: str, modules: dict[str, str]) -> Callable[[str], Any]:
    """A package's `__getattr__`, given the module of each name.

    Redrawing a report needs no estimator, and scikit-learn is a third of the time of starting.
    """

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(modules[name], package), name)

    return attribute
