"""The space-time-frequency difference coarray, as one tensor."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import tensorly as tl
from numpy.typing import ArrayLike

from . import families
from .inputs.errors import NotApplicable, match_name
from .lags import contiguous_lag, differences, lag_weights
from .numerics.lag_sums import cheapest_route, lag_sums
from .positions import read_only
from .radar import Radar
from .radar_keys import POSITION_KEYS
from .transmitters import range_slope

Lags = tuple[np.ndarray, ...]
# Each choice of `lags`, and the way of building the tensor that it is cut from.
LAG_CHOICES = {"all": "averaged", "paper": "averaged", "picked": "picked", "filled": "whole"}
_MAX_ENTRIES = 2**24


@dataclass(frozen=True, eq=False)
class Coarray:
    """Lag averages of y[a]·conj(y[b]), less `noise_power` at lag zero.

    `tensor` has axes (arm, space, frequency, time), and `lags` holds the lags along the last
    three. A target adds power · exp(-j Σ lag · phase) to it. A lag in space is `radar.space_step`
    half wavelengths, which is 1 unless the sensors are off the whole grid. With `transmitters`,
    the phase along frequency depends on direction as well as range. `to_phases` allows for both.
    """

    radar: Radar
    tensor: np.ndarray
    lags: Lags
    noise_power: float

    def to_phases(self, per_lag: ArrayLike) -> np.ndarray:
        """The radar's phases, from rows of those per lag of each arm, of frequency and of time."""
        phases = np.array(per_lag, float, ndmin=2)
        phases[:, :2] = (phases[:, :2] + np.pi) % (2 * np.pi) - np.pi
        return np.where(np.isnan(phases), 0, phases) @ _lags_per_phase(self.radar)

    def crop(self, lags: str) -> "Coarray":
        """The part that `lags` ("all" or "paper") selects."""
        kept = lag_axes(self.radar, match_name("lags", lags, ("all", "paper")))
        starts = [new[0] - old[0] for new, old in zip(kept, self.lags, strict=True)]
        window = [slice(start, start + len(new)) for start, new in zip(starts, kept, strict=True)]
        return Coarray(self.radar, self.tensor[:, *window], kept, self.noise_power)


@lru_cache(maxsize=64)
def phases_per_lag(radar: Radar) -> np.ndarray:
    """The matrix that takes rows of the radar's phases to those of its tensor's lags."""
    matrix = np.diag([radar.space_step, radar.space_step, 1, 1])
    matrix[:2, 2] = range_slope(radar)
    along_z = radar.straight_arms and radar.straight_arms.phases == (1,)
    return read_only(matrix[:, [1, 0, 2, 3]] if along_z else matrix)


@lru_cache(maxsize=64)
def _lags_per_phase(radar: Radar) -> np.ndarray:
    return read_only(np.linalg.inv(phases_per_lag(radar)))


@lru_cache(maxsize=64)
def lag_axes(radar: Radar, lags: str = "all") -> Lags:
    """The lags in space, frequency and time, or `NotApplicable` if the radar has none.

    "paper" keeps the physical manifold 0 … n-1 of a uniform axis, and stops mirrored offsets at
    the contiguous lags of their non-negative half. "picked" has the same lags, and "filled" those
    of the whole aperture.
    """
    lags = match_name("lags", lags, LAG_CHOICES)
    as_published = lags in ("paper", "picked")
    if not radar.arms or radar.delays is not None:
        reason = "are sampled at different times" if radar.arms else "form no line or equal-armed L"
        raise NotApplicable(
            f"the sensors of {radar.name} {reason}, so there is no coarray tensor; use the ml or "
            "sml estimator."
        )
    if range_slope(radar) is None:
        raise NotApplicable(
            f"the positions of {radar.name}'s transmitters are not proportional to their offsets, "
            "so there is no coarray tensor; use the ml or sml estimator."
        )
    axes = []
    for name, positions, max_lag in zip(
        POSITION_KEYS, radar.lag_positions, radar.max_lags, strict=True
    ):
        positions = np.sort(positions)
        if max_lag == 0 and len(positions) > 1:
            raise NotApplicable(
                f"the {name} of {radar.name} have no contiguous lags (no two are one step "
                "apart), so there is no coarray tensor; use the ml estimator."
            )
        if lags == "filled":
            max_lag = int(np.ptp(positions))
        lowest = -max_lag
        mirrored = name == "offsets" and np.array_equal(positions, families.mirrored(positions))
        if as_published and mirrored:
            max_lag = contiguous_lag(positions[positions >= 0]) or max_lag
            lowest = -max_lag
        elif as_published and np.all(np.diff(positions) == 1):
            lowest = 0
        axes.append(read_only(np.arange(lowest, max_lag + 1)))
    if np.prod([len(axis) for axis in axes], dtype=float) > _MAX_ENTRIES and lags == "filled":
        raise NotApplicable(
            f"the whole coarray of {radar.name} passes the limit of {_MAX_ENTRIES:,} lags; use "
            'lags = "all".'
        )
    return tuple(axes)


