"""The spectrum of a radar that observes one phase, such as a plain line of sensors.

There f(ω) = Re Σ_l c_l exp(jωl), where c_l sums W Wᴴ over the pairs of channels at lag l. The lags
are few, so a table of them on a very fine grid is kept for each radar.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Radar
from ...models.lags import differences
from ...models.numerics.steering import channel_positions
from .grid import FEW_CHANNELS, Intervals
from .peaks import BEAM_CURVATURE, REACH, Slope, Spectrum, Summits

_TABLE = 2**16  # values: so many stay in the processor's cache
_POINTS_PER_CELL = 32, 200
_LARGEST_TABLE = 2**21
_NEIGHBOURS = np.arange(3)[:, None]


class LagTable(NamedTuple):
    beamwidth: np.ndarray  # as a row of phases
    exponents: np.ndarray  # (phase, lag): j l, for the lags l ≥ 0
    entries: np.ndarray  # of the flat W Wᴴ, sorted by lag,
    firsts: np.ndarray  # where each lag begins among them,
    shares: np.ndarray  # and what its sum is multiplied by
    orders: np.ndarray  # (lag, order): takes the terms to f and its derivatives, per beamwidth
    first: np.ndarray  # the grid's first point, and its step, as rows of phases
    step: np.ndarray
    # Takes the real and imaginary parts of c to f on the grid, and one point past each end.
    waves: np.ndarray
    spacing: float  # of the grid, in beamwidths
    periodic: bool


def spectrum_of(radar: Radar, weights: np.ndarray, intervals: Intervals = ()) -> Spectrum:
    """The `Spectrum` of these weights, in the form that is quickest on this radar."""
    table = None if intervals else lag_table(radar)
    return (
        Spectrum(radar, weights, intervals)
        if table is None
        else LineSpectrum(radar, weights, table)
    )


@lru_cache(maxsize=16)
def lag_table(radar: Radar) -> LagTable | None:
    """None if the radar observes several phases, or has too many lags."""
    if radar.observed_phases.sum() != 1 or radar.channels > FEW_CHANNELS:
        return None
    phase = radar.observed_phases.argmax()
    positions, along = channel_positions(radar)[:, phase], np.eye(4)[phase]
    pairs = differences(positions).ravel()
    entries = np.argsort(pairs, kind="stable")[np.count_nonzero(pairs < 0) :]
    lags, firsts = np.unique(pairs[entries], return_index=True)

    period, cell = radar.phase_periods[phase], radar.rayleigh_cells[phase]
    density = np.clip(_TABLE * cell / (2 * len(lags) * period), *_POINTS_PER_CELL)
    points, periodic = int(density * period / cell), bool(radar.periodic[phase])
    if 2 * len(lags) * points > _LARGEST_TABLE:
        return None
    grid = radar.phase_starts[phase] + period / points * np.arange(-1, points + 2 - periodic)
    width = np.sqrt(BEAM_CURVATURE) / positions.std()
    return LagTable(
        width * along,
        1j * np.outer(along, lags),
        entries,
        firsts,
        shares=np.where(lags > 0, 2, 1) / radar.channels,
        orders=np.vander(1j * width * lags, 3, increasing=True),
        first=grid[1] * along,
        step=period / points * along,
        waves=np.exp(-1j * np.outer(grid, lags)).view(float).T.copy(),
        spacing=period / points / width,
        periodic=periodic,
    )


class LineSpectrum(Spectrum):
    def __init__(self, radar: Radar, weights: np.ndarray, table: LagTable) -> None:
        super().__init__(radar, weights)
        self._table, products = table, (weights @ weights.conj().T).take(table.entries)
        self._sums = np.add.reduceat(products, table.firsts) * table.shares

    def slope(self, phases: np.ndarray) -> Slope:
        terms = np.exp(phases @ self._table.exponents) * self._sums
        heights, gradients, curvatures = (terms @ self._table.orders).real.T
        steps = gradients / np.maximum(np.abs(curvatures), np.abs(gradients) / REACH + 1e-300)
        ridges = self._table.beamwidth[None].repeat(len(phases), axis=0)
        sharpness = curvatures / (-2 * BEAM_CURVATURE * heights - 1e-300)
        return Slope(heights, steps[:, None] * ridges, np.abs(steps), sharpness, ridges)

    def on_grid(self, count: int, sharp: bool) -> tuple[Summits, float]:
        """A parabola through each maximum of the grid comes so near it that one step is left."""
        table = self._table
        values = self._sums.view(float) @ table.waves
        rising = values[1:] > values[:-1]
        if not table.periodic:  # a slope that runs off the grid peaks at its edge
            rising[0], rising[-1] = True, False
        before = (rising[:-1] > rising[1:]).nonzero()[0] if rising.any() else np.zeros(1, int)
        left, middle, right = values[before + _NEIGHBOURS]
        tilt = (right - left) / 2
        shifts = tilt / np.maximum(2 * middle - left - right, np.abs(tilt) + 1e-300)
        order = (-middle - tilt * shifts / 2).argsort()[: count + 1]
        starts = table.first + (before + shifts)[order, None] * table.step
        return self.climbed(starts), table.spacing
