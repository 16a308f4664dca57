"""The modules that released versions had at the top of this package.

Scripts, study files and pickled estimators may name them, so each leads to its present place.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module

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

    The four columns have no place for it, so it travels as the direction with that bearing in
    the line's plane: elevation |bearing| at azimuth ±90°.
    """
    token = _keeping_bearings.set(True)
    try:
        yield
    finally:
        _keeping_bearings.reset(token)


def keeps_bearings() -> bool:
    return _keeping_bearings.get()
