"""The space-time-frequency difference coarray, as one tensor."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import tensorly as tl

from . import families
from .inputs.errors import NotApplicable, match_name
from .lags import contiguous_lag, lag_weights
from .numerics.lag_sums import cheapest_route, lag_sums
from .radar import Radar, read_only

Lags = tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Coarray:
    """Lag averages of y[a]·conj(y[b]), less `noise_power` at lag zero.

    `tensor` has axes (arm, space, frequency, time), and `lags` holds the lags along the last
    three. A target adds power · exp(-j Σ lag · phase) to it.
    """

    radar: Radar
    tensor: np.ndarray
    lags: Lags
    noise_power: float

    def crop(self, lags: str) -> "Coarray":
        """The part that `lags` ("all" or "paper") selects."""
        kept = lag_axes(self.radar, lags)
        starts = [new[0] - old[0] for new, old in zip(kept, self.lags, strict=True)]
        window = [slice(start, start + len(new)) for start, new in zip(starts, kept, strict=True)]
        return Coarray(self.radar, self.tensor[:, *window], kept, self.noise_power)


@lru_cache(maxsize=64)
def lag_axes(radar: Radar, lags: str = "all") -> Lags:
    """The lags in space, frequency and time, or `NotApplicable` if the radar has none.

    "paper" keeps the physical manifold 0 … n-1 of a uniform axis, and stops mirrored offsets at
    the contiguous lags of their non-negative half.
    """
    as_published = match_name("lags", lags, ("all", "paper")) == "paper"
    axes = []
    for name, max_lag in zip(("sensors", "offsets", "pulses"), radar.max_lags, strict=True):
        positions = np.sort(getattr(radar, name))
        if max_lag == 0 and len(positions) > 1:
            raise NotApplicable(
                f"the {name} of {radar.name} have no contiguous lags (no two are one step "
                "apart), so there is no coarray tensor; use the ml estimator."
            )
        lowest = -max_lag
        mirrored = name == "offsets" and np.array_equal(positions, families.mirrored(positions))
        if as_published and mirrored:
            max_lag = contiguous_lag(positions[positions >= 0]) or max_lag
            lowest = -max_lag
        elif as_published and np.all(np.diff(positions) == 1):
            lowest = 0
        axes.append(read_only(np.arange(lowest, max_lag + 1)))
    return tuple(axes)


@lru_cache(maxsize=8)
def _pair_counts(radar: Radar) -> np.ndarray:
    axes = zip((radar.sensors, radar.offsets, radar.pulses), lag_axes(radar), strict=True)
    counts = []
    for positions, kept in axes:
        lags, weights = lag_weights(positions)
        counts.append(weights[np.isin(lags, kept)])
    return np.einsum("s,f,t->sft", *counts)


def build_coarray(
    radar: Radar, samples: np.ndarray, noise_power: float, route: int | None = None
) -> Coarray:
    """T[l] = mean of y_t[a] conj(y_t[b]) over snapshots t and pairs p_a - p_b = l, less σ² δ[l]."""
    lags = lag_axes(radar)
    route = cheapest_route(radar, len(samples)) if route is None else route
    means = lag_sums(radar, samples, route).transpose(0, 3, 1, 2)
    means /= len(samples) * _pair_counts(radar)
    space, frequency, time = radar.max_lags
    means[:, space, frequency, time] -= noise_power
    # The mathematics here is NumPy's, whichever backend the user's own tensorly code selects.
    with tl.backend_context("numpy", local_threadsafe=True):
        tensor = tl.tensor(np.ascontiguousarray(means))
    return Coarray(radar, read_only(tensor), lags, noise_power)
