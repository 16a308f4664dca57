"""The estimators, their base class, and the checks that each must pass."""

from ..models.released import keep_module_names
from .base import Estimate, Estimator
from .classical import (
    ESPRIT,
    MUSIC,
    WSF,
    Bartlett,
    Capon,
    Parafac,
    RootMUSIC,
    TensorESPRIT,
    VandermondeCP,
)
from .coarray import CCing, CoarrayMUSIC, JointESPRIT, SRParafac, TensorFit
from .likelihood import MaximumLikelihood, StochasticML
from .plugins.conformance import check_estimator
from .plugins.registry import make_estimator
from .sparse import IAA, L1SVD, OMP, SBL, SPICE, AtomicNorm

keep_module_names(__name__)

__all__ = [
    "ESPRIT",
    "IAA",
    "L1SVD",
    "MUSIC",
    "OMP",
    "SBL",
    "SPICE",
    "WSF",
    "AtomicNorm",
    "Bartlett",
    "CCing",
    "Capon",
    "CoarrayMUSIC",
    "Estimate",
    "Estimator",
    "JointESPRIT",
    "MaximumLikelihood",
    "Parafac",
    "RootMUSIC",
    "SRParafac",
    "StochasticML",
    "TensorESPRIT",
    "TensorFit",
    "VandermondeCP",
    "check_estimator",
    "make_estimator",
]
