"""What only programs written for earlier releases need. New code can ignore this file.

It is among the models because `Radar.to_targets` must see it.
"""

import dis
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from importlib import import_module
from itertools import pairwise
from types import CodeType

# Scripts, study files and pickles may name modules of `estimators` that have moved.
_MOVED = {
    "bartlett": "classical.bartlett",
    "capon": "classical.capon",
    "ccing": "coarray.ccing",
    "classical.dictionary": "sparse.dictionary",
    "classical.omp": "sparse.omp",
    "classical.sbl": "sparse.sbl",
    "coarray_base": "coarray.base",
    "coarray_music": "coarray.coarray_music",
    "cube_base": "classical.base",
    "joint_esprit": "coarray.joint_esprit",
    "maximum_likelihood": "likelihood.maximum_likelihood",
    "music": "classical.music",
    "omp": "sparse.omp",
    "parafac": "classical.parafac",
    "sr_parafac": "coarray.sr_parafac",
    "stochastic_ml": "likelihood.stochastic_ml",
}


def keep_module_names(package: str) -> None:
    for old, new in _MOVED.items():
        path = f"{package}.{old}"
        sys.modules[path] = import_module(f"{package}.{new}")
        parent, _, name = path.rpartition(".")
        setattr(sys.modules[parent], name, sys.modules[path])
    for name in ("OMP", "SBL"):
        setattr(sys.modules[f"{package}.classical"], name, getattr(sys.modules[package], name))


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


_HOOKS = {"prepare": ["radar"], "spectrum": ["observation", "phases"]}


@lru_cache(maxsize=256)
def is_meant_as_hook(cls: type, name: str) -> bool:
    """Estimators older than a hook may have a helper of its name, which must be left alone.

    A method is the hook if it takes the hook's arguments, and the last has the hook's name for it.
    A `prepare` may use any name, unless the class calls it itself.
    """
    arguments = _HOOKS[name]
    method = inspect.getattr_static(cls, name)
    if not inspect.isfunction(method):
        return False
    try:
        bound = inspect.signature(method).bind("self", *arguments)
    except TypeError:
        return False
    last = list(bound.arguments)[-1]
    if last.strip("_") == arguments[-1]:
        return True
    return name == "prepare" and not calls_its_own(cls, name)


@lru_cache(maxsize=256)
def calls_its_own(cls: type, name: str) -> bool:
    """Whether another of the methods that the user wrote refers to `self.<name>`."""
    users_classes = [base for base in cls.__mro__ if not base.__module__.startswith("copulse.")]
    members = [value for base in users_classes for key, value in vars(base).items() if key != name]
    methods = [inspect.unwrap(member) for member in members if inspect.isfunction(member)]
    codes = [method.__code__ for method in methods if method.__code__.co_argcount]
    return any(_refers_to(code, code.co_varnames[0], name) for code in codes)


def _refers_to(code: CodeType, owner: str, name: str) -> bool:
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for first, second in pairwise(instructions):
        # From Python 3.13, one instruction may load two variables.
        loaded = first.argval[-1:] if isinstance(first.argval, tuple) else (first.argval,)
        if loaded == (owner,) and second.argval == name:
            return True
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return any(_refers_to(part, owner, name) for part in inner)
