"""Maximum likelihood on the cube: the yardstick for the other methods."""

from .maximum_likelihood import MaximumLikelihood
from .stochastic_ml import StochasticML

__all__ = ["MaximumLikelihood", "StochasticML"]
