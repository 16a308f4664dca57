"""What only programs written for earlier releases need. New code can ignore this file.

It is among the models because `Radar.to_targets` must see it.
"""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module

# Scripts, study files and pickles may name the modules that were at the top of `estimators`.
_MOVED = {
    "bartlett": "classical.bartlett",
    "capon": "classical.capon",
    "ccing": "coarray.ccing",
    "coarray_base": "coarray.base",
    "coarray_music": "coarray.coarray_music",
    "cube_base": "classical.base",
    "joint_esprit": "coarray.joint_esprit",
    "maximum_likelihood": "likelihood.maximum_likelihood",
    "music": "classical.music",
    "omp": "classical.omp",
    "parafac": "classical.parafac",
    "sr_parafac": "coarray.sr_parafac",
    "stochastic_ml": "likelihood.stochastic_ml",
}


def keep_module_names(package: str) -> None:
    for old, new in _MOVED.items():
        module = sys.modules[f"{package}.{old}"] = import_module(f"{package}.{new}")
        setattr(sys.modules[package], old, module)


_keeping_bearings = ContextVar("keeping_bearings", default=False)


@contextmanager
def bearings_kept() -> Iterator[None]:
    """Inside an estimator, rows of targets carry a line's bearing instead of NaN angles.

    Estimators once had to return rows, whose four columns have no place for it. So it travels as
    the direction with that bearing in the line's plane: elevation |bearing| at azimuth ±90°.
    """
    token = _keeping_bearings.set(True)
    try:
        yield
    finally:
        _keeping_bearings.reset(token)


def keeps_bearings() -> bool:
    return _keeping_bearings.get()


_HOOKS = {"prepare": ["self", "radar"], "spectrum": ["self", "observation", "phases"]}


def is_meant_as_hook(name: str, method: object) -> bool:
    """Estimators older than a hook may have a helper of its name. Their arguments tell it apart."""
    if not inspect.isfunction(method):
        return False
    arguments = inspect.signature(method).parameters.values()
    needed = [argument.name for argument in arguments if argument.default is argument.empty]
    return len(needed) == len(_HOOKS[name]) and needed[-1].strip("_") == _HOOKS[name][-1]
