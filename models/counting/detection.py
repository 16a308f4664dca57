"""The count, step by step, with every doubt about it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ..radar import Radar
from .clear_echoes import CLEAR_DB, clear_echoes, has_room
from .coherent import smoothed_count
from .eigenvalues import ModelOrder, by_unfolding

_MOST_ECHOES = 24


class Detection(NamedTuple):
    order: ModelOrder
    doubts: list[str]
    sloping: bool = False  # the count is large, and no step in the eigenvalues marks it
    echoes: np.ndarray | None = None  # their range and Doppler phases, if they were counted so


_NOT_WHITE = (
    "The noise is not white, or the count is at its ceiling, so only echoes 10 dB clear of the "
    "rest were counted; give the number of targets if it is known, or on few sensors use sml."
)
_AT_CEILING = (
    "The count of {count} may be at its ceiling, as these data show at most {most} targets to a "
    "test of eigenvalues. Give the number of targets, or use sml, which can count more."
)


def detect(
    radar: Radar,
    samples: np.ndarray,
    noise_power: float | None,
    nulls: Mapping[int, np.ndarray],
    range_phases: list[tuple[float, float]],
    mirrored: bool,
) -> Detection:
    """The arguments are those of an `Observation`. The samples' scale does not affect the count."""
    cube = samples
    for axis, removed in nulls.items():
        # In the basis of what was kept, the noise is white again.
        kept = null_space(removed.conj().T)
        cube = np.moveaxis(np.tensordot(cube, kept.conj(), (axis, 0)), -1, axis)
    found = _by_eigenvalues(cube, mirrored, _uniform_order(radar))
    given, left = noise_power, found.order.noise_power
    if given and left > (1.5 + 10 / np.sqrt(cube.size)) * given and not found.doubts:
        found.doubts.append(
            f"The count may be at its ceiling: what it leaves is {left / given:.3g} times the "
            "given noise power. Give the number of targets, or use sml."
        )
    if found.sloping and has_room(radar):
        return _as_measured(found, radar, samples, range_phases, mirrored)
    return found


def _by_eigenvalues(cube: np.ndarray, real: bool, line: np.ndarray | None) -> Detection:
    """`line` lists the channels from end to end if they form a uniform line."""
    sensors, cube = cube.shape[3], _without_filler(cube)
    order, most, coloured, sloping = by_unfolding(cube, real)
    if coloured:
        return Detection(order, [_NOT_WHITE], sloping=True)
    if line is not None and cube.shape[3] == sensors and order.n_targets:
        count, seen = smoothed_count(cube[..., line], order.noise_power)
        if count > order.n_targets:
            order, most = ModelOrder(count, order.noise_power), seen
    # The few eigenvalues left may be targets that happen to be alike, and not noise.
    doubtful = order.n_targets > 0 and most - order.n_targets < max(1, 0.4 * most - 1)
    doubts = [_AT_CEILING.format(count=order.n_targets, most=most)] if doubtful else []
    return Detection(order, doubts, sloping)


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
        for axis in range(4):
            cube = cube.compress(np.any(cube, axis=tuple({0, 1, 2, 3} - {axis})), axis)
    _, firsts, twins = np.unique(cube.sum(axis=(1, 2, 3)), return_index=True, return_inverse=True)
    if len(firsts) < len(cube):
        cube = cube[
            (firsts[twins] == range(len(cube))) | np.any(cube != cube[firsts[twins]], (1, 2, 3))
        ]
    return cube


def _uniform_order(radar: Radar) -> np.ndarray | None:
    """The channels from end to end, if the sensors are a uniform line."""
    if radar.line_phase is None or radar.delays is not None:
        return None
    positions = radar.sensor_positions[:, radar.line_phase]
    gaps = np.diff(np.sort(positions))
    return np.argsort(positions) if len(gaps) and np.ptp(gaps) < 1e-3 * gaps.max() else None
