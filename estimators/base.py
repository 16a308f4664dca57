"""The base class of every estimator, ours and the user's."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ..models import CopulseWarning, InputError, NotApplicable, Observation, Radar
from ..models.inputs.errors import check_count
from ..models.numerics.steering import target_deviations
from ..models.scene import MAX_TARGETS


@dataclass(frozen=True)
class Estimate:
    """What `Estimator.estimate` may return to give more than the targets.

    `phases` is (Q, 4), as from `Radar.to_phases`; `covariances` is (Q, 4, 4), of those phases.
    """

    phases: np.ndarray
    powers: np.ndarray | None = None
    covariances: np.ndarray | None = None
    noise_power: float | None = None


class Estimator(BaseEstimator):
    """Subclass this and write `estimate`. The constructor only stores its parameters.

    With `n_targets=None` the count is detected. `fit` sets, strongest target first if powers
    are known, and with NaN for whatever is not observed or not estimated:

    targets_: (Q, 4) elevation °, azimuth °, range m and velocity m/s.
    standard_errors_: (Q, 4), in the same units.
    direction_cosines_: (Q, 2) u_x and u_z, with direction_cosine_errors_.
    powers_: (Q,).
    n_targets_, noise_power_: as given, or as detected.
    stage_seconds_: the time spent in each `stage`.
    """

    n_targets: int | None = None

    def __init__(self, n_targets: int | None = None) -> None:
        self.n_targets = n_targets

    def estimate(self, observation: Observation, n_targets: int) -> ArrayLike | Estimate:
        """Return `n_targets` rows of (elevation °, azimuth °, range m, velocity m/s).

        Read `observation.coarray.tensor` or `observation.samples`. Raise `NotApplicable` with
        the reason to be skipped on a radar that the method does not serve.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define estimate(self, observation, n_targets)."
        )

    def capacity(self, radar: Radar) -> int:
        """The most targets this method can estimate on `radar`."""
        return min(radar.channels - 1, MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        """What sets the capacity, to complete the sentence that refuses more targets."""
        return f"it has {radar.channels} channels, and copulse's limit is {MAX_TARGETS} targets"

    def check_parameters(self) -> None:
        """Raise `InputError` for a bad parameter value. Studies call it before any trial."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a part of `estimate` under `name`, for `copulse profile`."""
        start = time.perf_counter()
        yield
        seconds: dict[str, float] = getattr(self, "stage_seconds_", {})
        seconds[name] = seconds.get(name, 0.0) + time.perf_counter() - start

    def fit(self, observation: Observation, y: None = None) -> Self:
        """Estimate the targets in `observation`. `y` is there for scikit-learn, and unused."""
        if not isinstance(observation, Observation):
            raise InputError("fit needs an Observation; wrap a cube as Observation(radar, cube).")
        self.check_parameters()
        self.stage_seconds_: dict[str, float] = {}
        count = self._count(observation)
        result = self.estimate(observation, count) if count else np.empty((0, 4))
        self._store(observation, result, count)
        return self

    def _count(self, observation: Observation) -> int:
        radar, capacity = observation.radar, self.capacity(observation.radar)
        if self.n_targets is None:
            with self.stage("detection"):
                count = observation.model_order.n_targets
        else:
            count = check_count("n_targets", self.n_targets, 0) * observation.echoes_per_target
        if count <= capacity:
            return count
        limit = (
            f"{type(self).__name__} can estimate at most {capacity} targets on {radar.name}, "
            f"not {count}: {self.capacity_reason(radar)}"
        )
        if self.n_targets is not None or not capacity:
            raise NotApplicable(f"{limit}.")
        warnings.warn(f"More targets were detected than {limit}.", CopulseWarning, stacklevel=3)
        return capacity

    def _store(self, observation: Observation, result: ArrayLike | Estimate, count: int) -> None:
        radar = observation.radar
        if isinstance(result, Estimate):
            phases = radar.wrap_phases(self._checked(result.phases, count, radar.observed_phases))
            targets = radar.to_targets(phases)
        else:
            targets = self._checked(result, count, radar.observed)
            phases = np.where(radar.observed_phases, radar.to_phases(targets), np.nan)
            result = Estimate(phases)
        powers = np.full(len(phases), np.nan) if result.powers is None else np.array(result.powers)
        errors, cosine_errors = np.full(phases.shape, np.nan), np.full(phases.shape, np.nan)
        if result.covariances is not None:
            errors = target_deviations(radar, np.nan_to_num(phases), result.covariances)
            spreads = np.sqrt(np.einsum("qii->qi", result.covariances)) / np.pi
            cosine_errors = np.where(radar.observed_phases, spreads, np.nan)

        order = np.argsort(-powers, kind="stable")
        if observation.range_limits is not None:
            order = order[_inside(targets[order, 2], observation)][: self.n_targets]
        self.targets_ = np.where(radar.observed, targets, np.nan)[order]
        self.standard_errors_ = errors[order]
        self.direction_cosines_ = phases[order, :2] / np.pi
        self.direction_cosine_errors_ = cosine_errors[order, :2]
        self.powers_ = powers[order]
        self.n_targets_ = len(order)
        noise = result.noise_power if observation.noise_power is None else observation.noise_power
        if noise is None:
            noise = observation.model_order.noise_power if self.n_targets is None else np.nan
        self.noise_power_ = noise

    def _checked(self, result: ArrayLike, count: int, observed: np.ndarray) -> np.ndarray:
        source, rows = f"{type(self).__name__}.estimate", np.asarray(result)
        if rows.dtype.kind not in "iuf":
            given = "None" if result is None else f"{rows.dtype} values"
            raise TypeError(f"{source} returned {given}; return an array of real numbers.")
        # A method left to detect the count may settle on its own.
        if rows.shape[1:] != (4,) or (self.n_targets is not None and len(rows) != count):
            raise ValueError(
                f"{source} returned shape {rows.shape}; return ({count}, 4), one row of "
                "elevation, azimuth, range and velocity for each target."
            )
        if not np.all(np.isfinite(rows[:, observed])):
            raise ValueError(
                f"{source} returned NaN or infinity; only what the radar cannot observe may be NaN."
            )
        return rows.astype(float)


def _inside(ranges: np.ndarray, observation: Observation) -> np.ndarray:
    low, high = observation.range_limits or (0, np.inf)
    inside = (low <= ranges) & (ranges <= high)
    if (lost := len(ranges) // observation.echoes_per_target - inside.sum()) > 0:
        message = (
            f"{lost} of the estimates lay outside {low:.2f} to {high:.2f} m and were left out."
        )
        warnings.warn(message, CopulseWarning, stacklevel=4)
    return inside
