"""The estimators, their base class, and the checks that each must pass."""

from .bartlett import Bartlett
from .base import Estimate, Estimator
from .capon import Capon
from .ccing import CCing
from .coarray_music import CoarrayMUSIC
from .joint_esprit import JointESPRIT
from .maximum_likelihood import MaximumLikelihood
from .music import MUSIC
from .omp import OMP
from .parafac import Parafac
from .plugins.conformance import check_estimator
from .plugins.registry import make_estimator
from .sr_parafac import SRParafac
from .stochastic_ml import StochasticML

__all__ = [
    "MUSIC",
    "OMP",
    "Bartlett",
    "CCing",
    "Capon",
    "CoarrayMUSIC",
    "Estimate",
    "Estimator",
    "JointESPRIT",
    "MaximumLikelihood",
    "Parafac",
    "SRParafac",
    "StochasticML",
    "check_estimator",
    "make_estimator",
]
