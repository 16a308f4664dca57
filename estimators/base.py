"""The base class of every estimator, ours and the user's."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ..models import CopulseWarning, InputError, NotApplicable, Observation, Radar
from ..models.columns import BEARING, COSINES, angles_of
from ..models.coordinates import alias_notes, coordinates, coordinates_of, deviations
from ..models.inputs.errors import check_count
from ..models.released import bearings_kept, keeps_bearings
from ..models.scene import MAX_TARGETS
from ..models.transmitters import confusion
from .stages import Stage

RESULTS = (
    "targets_", "standard_errors_", "direction_cosines_", "direction_cosine_errors_", "bearings_",
    "bearing_errors_", "powers_", "n_targets_", "noise_power_", "stage_seconds_", "progress_",
)  # fmt: skip
# The last argument of each optional method. A helper that only shares its name is left alone.
_HOOKS = {"prepare": "radar", "spectrum": "phases"}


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
    bearings_: (Q,) on a line of sensors, degrees from broadside; with bearing_errors_.
    powers_: (Q,).
    n_targets_, noise_power_: as given, or as detected.
    stage_seconds_: the time spent in each `stage`.
    """

    n_targets: int | None = None
    _prepared_for: str | None = None  # a radar's key

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "prepare" in vars(cls) and has_hook(cls, "prepare"):
            cls.prepare = _remembered(cls.prepare)  # type: ignore[method-assign]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "targets_")

    def __init__(self, n_targets: int | None = None) -> None:
        self.n_targets = n_targets

    def estimate(self, observation: Observation, n_targets: int) -> ArrayLike | Estimate:
        """Return `n_targets` rows of (elevation °, azimuth °, range m, velocity m/s).

        Read `observation.coarray.tensor` or `observation.samples`. Raise `NotApplicable` with
        the reason to be skipped on a radar that the method does not serve. On a line of sensors
        the bearing is taken from the angles, as asin(sin θ sin φ). A row of NaN is a target that
        was not found.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define estimate(self, observation, n_targets)."
        )

    def prepare(self, radar: Radar) -> None:
        """Optional: train or build what `estimate` needs on this radar, and keep it on `self`.

        A study runs it once for each radar, outside the fits' time and time limit. `fit` runs it
        only if it has not yet run for the observation's radar.
        """

    def data_files(self) -> Sequence[str | Path]:
        """Optional: the files that this reads. A study recomputes its rows when one changes."""
        return ()

    def capacity(self, radar: Radar) -> int:
        """The most targets this method can estimate on `radar`."""
        return MAX_TARGETS

    def capacity_reason(self, radar: Radar) -> str:
        """What sets the capacity, to complete the sentence that refuses more targets."""
        return f"that is its capacity, and copulse's limit is {MAX_TARGETS} targets"

    def detect_count(self, observation: Observation) -> int:
        """The number of targets when it is not given: by default, from the cube's eigenvalues."""
        for doubt in observation.detection.doubts:
            warnings.warn(doubt, CopulseWarning, stacklevel=4)
        return observation.detection.order.n_targets

    def spectrum(self, observation: Observation, phases: np.ndarray) -> ArrayLike:
        """Optional, for figures: the power (not in dB) at each row of `phases`, after `fit`."""
        raise NotImplementedError(f"{type(self).__name__} has no spectrum.")

    def check_parameters(self) -> None:
        """Raise `InputError` for a bad parameter value. Studies call it before any trial."""

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Time a part of `estimate` under `name`, for `copulse profile`."""
        return Stage(getattr(self, "stage_seconds_", {}), name)

    def _report(self, progress: str) -> None:
        self.progress_ = progress

    def fit(self, observation: Observation, y: None = None) -> Self:
        """Estimate the targets in `observation`. `y` is there for scikit-learn, and unused."""
        for name in vars(self).keys() & RESULTS:  # a failed fit must not leave an earlier answer
            delattr(self, name)
        if not isinstance(observation, Observation):
            raise InputError("fit needs an Observation; wrap a cube as Observation(radar, cube).")
        self.check_parameters()
        if reason := confusion(observation.radar):
            raise NotApplicable(reason)
        ensure_prepared(self, observation.radar)
        self.stage_seconds_: dict[str, float] = {}
        self.progress_ = "counting the targets"
        count = self._count(observation)
        self.progress_ = (
            f"fitting {count} echoes" if observation.mirrored else f"fitting {count} targets"
        )
        with bearings_kept():
            result = self.estimate(observation, count) if count else np.empty((0, 4))
        self._store(observation, result, count)
        return self

    def _count(self, observation: Observation) -> int:
        radar, capacity = observation.radar, self.capacity(observation.radar)
        if self.n_targets is None:
            with self.stage("detection"):
                count = self.detect_count(observation)
        else:
            count = check_count("n_targets", self.n_targets, 0) * observation.echoes_per_target
        if count == capacity > 0 and self.n_targets is None:
            message = (
                f"{type(self).__name__} is at its ceiling of {count} targets; there may be more."
            )
            warnings.warn(message, CopulseWarning, stacklevel=3)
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
            phases, found = self._checked(result.phases, count, radar.observed_phases)
            rows = coordinates_of(radar, phases := radar.wrap_phases(phases))
        else:
            targets, _ = self._checked(result, count, radar.observed)
            phases = np.where(radar.observed_phases, radar.to_phases(targets), np.nan)
            found = ~np.isnan(phases).all(axis=1)
            rows, result = coordinates(radar, targets, phases[:, :2] / np.pi), Estimate(phases)
        powers = np.full(len(phases), np.nan) if result.powers is None else np.array(result.powers)

        order = (-powers).argsort(kind="stable")
        if found is not None:
            order = order[found[order]]
        if observation.range_limits is not None:
            order = order[_inside(rows[order, 2], observation)][: self.n_targets]
        rows = rows.take(order, axis=0)
        if result.covariances is None:
            errors = np.full(rows.shape, np.nan)
        else:
            errors = deviations(radar, phases, result.covariances)[order]
        if radar.line_phase is not None and keeps_bearings():  # for an estimator that called this
            rows[:, :2] = angles_of(np.where(radar.observed_phases[:2], rows[:, COSINES], 0))
        self.targets_, self.standard_errors_ = rows[:, :4], errors[:, :4]
        self.direction_cosines_ = rows[:, COSINES]
        self.direction_cosine_errors_ = errors[:, COSINES]
        self.bearings_, self.bearing_errors_ = rows[:, BEARING], errors[:, BEARING]
        self.powers_ = powers[order]
        self.n_targets_ = len(order)
        noise = result.noise_power if observation.noise_power is None else observation.noise_power
        if noise is None and self.n_targets is None:
            with suppress(NotApplicable):  # an estimator may count where the eigenvalues cannot
                noise = observation.detection.order.noise_power
        self.noise_power_ = np.nan if noise is None else noise
        if radar.line_phase is not None and any(map(math.isnan, self.bearings_.tolist())):
            message = (
                f"{type(self).__name__} gave no bearing, so it can score no hit. Return "
                "radar.to_targets(phases), or rows with elevation = bearing and azimuth = 90."
            )
            warnings.warn(message, CopulseWarning, stacklevel=3)
        if not radar.only_wraps and (notes := alias_notes(radar, rows)):
            warnings.warn(" ".join(notes), CopulseWarning, stacklevel=3)

    def _blamed(self) -> str:
        return getattr(self, "_source", f"{type(self).__name__}.estimate")

    def _checked(
        self, result: ArrayLike, count: int, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The rows as floats, and which of them were found; None if plainly all."""
        rows = np.asarray(result)
        if rows.dtype.kind not in "iuf":
            given = "None" if result is None else f"{rows.dtype} values"
            raise TypeError(f"{self._blamed()} returned {given}; return an array of real numbers.")
        # A method left to detect the count may settle on its own.
        if rows.shape[1:] != (4,) or (self.n_targets is not None and len(rows) != count):
            raise ValueError(
                f"{self._blamed()} returned shape {rows.shape}; return ({count}, 4), one row "
                "of elevation, azimuth, range and velocity for each target."
            )
        usable = np.isfinite(rows) | ~observed
        found = None if np.count_nonzero(usable) == usable.size else ~np.isnan(rows).all(axis=1)
        if found is not None and not usable[found].all():
            raise ValueError(
                f"{self._blamed()} returned NaN or infinity; only what the radar cannot observe "
                "may be NaN, or the whole row of a target that was not found."
            )
        return rows.astype(float), found


