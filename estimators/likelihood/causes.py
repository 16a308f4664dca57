"""Flaws of a recording that can be seen in it, to name when a fit is in doubt."""

import numpy as np

from ...models import Observation
from ...models.geometry import RANGE
from ..numerics.lobes import cells_between
from .doubts import Doubt

_FEWEST_SNAPSHOTS, _SAMPLES = 16, 2**10  # that show a flaw well enough
_SILENT = 0.1  # of the other channels' power above the noise
_CONSTANT = 8  # times what a mean has by chance
_SAME = 0.1  # cells
_LOCKED, _COHERENT = 0.7, 0.5
_FLAT = 0.98  # within about a tenth of a cell of broadside

USUAL_CAUSES = (
    "There may be more targets or extended ones, the radar may not be as described (--calibration "
    "divides out its gains), or the scene or the timing may change between frames (--each-frame)."
)
_OFFSET = "The channels seem to have a constant offset, which --remove-static removes."
_REAL = "The samples are real, so each target's mirror image must be fitted too."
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
        self, observation: Observation, phases: np.ndarray, vectors: np.ndarray, filters: np.ndarray
    ) -> None:
        self.observation, self.phases, radar = observation, phases, observation.radar
        most = max(_SAMPLES // radar.channels, _FEWEST_SNAPSHOTS)
        rows = observation.samples[:most].reshape(-1, radar.channels)
        self.amplitudes = rows @ filters.T
        self.noise = rows - self.amplitudes @ vectors
        self.vectors = vectors


def visible_cause(echoes: Echoes) -> str:
    """A sentence on a flaw that spoils the estimates, if one can be seen; otherwise ""."""
    observation, samples = echoes.observation, echoes.observation.samples
    if silent := _silent_channels(samples):
        names = " and ".join(str(channel + 1) for channel in silent)
        return (
            f"Sensor channel {names} (counting from 1) shares almost no echo with the others, as "
            "if unplugged or out of step. Set it to zero in the file, and it is left out."
        )
    is_offset = _is_constant(echoes.noise.reshape(-1, samples.shape[3]))
    if is_offset or _offset_estimates(echoes):
        return _OFFSET
    if _moving_estimates(echoes).any():
        return _MOVING
    return _REAL if observation._real and not observation.mirrored else ""


def lookalikes(echoes: Echoes, detected: bool, may_overlap: bool = True) -> list[Doubt]:
    """Two flaws are fitted well by targets that are not there, and so leave no misfit."""
    doubts = []
    if offsets := _offset_estimates(echoes):
        message = f"An estimate at broadside never changes, and may be no target. {_OFFSET}"
        doubts.append(
            Doubt(message, np.where(np.isin(range(len(echoes.phases)), offsets), np.nan, 1))
        )
    if not may_overlap or not _neighbours(echoes)[0].size:
        return doubts
    if (moving := _moving_estimates(echoes)).any():
        doubts.append(Doubt(f"{_MOVING} Their errors are withheld.", np.where(moving, np.nan, 1)))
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


def _is_constant(series: np.ndarray, times: float = _CONSTANT) -> bool:
    """Whether (snapshot, …) has a mean that chance would not give it."""
    total = series.sum(axis=0)
    return bool(np.vdot(total, total).real > times * np.vdot(series, series).real)


def _offset_estimates(echoes: Echoes) -> list[int]:
    """An offset alike in all channels is a constant echo whose steering vector is flat."""
    (snapshots, channels), sums = echoes.noise.shape, echoes.vectors.sum(axis=1).tolist()
    flat = [place for place, total in enumerate(sums) if abs(total) > _FLAT * channels]
    times = min(_CONSTANT, 0.98 * snapshots)
    return [q for q in flat if snapshots > 2 and _is_constant(echoes.amplitudes[:, q], times)]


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

    So their amplitudes' product keeps one phase or its opposite, though they are not coherent.
    """
    (first, second), moving = _neighbours(echoes), np.zeros(len(echoes.phases), bool)
    ours, theirs = echoes.amplitudes[:, first], echoes.amplitudes[:, second]
    products = ours * theirs.conj()
    turns = products / (np.abs(products) + 1e-300)
    locked = np.abs(np.mean(turns**2, axis=0)) > max(3.5 / np.sqrt(len(turns)), _LOCKED)
    energies = np.sum(np.abs(ours) ** 2, axis=0) * np.sum(np.abs(theirs) ** 2, axis=0)
    pairs = locked & (np.abs(products.sum(axis=0)) ** 2 < _COHERENT * energies)
    moving[first[pairs]] = moving[second[pairs]] = True
    return moving
