"""The echoes that stand clear in a measured range-Doppler map.

Measured noise is coloured and a real reflector is more than one point, so a test of eigenvalues
counts dozens of targets. Here an echo is a peak of the tapered map that is well above its own
surroundings, as a CFAR detector would have it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, median_filter
from scipy.special import gammainccinv

from ..radar import Radar

CLEAR_DB = 12
_POINTS_PER_CELL, _REACH_CELLS = 2, 12
_TAPER = 6  # Kaiser's β, for sidelobes 44 dB down
_MAX_MAP, _MOST_PEAKS = 2**22, 2000


class Echoes(NamedTuple):
    phases: np.ndarray  # (range, Doppler), strongest first
    plain: bool  # whether the floor is flat and no echo is so strong that its flaws would show


def has_room(radar: Radar) -> bool:
    """Whether the map has enough empty cells to tell an echo from its surroundings.

    Where the offsets also depend on direction, an echo has no one place on it.
    """
    cells = (
        np.ptp(radar.offsets) * _POINTS_PER_CELL + 1,
        np.ptp(radar.pulses) * _POINTS_PER_CELL + 1,
    )
    return max(radar.shape[:2]) >= 32 and cells[0] * cells[1] <= _MAX_MAP and not radar.mixes_phases


def _tapered_beams(radar: Radar, phase: int) -> tuple[np.ndarray, np.ndarray]:
    """The grid of a phase, and the filters (grid, position) matched to it."""
    positions, period = radar.phase_positions[phase], radar.phase_periods[phase]
    if len(positions) == 1:
        return np.zeros(1), np.ones((1, 1), np.complex64)
    size = round(_POINTS_PER_CELL * period / radar.rayleigh_cells[phase])
    grid = radar.phase_starts[phase] + period * np.arange(size) / size
    across = (2 * positions - positions.min() - positions.max()) / (np.ptp(positions) + 1)
    taper = (
        np.i0(_TAPER * np.sqrt(1 - across**2)) if len(positions) >= 8 else np.ones(len(positions))
    )
    return grid, (taper / taper.sum() * np.exp(1j * np.outer(grid, positions))).astype(np.complex64)


def clear_echoes(radar: Radar, samples: np.ndarray, intervals: list[tuple[float, float]]) -> Echoes:
    """`intervals` limit the range phase, as `Observation.range_phases` does."""
    (ranges, ranging), (dopplers, doppler) = _tapered_beams(radar, 2), _tapered_beams(radar, 3)
    power, scale = np.zeros((len(ranges), len(dopplers))), np.abs(samples).max()
    for snapshot in samples:
        by_sensor = (snapshot / scale).astype(np.complex64).transpose(2, 0, 1)
        power += np.sum(np.abs(ranging @ by_sensor @ doppler.T) ** 2, axis=0)

    window = 2 * _POINTS_PER_CELL * _REACH_CELLS + 1
    floors = [
        median_filter(power, window, mode="wrap", axes=axis)
        for axis in (0, 1)
        if power.shape[axis] >= window // 2
    ]
    looks = len(samples) * radar.shape[2]
    by_chance = gammainccinv(looks, 1e-3 / power.size) / gammainccinv(looks, 0.5)
    threshold = max(10 ** (CLEAR_DB / 10), by_chance) * np.max(floors, axis=0)
    sought = np.ones(len(ranges), bool)
    if intervals:
        sought = (ranges - intervals[0][0]) % radar.phase_periods[2] <= np.ptp(intervals[0])
    peaks = (power == maximum_filter(power, 3, mode="wrap")) & (power > threshold)
    rows, columns = np.nonzero(peaks)
    order = np.argsort(-power[rows, columns])[:_MOST_PEAKS]
    rows, columns = rows[order], columns[order]

    # A peak no higher than a stronger one's sidelobe there is that sidelobe.
    lobes = [
        maximum_filter(np.abs(beams @ np.exp(-1j * np.angle(beams[0]))) ** 2, 3, mode="wrap")
        for beams in (ranging, doppler)
    ]
    leaked = (
        lobes[0][rows[:, None] - rows] * lobes[1][columns[:, None] - columns] * power[rows, columns]
    )
    own = (power[rows, columns] > 3 * np.tril(leaked, -1).max(axis=1, initial=0)) & sought[rows]
    typical = np.quantile(np.min(floors, axis=0)[sought], [0.1, 0.95])
    plain = typical[1] < (1.5 + 3 / np.sqrt(looks)) * typical[0] and power.max() < 1e3 * typical[0]
    return Echoes(np.column_stack([ranges[rows], dopplers[columns]])[own], bool(plain))