def has_hook(cls: type[Estimator], name: str) -> bool:
    """Whether `cls` defines the optional method `name`, with the documented arguments."""
    method, ours = getattr(cls, name), vars(Estimator)[name]
    if method is ours or not inspect.isfunction(method):
        return False
    arguments = list(inspect.signature(method).parameters.values())
    needed = [argument.name for argument in arguments if argument.default is argument.empty]
    return (
        len(needed) == len(inspect.signature(ours).parameters)
        and needed[-1].strip("_") == _HOOKS[name]
    )


def _remembered(prepare: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(prepare)
    def remembering(self: Estimator, radar: Radar, *more: Any, **options: Any) -> Any:
        self._prepared_for = None
        result = prepare(self, radar, *more, **options)
        self._prepared_for = getattr(radar, "key", None)
        return result

    return remembering


def ensure_prepared(estimator: Estimator, radar: Radar) -> None:
    if estimator._prepared_for != radar.key and has_hook(type(estimator), "prepare"):
        estimator.prepare(radar)
        estimator._prepared_for = radar.key


def _inside(ranges: np.ndarray, observation: Observation) -> np.ndarray:
    low, high = observation.range_limits or (0, np.inf)
    inside = (low <= ranges) & (ranges <= high)
    if (lost := len(ranges) // observation.echoes_per_target - inside.sum()) > 0:
        message = (
            f"{lost} of the estimates lay outside {low:.2f} to {high:.2f} m and were left out."
        )
        warnings.warn(message, CopulseWarning, stacklevel=4)
    return inside