@lru_cache(maxsize=8)
def pair_counts(radar: Radar, lags: str) -> Lags:
    """Along each axis, the number of pairs at each lag; 0 at a hole."""
    counts = []
    for positions, kept in zip(radar.lag_positions, lag_axes(radar, lags), strict=True):
        found, weights = lag_weights(positions)
        counts.append(np.zeros(len(kept), int))
        counts[-1][np.isin(kept, found)] = weights[np.isin(found, kept)]
    return tuple(counts)


def build_coarray(
    radar: Radar,
    samples: np.ndarray,
    noise_power: float,
    route: int | None = None,
    lags: str = "all",
) -> Coarray:
    """T[l] = mean of y_t[a] conj(y_t[b]) over snapshots t and pairs p_a - p_b = l, less σ² δ[l].

    With `lags="filled"` it spans the whole aperture, and is 0 at the holes.
    """
    axes = lag_axes(radar, lags)
    reach = tuple(int(axis[-1]) for axis in axes)
    route = cheapest_route(radar, len(samples), reach) if route is None else route
    means = lag_sums(radar, samples, route, reach).transpose(0, 3, 1, 2)
    counts = np.einsum("s,f,t->sft", *pair_counts(radar, lags))
    means *= (counts > 0) / (len(samples) * counts.clip(1))
    # Channels at one place pair up at lag zero too, but their noises do not.
    own_pairs = np.prod([len(positions) for positions in radar.lag_positions])
    return _coarray(radar, means, axes, noise_power, own_pairs / counts[reach])


def pick_coarray(radar: Radar, samples: np.ndarray, noise_power: float) -> Coarray:
    """The paper's own coarray: at each of its lags, only the pair (a, b) nearest the origin."""
    axes = lag_axes(radar, "picked")
    tensor = np.empty((radar.arms, *map(len, axes)), complex)
    # Where every axis has both signs, T[-l] is the conjugate of T[l].
    mirrored = len(axes[1]) // 2 if all(axis[0] == -axis[-1] for axis in axes) else 0
    by_frequency, (frequency, arms) = samples.reshape(*samples.shape[:2], -1), _picks(radar)
    for arm, ((late_rows, late_places), (early_rows, early_places)) in enumerate(arms):
        late = by_frequency.take(late_rows, axis=2)
        early = {f: by_frequency[:, f, early_rows].conj() for f in set(frequency[1][mirrored:])}
        for at in range(mirrored, len(axes[1])):
            products = late[:, frequency[0][at]].T @ early[frequency[1][at]]
            tensor[arm, :, at] = products[late_places, early_places]
    tensor[:, :, :mirrored] = tensor[:, ::-1, ::-1, ::-1][:, :, :mirrored].conj()
    return _coarray(radar, tensor / len(samples), axes, noise_power)


@lru_cache(maxsize=8)
def _picks(radar: Radar) -> tuple[Lags, list[Any]]:
    """The pairs of offsets; and for each arm and end of a pair, the rows (pulse, sensor) that
    occur, with the place among them of each lag (space, time)."""
    assert radar.straight_arms
    space, frequency, time = map(_nearest_pairs, radar.lag_positions, lag_axes(radar, "picked"))
    arms: list[Any] = [
        [
            np.unique(pulses * radar.shape[2] + channels[sensors, None], return_inverse=True)
            for sensors, pulses in zip(space, time, strict=True)
        ]
        for channels in radar.straight_arms.channels
    ]
    return frequency, arms


def _nearest_pairs(positions: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each lag p_a - p_b, the a and b with the least |p_a| + |p_b|, then the nearest one."""
    sizes = np.abs(positions)
    distances = (sizes[:, None] + sizes + 1e-6 * np.minimum.outer(sizes, sizes)).ravel()
    order = np.argsort(distances, kind="stable")
    found, firsts = np.unique(differences(positions).ravel()[order], return_index=True)
    late, early = np.divmod(order[firsts[np.searchsorted(found, np.abs(lags))]], len(positions))
    first, second = np.where(lags < 0, [early, late], [late, early])
    return first, second


def zero_lag(lags: Lags) -> tuple[slice | int, ...]:
    """The index of lag zero, on every arm, in a tensor with these lags."""
    return slice(None), *(-int(axis[0]) for axis in lags)


def _coarray(
    radar: Radar, means: np.ndarray, lags: Lags, noise_power: float, noisy_share: float = 1.0
) -> Coarray:
    means[zero_lag(lags)] -= noise_power * noisy_share
    # The mathematics here is NumPy's, whichever backend the user's own tensorly code selects.
    with tl.backend_context("numpy", local_threadsafe=True):
        tensor = tl.tensor(np.ascontiguousarray(means))
    return Coarray(radar, read_only(tensor), lags, noise_power)
