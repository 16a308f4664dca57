"""The modules that released versions had at the top of this package.

Scripts, study files and pickled estimators may name them, so each leads to its present place.
"""

import sys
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
