"""Which lags a radar's coarray tensor holds, and which pairs of samples give each."""

from functools import lru_cache

import numpy as np

from . import families
from .inputs.errors import NotApplicable, match_name
from .lags import contiguous_lag, differences, lag_weights
from .positions import read_only
from .radar import Radar
from .radar_keys import POSITION_KEYS
from .transmitters import range_slope

Lags = tuple[np.ndarray, ...]
# Each choice of `lags`, and the way of building the tensor that it is cut from.
LAG_CHOICES = {"all": "averaged", "paper": "averaged", "picked": "picked", "filled": "whole"}
_MAX_ENTRIES = 2**24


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


def nearest_pairs(positions: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
