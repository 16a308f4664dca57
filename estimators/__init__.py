"""The estimators, their base class, and the checks that each must pass."""

from .base import Estimate, Estimator
from .ccing import CCing
from .joint_esprit import JointESPRIT
from .maximum_likelihood import MaximumLikelihood
from .plugins.conformance import check_estimator
from .plugins.registry import make_estimator
from .sr_parafac import SRParafac

__all__ = [
    "CCing",
    "Estimate",
    "Estimator",
    "JointESPRIT",
    "MaximumLikelihood",
    "SRParafac",
    "check_estimator",
    "make_estimator",
]
