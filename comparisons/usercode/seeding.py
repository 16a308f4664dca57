"""Seeding the generators that users' code may draw from without being given one."""

import importlib.util
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

# None is imported here. JAX has no global generator.
_FRAMEWORKS: dict[str, Callable[[Any, int], object]] = {
    "torch": lambda torch, seed: torch.manual_seed(seed),
    "tensorflow": lambda tensorflow, seed: tensorflow.random.set_seed(seed),
    "keras": lambda keras, seed: keras.utils.set_random_seed(seed),
    "cupy": lambda cupy, seed: cupy.random.seed(seed),
}


def seed_globals(seed: int) -> None:
    """Python's, NumPy's, and those of the frameworks loaded now or before the next call."""
    _LATECOMERS.seed = seed
    if _LATECOMERS not in sys.meta_path:
        sys.meta_path.insert(0, _LATECOMERS)
    for name in _FRAMEWORKS:
        if name in sys.modules:
            _seed_framework(name, seed)
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def _seed_framework(name: str, seed: int) -> None:
    with suppress(Exception):  # a version without that function, or a GPU that is not there
        _FRAMEWORKS[name](sys.modules[name], seed)


class _SeedOnImport:
    """An import hook, for a framework that is first imported inside `prepare` or `estimate`."""

    seed = 0
    _is_finding = False

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in _FRAMEWORKS or self._is_finding:
            return None
        self._is_finding = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._is_finding = False
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_seed(module: ModuleType) -> None:
                # Importing may itself draw, which would set this process apart from the others.
                states = random.getstate(), np.random.get_state()  # noqa: NPY002
                execute(module)
                _seed_framework(name, self.seed)
                random.setstate(states[0])
                np.random.set_state(states[1])  # noqa: NPY002

            spec.loader.exec_module = execute_and_seed  # type: ignore[method-assign]
        return spec


_LATECOMERS = _SeedOnImport()
