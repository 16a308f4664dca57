"""What the estimators that read the coarray tensor have in common."""

import warnings

import numpy as np

from ..models import Coarray, CopulseWarning, Observation, Radar
from ..models.coarray import lag_axes
from ..models.inputs.errors import match_name
from ..models.numerics.steering import steering_stacks
from .base import Estimate, Estimator
from .numerics.subspace import solve_normal

# Neighbouring noise singular values are seldom further apart than this ratio.
_DISTINCT = 1.5


class CoarrayEstimator(Estimator):
    """Subclasses find the phases in the tensor; this crops it first and fits the powers after.

    `lags` is "all" for every contiguous lag, or "paper" for those that the paper uses.
    """

    def __init__(self, n_targets: int | None = None, lags: str = "all") -> None:
        self.n_targets = n_targets
        self.lags = lags

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        """Phases (Q, 4) from a tensor (arm, space, frequency, time); 0 where there is no axis."""
        raise NotImplementedError

    def tensor_shape(self, radar: Radar) -> tuple[int, ...]:
        return radar.arms, *map(len, lag_axes(radar, self.lags))

    def capacity_reason(self, radar: Radar) -> str:
        _, space, frequency, time = self.tensor_shape(radar)
        return f"its coarray has {space} lags in space, {frequency} in frequency and {time} in time"

    def check_parameters(self) -> None:
        match_name("lags", self.lags, ("all", "paper"))

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        coarray = observation.coarray.crop(self.lags)
        phases = self.find_phases(coarray.tensor, n_targets)
        with self.stage("powers"):
            powers = _powers(coarray, phases)
        _warn_if_cleaning_biases(observation, phases)
        return Estimate(phases, powers, noise_power=coarray.noise_power)

    def warn_if_rank_short(self, singular_values: np.ndarray, count: int, causes: str) -> None:
        following = singular_values[count] if count < len(singular_values) else 0
        if singular_values[count - 1] <= max(_DISTINCT * following, 1e-7 * singular_values[0]):
            warnings.warn(
                f"{type(self).__name__}: the coarray's rank falls short of {count} targets, so "
                f"some estimates may be wrong. Targets share {causes}, or are too close, too "
                "weak or fewer than asked for. The ml estimator separates more.",
                CopulseWarning,
                stacklevel=2,
            )


def lag_factors(lags: tuple[np.ndarray, ...], arms: int, phases: np.ndarray) -> list[np.ndarray]:
    """The CP factors of unit targets: stacked arms, frequency and time, a column per target."""
    space, frequency, time = lags
    stacked = np.exp(-1j * space[:, None] * phases.T[:arms, None]).reshape(-1, len(phases))
    return [
        stacked,
        np.exp(-1j * frequency[:, None] * phases[:, 2]),
        np.exp(-1j * time[:, None] * phases[:, 3]),
    ]


def _warn_if_cleaning_biases(observation: Observation, phases: np.ndarray) -> None:
    for axis, nulls in observation.nulls.items():
        factors = steering_stacks(observation.radar, phases)[axis - 1][0]
        if np.linalg.norm(factors @ nulls.conj(), axis=1).max() ** 2 > 0.05 * len(nulls):
            message = "A target is near the removed echoes, which biases every estimator but ml."
            warnings.warn(message, CopulseWarning, stacklevel=4)


def _powers(coarray: Coarray, phases: np.ndarray) -> np.ndarray:
    """The p ≥ 0 nearest to argmin ‖T - Σ_q p_q s_q ∘ f_q ∘ t_q‖, for the targets' CP factors."""
    tensor = coarray.tensor
    space, frequency, time = factors = lag_factors(coarray.lags, coarray.radar.arms, phases)
    partial = (space.conj().T @ tensor.reshape(len(space), -1)).reshape(-1, *tensor.shape[-2:])
    matches = np.einsum("qft,fq,tq->q", partial, frequency.conj(), time.conj())
    gram = np.prod([factor.conj().T @ factor for factor in factors], axis=0)
    return solve_normal(gram, matches).real.clip(0)
