"""The count, step by step, with every doubt about it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ..radar import Radar
from .clear_echoes import CLEAR_DB, clear_echoes, has_room
from .coherent import smoothed_count
from .eigenvalues import ModelOrder, Unfolded, by_unfolding
from .receivers import redundancy, uneven_levels

_MOST_ECHOES = 24
_MOST_SERIES, _MOST_LEVELS = 16, 128
_NO_NOISE = 1e-11
_MARGIN = 1.3  # on the redundancy, which is itself an estimate


class Detection(NamedTuple):
    order: ModelOrder
    doubts: list[str]
    sloping: bool = False  # the count is large, and no step in the eigenvalues marks it
    echoes: np.ndarray | None = None  # their range and Doppler phases, if they were counted so
    wants_snapshots: bool = (
        False  # they are too few for eigenvalues, and a likelihood counts better
    )


_NOT_WHITE = (
    "The noise is not white, or the count is at its ceiling, so only echoes 10 dB clear of the "
    "rest were counted; give the number of targets if it is known, or on few sensors use sml."
)
_AT_CEILING = (
    "The count of {count} may be at its ceiling, as these data show at most {most} targets to a "
    "test of eigenvalues. Give the number of targets, or use sml, which can count more."
)
_NONE = (
    "No target stands out from the noise. They may be too weak, or too many: these data show at "
    "most {most} to a test of eigenvalues. Give the number of targets, or more snapshots."
)
_DEPENDENT = (
    "Successive snapshots are not independent, as after a filter, so they were counted as "
    "{share:.0%} as many."
)
_UNEVEN = (
    "The channels' noise powers differ by {decibels:.2g} dB, as unequal gains would make them. The "
    "count allows for that."
)


def detect(
    radar: Radar,
    samples: np.ndarray,
    noise_power: float | None,
    nulls: Mapping[int, np.ndarray],
    range_phases: list[tuple[float, float]],
    real: bool,
) -> Detection:
    """The arguments are those of an `Observation`. The samples' scale does not affect the count."""
    cube = samples
    for axis, removed in nulls.items():
        # In the basis of what was kept, the noise is white again.
        kept = null_space(removed.conj().T)
        cube = np.moveaxis(np.tensordot(cube, kept.conj(), (axis, 0)), -1, axis)
    found = _by_eigenvalues(cube, real, _uniform_order(radar))
    given, left = noise_power, found.order.noise_power
    if given and left > (1.5 + 10 / np.sqrt(cube.size)) * given and not found.doubts:
        found.doubts.append(
            f"The count may be at its ceiling: what it leaves is {left / given:.3g} times the "
            "given noise power. Give the number of targets, or use sml."
        )
    if found.sloping and has_room(radar):
        return _as_measured(found, radar, samples, range_phases, real and bool(radar.observed[2]))
    return found


def _by_eigenvalues(cube: np.ndarray, real: bool, line: np.ndarray | None) -> Detection:
    """`line` lists the channels from end to end if they form a uniform line."""
    sensors, cube = cube.shape[3], _without_filler(cube)
    found, doubts = by_unfolding(cube, real), list[str]()
    if (found.order.n_targets or found.coloured) and 2 * cube[0].size <= len(cube):
        cube, found, doubts = _allowing_for_receivers(cube, real, found)
    order, most = found.order, found.most
    if found.coloured:
        return Detection(order, [_NOT_WHITE], sloping=True)
    if line is not None and cube.shape[3] == sensors and order.n_targets:
        count, seen = smoothed_count(cube[..., line], order.noise_power)
        if count > order.n_targets:
            order, most = ModelOrder(count, order.noise_power), seen
    # The few eigenvalues left may be targets that happen to be alike, and not noise.
    is_short = found.most + 1 < cube[0].size  # of snapshots
    spare = max(2 if is_short else 1, 0.4 * most - 1)
    if not order.n_targets:
        doubts.append(_NONE.format(most=most))
    elif most - order.n_targets < spare:
        doubts.append(_AT_CEILING.format(count=order.n_targets, most=most))
    is_cramped = bool(doubts) or (is_short and found.most - order.n_targets < 2)
    wants_snapshots = is_cramped and len(cube) < 2 * cube[0].size
    return Detection(order, doubts, found.sloping, wants_snapshots=wants_snapshots)


