"""Flaws of a recording that can be seen in it, to name when a fit is in doubt."""

import numpy as np
from scipy.special import fdtrc

from ...models import Observation
from ...models.geometry import RANGE
from ..numerics.lobes import cells_between
from .doubts import Doubt, withheld

_FEWEST_SNAPSHOTS, _SAMPLES = 16, 2**10  # that show a flaw well enough
_MANY_SAMPLES = 2**20
_SILENT = 0.1  # of the other channels' power above the noise
_CONSTANT = 8  # times what a mean has by chance
_SAME = 0.1  # cells
_IN_PHASE, _CHANCE = 1.5, 1e-4
_FLAT = 0.98  # within about a tenth of a cell of broadside

USUAL_CAUSES = (
    "There may be more targets or extended ones, the radar may not be as described (--calibration "
    "divides out its gains), or the scene or the timing may change between frames (--each-frame)."
)
_REMOVAL = (
    "a constant offset of the receivers, which --remove-static removes with all static echoes."
)
_AT_BROADSIDE = f"An estimate at broadside never changes. It is a static target, or {_REMOVAL}"
_LEFT_OVER = f"Something that never changes is left. It is one more target, or {_REMOVAL}"
_MOVING = (
    "Some neighbouring estimates behave as one target that moves between snapshots, as when the "
    "frames' timing jitters; try --each-frame."
)
_EXTENDED = (
    "Some targets counted lie in one direction, within a cell in range. They may be one extended "
    "target, or one whose range or timing changes between frames; try --each-frame."
)


class Echoes:
    """The first snapshots in their own order, as the targets' `amplitudes` and the `noise` left.

    `vectors` are the targets' steering vectors, and `filters` give their amplitudes; both are
    (target, channel).
    """

    def __init__(
        self,
        observation: Observation,
        phases: np.ndarray,
        vectors: np.ndarray,
        filters: np.ndarray,
        samples: int = _SAMPLES,
    ) -> None:
        self.observation, self.phases = observation, phases
        self.vectors, self.filters, channels = vectors, filters, observation.radar.channels
        rows = observation.samples[: max(samples // channels, _FEWEST_SNAPSHOTS)].reshape(
            -1, channels
        )
        self.amplitudes = rows @ filters.T
        self.noise = rows - self.amplitudes @ vectors

    def longer(self) -> "Echoes":
        """Enough to tell a slow change from none, for when the first ones raise a doubt."""
        return Echoes(self.observation, self.phases, self.vectors, self.filters, _MANY_SAMPLES)


def visible_cause(echoes: Echoes, redundancy: float) -> str:
    """A sentence on a flaw that spoils the estimates, if one can be seen; otherwise ""."""
    samples, echoes = echoes.observation.samples, echoes.longer()
    if silent := _silent_channels(samples):
        names = " and ".join(str(channel + 1) for channel in silent)
        return (
            f"Sensor channel {names} (counting from 1) shares almost no echo with the others, as "
            "if unplugged or out of step. Leave it out; in a file, setting it to zero does that."
        )
    if _offset_estimates(echoes):
        return _AT_BROADSIDE
    if _is_constant(echoes.noise.reshape(-1, samples.shape[3]), 2 * _CONSTANT * redundancy):
        return _LEFT_OVER
    return _MOVING if _moving_estimates(echoes).any() else ""


def lookalikes(echoes: Echoes, detected: bool, may_overlap: bool = True) -> list[Doubt]:
    """Two flaws are fitted well by targets that are not there, and so leave no misfit."""
    doubts: list[Doubt] = []
    if _offset_estimates(echoes) and (offsets := _offset_estimates(echoes.longer())):
        is_offset = np.isin(range(len(echoes.phases)), offsets)
        doubts += withheld(_AT_BROADSIDE, is_offset)
    if not may_overlap or not _neighbours(echoes)[0].size:
        return doubts
    if (moving := _moving_estimates(echoes.longer())).any():
        doubts += withheld(f"{_MOVING} Their errors are withheld.", moving)
    elif detected and len(echoes.amplitudes) > 1 and _differ_in_range_alone(echoes):
        doubts.append(Doubt(_EXTENDED, 1))
    return doubts


def _silent_channels(samples: np.ndarray) -> list[int]:
    """Those that share next to nothing with the others, which do share an echo."""
    rows = samples.reshape(-1, samples.shape[3])
    if rows.shape[1] < 3 or len(rows) < 4:
        return []
    shared = np.abs(rows.T @ rows.conj()) ** 2
    powers = np.sqrt(shared.diagonal())
    excess = (shared - np.outer(powers, powers) / len(rows)) * (1 - np.eye(len(shared)))
    totals = excess.sum(axis=1)
    is_clear = np.median(totals) > 10 * np.median(powers) ** 2 * len(shared) ** 0.5 / len(rows)
    return np.flatnonzero(is_clear & (totals < _SILENT * np.median(totals))).tolist()


def _is_constant(series: np.ndarray, times: float) -> bool:
    """Whether (snapshot, …) has a mean that chance would not give it."""
    total = series.sum(axis=0)
    return bool(np.vdot(total, total).real > times * np.vdot(series, series).real)


def _offset_estimates(echoes: Echoes) -> list[int]:
    """An offset alike in all channels is a constant echo whose steering vector is flat."""
    (snapshots, channels), sums = echoes.noise.shape, echoes.vectors.sum(axis=1).tolist()
    flat = [place for place, total in enumerate(sums) if abs(total) > _FLAT * channels]
    times = min(_CONSTANT, 0.98 * snapshots)
    return [q for q in flat if snapshots > 1 and _is_constant(echoes.amplitudes[:, q], times)]


def _neighbours(echoes: Echoes) -> tuple[np.ndarray, np.ndarray]:
    """Each two estimates within a cell of each other."""
    first, second = (
        cells_between(echoes.observation.radar, echoes.phases, echoes.phases) < 1
    ).nonzero()
    return first[first < second], second[first < second]


def _differ_in_range_alone(echoes: Echoes) -> bool:
    radar, at_one_range = echoes.observation.radar, echoes.phases * (np.arange(4) != RANGE)
    gaps = cells_between(radar, at_one_range, at_one_range)[_neighbours(echoes)]
    return bool(radar.observed_phases[RANGE] and gaps.min() < _SAME)


def _moving_estimates(echoes: Echoes) -> np.ndarray:
    """Between two estimates, a moving target is shared out by real weights.

    So the difference of their amplitudes varies in phase with their sum, and hardly in quadrature.
    For two targets it varies alike in both.
    """
    (first, second), moving = _neighbours(echoes), np.zeros(len(echoes.phases), bool)
    ours, theirs = echoes.amplitudes[:, first], echoes.amplitudes[:, second]
    total, difference, freedom = ours + theirs, ours - theirs, max(len(ours) - 1, 1)
    steady = np.vecdot(total.T, difference.T) / (np.vecdot(total.T, total.T) + 1e-300)
    varying = (difference - steady * total) * np.exp(-1j * np.angle(total))
    ratios = np.sum(varying.real**2, axis=0) / (np.sum(varying.imag**2, axis=0) + 1e-300)
    pairs = (len(ours) > 2) & (ratios > _IN_PHASE) & (fdtrc(freedom, freedom, ratios) < _CHANCE)
    moving[first[pairs]] = moving[second[pairs]] = True
    return moving
