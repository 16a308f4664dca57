"""The spectrum of a radar that observes one phase, such as a linear array.

There f(ω) = Re Σ_l c_l exp(jωl), where c_l sums W Wᴴ over the pairs of channels at lag l. The lags
are few, so a table of them on a very fine grid is kept for each radar.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Radar
from ...models.lags import differences
from ...models.numerics.steering import channel_positions
from ...models.sector import Sector
from .grid import FEW_CHANNELS
from .peaks import BEAM_CURVATURE, LONGEST_STEP, LocalMaxima, LocalShape, Spectrum, joined
from .rounding import TINY

_TABLE_VALUES = 2**16  # 512 kB, which stays in the processor's cache
_MOST_TABLE_VALUES = 2**21  # 16 MB; past that the general search is as quick
_FEWEST_POINTS_PER_CELL = 32  # as many as the general search has at most
_MOST_POINTS_PER_CELL = 200  # a parabola is then exact enough for one Newton step to finish
_NEIGHBOURS = np.arange(3)[:, None]  # a point of the grid, and the next two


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


def spectrum_of(sector: Sector, weights: np.ndarray) -> Spectrum:
    """The `Spectrum` of these weights, in the form that is quickest on the sector's radar."""
    table = None if sector.gated or sector.mirrored else lag_table(sector.radar)
    if table is None:
        return Spectrum(sector.radar, weights, sector)
    return LineSpectrum(sector, weights, table)


@lru_cache(maxsize=16)
def lag_table(radar: Radar) -> LagTable | None:
    """None if the radar observes several phases, or has too many lags."""
    if radar.observed_phases.sum() != 1 or radar.channels > FEW_CHANNELS:
        return None
    phase = radar.observed_phases.argmax()
    positions = channel_positions(radar)[:, phase]
    along = np.eye(4)[phase]
    pairs = differences(positions).ravel()
    entries = np.argsort(pairs, kind="stable")[np.count_nonzero(pairs < 0) :]
    lags, firsts = np.unique(pairs[entries], return_index=True)

    period = radar.phase_periods[phase]
    cell = radar.rayleigh_cells[phase]
    density = _TABLE_VALUES * cell / (2 * len(lags) * period)
    density = np.clip(density, _FEWEST_POINTS_PER_CELL, _MOST_POINTS_PER_CELL)
    points = int(density * period / cell)
    periodic = bool(radar.periodic[phase])
    if 2 * len(lags) * points > _MOST_TABLE_VALUES:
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
    """Its table shows every peak, so it refines them freely, and keeps those in the sector."""

    def __init__(self, sector: Sector, weights: np.ndarray, table: LagTable) -> None:
        super().__init__(sector.radar, weights, sector)
        self._is_confined = False
        self._table = table
        products = (weights @ weights.conj().T).take(table.entries)
        self._sums = np.add.reduceat(products, table.firsts) * table.shares

    def shape_at(self, phases: np.ndarray) -> LocalShape:
        terms = np.exp(phases @ self._table.exponents) * self._sums
        heights, gradients, curvatures = (terms @ self._table.orders).real.T
        least_curvatures = np.abs(gradients) / LONGEST_STEP + TINY
        steps = gradients / np.maximum(np.abs(curvatures), least_curvatures)
        ridges = self._table.beamwidth[None].repeat(len(phases), axis=0)
        sharpness = curvatures / (-2 * BEAM_CURVATURE * heights - TINY)
        return LocalShape(heights, steps[:, None] * ridges, np.abs(steps), sharpness, ridges)

    def from_grid(self, count: int, sharp: bool) -> tuple[LocalMaxima, float]:
        """A parabola through each maximum of the grid comes so near it that one step is left."""
        table = self._table
        values = self._sums.view(float) @ table.waves
        rising = values[1:] > values[:-1]
        if not table.periodic:  # a slope that runs off the grid peaks at its edge
            rising[0] = True
            rising[-1] = False
        maxima = (rising[:-1] > rising[1:]).nonzero()[0]
        if not len(maxima):  # the spectrum is flat
            maxima = np.zeros(1, int)

        left, middle, right = values[maxima + _NEIGHBOURS]
        slopes = (right - left) / 2
        shifts = slopes / np.maximum(2 * middle - left - right, np.abs(slopes) + TINY)
        heights = middle + slopes * shifts / 2
        order = (-heights).argsort()
        if self.sector.confines:
            starts = table.first + (maxima + shifts)[order, None] * table.step
            return self._in_sector(starts, count), table.spacing
        starts = table.first + (maxima + shifts)[order[: count + 1], None] * table.step
        return self.refined(starts), table.spacing

    def _in_sector(self, starts: np.ndarray, count: int) -> LocalMaxima:
        """From all the grid's peaks, highest first."""
        is_inside = self.sector.contains(starts)
        parts = [self.refined(starts[is_inside][: count + 1])] if is_inside.any() else []
        if not is_inside.all():  # otherwise f rises from an edge only to a peak inside
            along = self.radar.observed_phases
            edges = np.where(along, [self.sector.low, self.sector.high], 0)
            shape = self.shape_at(edges)
            is_peak = shape.steps[:, along].ravel() * [-1, 1] > 0
            is_peak[shape.heights.argmax()] |= not parts
            edges = self.sector.confined(edges)
            parts.append(
                LocalMaxima(edges, shape.heights, np.ones(2), shape.ridges).chosen(is_peak)
            )
        return self._distinct(joined(*parts))

    def refined(self, starts: np.ndarray) -> LocalMaxima:
        peaks = super().refined(starts)
        if not self.sector.confines:
            return peaks
        phases = self.sector.confined(peaks.phases)
        return peaks._replace(phases=phases, heights=self.shape_at(phases).heights)