def _allowing_for_receivers(
    cube: np.ndarray, real: bool, found: Unfolded
) -> tuple[np.ndarray, Unfolded, list[str]]:
    """Count again, if the snapshots are not independent or the channels' noise is uneven."""
    rows, doubts = cube.reshape(len(cube), -1), list[str]()
    gram = rows.T @ rows.conj()
    values, vectors = np.linalg.eigh(gram)
    if values[0] < _NO_NOISE * values[-1]:
        return cube, found, doubts
    noise = vectors[:, : np.clip(len(gram) - found.order.n_targets, 1, _MOST_SERIES)]
    if (factor := redundancy(rows @ noise.conj())) > 1:
        found = by_unfolding(cube, real, factor := _MARGIN * factor)
        doubts.append(_DEPENDENT.format(share=1 / factor))
    count = len(gram) - 1 if found.coloured else min(found.order.n_targets, len(gram) - 1)
    if count and len(gram) <= _MOST_LEVELS:
        levels = uneven_levels(gram, max(len(cube) / factor, len(gram)), count, real)
        if levels is not None:
            cube = cube / np.sqrt(levels / levels.mean()).reshape(cube.shape[1:])
            found = by_unfolding(cube, real, factor)
            doubts.append(_UNEVEN.format(decibels=10 * np.log10(levels.max() / levels.min())))
    return cube, found, doubts


def _as_measured(
    found: Detection,
    radar: Radar,
    samples: np.ndarray,
    range_phases: list[tuple[float, float]],
    mirrored: bool,
) -> Detection:
    """Count the echoes that stand clear instead, unless the map is that of white noise."""
    echoes, plain = clear_echoes(radar, samples, range_phases)
    if plain:
        return found
    if mirrored:  # at range zero an echo cannot be told from its mirror image
        echoes = echoes[echoes[:, 0] > radar.rayleigh_cells[2]]
    shown = echoes[:_MOST_ECHOES]
    doubt = (
        f"The noise is not white, so only the {len(echoes)} echoes {CLEAR_DB} dB clear of "
        "their surroundings were counted, one in each range-Doppler cell"
    )
    if len(echoes) > len(shown):
        doubt += f", and the fit stops short at the strongest {len(shown)}"
    doubt += ". To go on, give a larger number of targets (--targets)."
    shown = np.vstack([shown, -shown]) if mirrored else shown
    return Detection(ModelOrder(len(shown), found.order.noise_power), [doubt], True, shown)


def _without_filler(cube: np.ndarray) -> np.ndarray:
    """Drop padding, dead channels and repeated frames, which would pass for an absence of noise."""
    if not cube.all():
        for axis in (1, 2, 3):
            cube = cube.compress(np.any(cube, axis=tuple({0, 1, 2, 3} - {axis})), axis)
    return distinct_snapshots(cube)


def distinct_snapshots(cube: np.ndarray) -> np.ndarray:
    """Each once, and none that is all zeros."""
    sums = cube.sum(axis=(1, 2, 3))
    _, firsts, twins = np.unique(sums, return_index=True, return_inverse=True)
    if len(firsts) == len(cube) and sums.all():
        return cube
    is_new = (firsts[twins] == range(len(cube))) | np.any(cube != cube[firsts[twins]], (1, 2, 3))
    return cube[is_new & cube.any(axis=(1, 2, 3))]


def _uniform_order(radar: Radar) -> np.ndarray | None:
    """The channels from end to end, if the sensors are a uniform line."""
    if radar.line_phase is None or radar.delays is not None:
        return None
    positions = radar.sensor_positions[:, radar.line_phase]
    gaps = np.diff(np.sort(positions))
    return np.argsort(positions) if len(gaps) and np.ptp(gaps) < 1e-3 * gaps.max() else None
