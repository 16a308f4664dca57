"""The peaks of f(ω) = ‖Wᴴa(ω)‖² / ‖a‖², found on a grid and refined off it.

Bartlett, Capon and MUSIC differ only in W, as each one's spectrum rises with f.

1. Take the highest local maxima of f on a grid.
2. Refine each by Newton steps, and keep each distinct peak once.
3. The peaks of Capon and MUSIC can be closer than the grid shows. So start again
   a. along the ridge of each flat peak, which may have a close neighbour, and
   b. at the peaks of what the best peaks leave unexplained, if the others are much lower.
4. Repeat step 3 while it finds higher peaks.

A place on the edge of a search sector is a peak too, if f rises from there to a peak outside.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Radar
from ...models.numerics.steering import channel_positions, position_covariance, steering_vectors
from ...models.sector import Sector, sector_on
from .beams import GRID_LOSS
from .grid import affordable_sizes, grid_sizes
from .lobes import cells_between
from .mixed_beams import scanner_for
from .rounding import EPSILON, ROUNDING, TINY

# One target's beam is sinc², which is 1 - (π²/3) Δ² at Δ beamwidths from its peak.
BEAM_CURVATURE = np.pi**2 / 3

# Step 1.
_GRID_POINTS = 2**13  # a scan of so many takes about as long as refining its peaks
_MOST_POINTS_PER_CELL = 32  # more would not make step 2 any shorter

# Step 2. Lengths are in beamwidths.
LONGEST_STEP = 0.25  # a beam is concave to about 0.4 from its peak
_SETTLED = 1e-4  # the last step then leaves about its square, under the bound at 110 dB
_FLATTEST = 1e-5  # a sharpness below which rounding, and not the step, sets the error
_STEP_CUT = 3  # a step that fails is divided by this, so eight failures bring it under `_SETTLED`
_MOST_STEPS = 60  # a safeguard: a sharp peak takes under ten
SAME_PEAK = 1e-3  # ten times `_SETTLED`

# Steps 3 and 4.
_PAIR_SHARPNESS = 0.7  # two peaks Δ apart each have a sharpness near this times Δ²
_FINE_GRID = 1 / 40  # a grid this fine hides only peaks that are within a few points of another
_HIDDEN_POINTS = 4  # those few: two peaks need a dip between them, wherever the points fall
# A neighbour Δ away draws every start from Δ/2 to 3Δ/2. With a ratio under 3, one of these meets
# it at any Δ from a beamwidth down to about `SAME_PEAK`.
_RIDGE_STARTS = np.outer([1, -1], 0.6 / 2.5 ** np.arange(7)).reshape(-1, 1)
_MUCH_LOWER = 10  # in 1 / (1 - f); the peaks of like targets seldom differ by so much
_MOST_ROUNDS = 4  # a safeguard: each round can add a neighbour to every peak

_AT_ONCE = 2**21  # entries of steering vectors: 32 MB
_LEAST_VARIANCE = 1e-12  # of the positions, along a direction in which the radar has no aperture


class LocalShape(NamedTuple):
    """The shape of f at some phases."""

    heights: np.ndarray
    steps: np.ndarray  # Newton's, uphill, as phases
    lengths: np.ndarray  # of those steps, in beamwidths
    sharpness: np.ndarray  # the least curvature, over that of one target's peak
    ridges: np.ndarray  # one beamwidth in the direction of that curvature, as phases


class LocalMaxima(NamedTuple):
    """Their phases, with the fields of `LocalShape` that still matter there."""

    phases: np.ndarray
    heights: np.ndarray
    sharpness: np.ndarray
    ridges: np.ndarray

    def chosen(self, places: np.ndarray | slice) -> "LocalMaxima":
        return LocalMaxima(*(field[places] for field in self))


class Spectrum:
    """`weights` is W, (channel, column). Peaks are sought inside the `sector`."""

    _is_confined = False  # whether the sector can stop a step

    def __init__(self, radar: Radar, weights: np.ndarray, sector: Sector | None = None) -> None:
        self.radar = radar
        self.weights = weights
        self.sector = sector or sector_on(radar)
        self._is_confined = self.sector.confines

    def __call__(self, phases: np.ndarray) -> np.ndarray:
        parts = map(self._vectors, self._parts(phases))
        matches = np.vstack([vectors.conj() @ self.weights for vectors in parts])
        return np.vecdot(matches, matches).real / len(self.weights)

    def _vectors(self, phases: np.ndarray) -> np.ndarray:
        return steering_vectors(self.radar, phases)

    def reciprocal(self, phases: np.ndarray) -> np.ndarray:
        """1 / (1 - f), which for an orthonormal W is MUSIC's spectrum."""
        return 1 / (1 - self(phases)).clip(EPSILON)

    def highest_peaks(self, count: int, sharp: bool = False) -> np.ndarray:
        """The phases of the `count` highest peaks; the highest is repeated if there are too few."""
        peaks = self.local_maxima(count, sharp).phases[:count]
        if len(peaks) == count:
            return peaks
        return np.vstack([peaks, peaks[[0] * (count - len(peaks))]])

    def local_maxima(self, count: int, sharp: bool = False) -> LocalMaxima:
        """The `count` highest local maxima in order, and a few lower ones.

        Steps 3 and 4 are only for a `sharp` spectrum, whose f is at most 1.
        """
        found, spacing = self.from_grid(count, sharp)
        if not sharp or count == 1:
            return found
        for _ in range(_MOST_ROUNDS):
            best = found.chosen(slice(count))
            starts = self._along_ridges(best, spacing) + self._unexplained(best, count, spacing)
            if not starts:
                break
            found = self._distinct(joined(found, self.refined(np.vstack(starts))))
            if found.heights[:count].sum() <= best.heights.sum() * (1 + 10 * ROUNDING):
                break
        return found

    def from_grid(self, count: int, sharp: bool) -> tuple[LocalMaxima, float]:
        """Steps 1 and 2: the peaks, highest first, and the grid's spacing in beamwidths."""
        starts = self._grid_maxima(self.weights, 2 * count + 2)  # the grid may order them wrongly
        if not sharp and not self._is_confined:  # a start on an edge may be no peak of its own
            heights = self(starts)
            lowest_wanted = np.sort(heights)[::-1][:count][-1]
            starts = starts[heights >= GRID_LOSS * lowest_wanted]
        return self._distinct(self.refined(starts)), _search_grid(self.radar)[1]

    def _grid_maxima(self, weights: np.ndarray, most: int) -> np.ndarray:
        offsets, pulses, _ = self.radar.shape
        data = weights / (np.linalg.norm(weights) + TINY)
        scanner = scanner_for(self.sector, _search_grid(self.radar)[0])
        return scanner.local_maxima(data.reshape(offsets * pulses, -1), most)

    def refined(self, starts: np.ndarray) -> LocalMaxima:
        """The local maximum above each start."""
        parts = [self._refined(part) for part in self._parts(starts)]
        peaks = parts[0] if len(parts) == 1 else joined(*parts)
        return self._past_false_edges(peaks) if self._is_confined else peaks

    def _past_false_edges(self, peaks: LocalMaxima) -> LocalMaxima:
        """A lobe may leave the sector at one edge and come back at another, as at endfire."""
        on_edge = np.flatnonzero(self.sector.outward(peaks.phases).any(axis=(1, 2)))
        if len(on_edge):
            tops = Spectrum(self.radar, self.weights).refined(peaks.phases[on_edge])
            is_inside = self.sector.contains(tops.phases)
            for field, of_tops in zip(peaks, tops, strict=True):
                field[on_edge[is_inside]] = of_tops[is_inside]
        return peaks

    def _confined(self, phases: np.ndarray) -> np.ndarray:
        return self.sector.confined(phases) if self._is_confined else phases

    def _refined(self, starts: np.ndarray) -> LocalMaxima:
        """Each start is a problem of its own, but all take their steps together, for speed."""
        phases = self._confined(starts).copy()
        shape = self.shape_at(phases)
        for _ in range(_MOST_STEPS):
            # On a flat peak, a short step is no sign of being near the top.
            unsettled = shape.lengths**2 > _SETTLED**2 * np.maximum(shape.sharpness, _FLATTEST)
            moving = unsettled.nonzero()[0]
            if not len(moving):
                break
            moved = self._confined(phases[moving] + shape.steps[moving])
            moved_shape = self.shape_at(moved)
            is_higher = moved_shape.heights > shape.heights[moving]
            # Cut every step, and then replace those that succeeded by their next one.
            shape.steps[moving] /= _STEP_CUT
            shape.lengths[moving] /= _STEP_CUT
            for field, reached in zip((phases, *shape), (moved, *moved_shape), strict=True):
                field[moving[is_higher]] = reached[is_higher]
        phases = self._confined(phases + shape.steps)
        return LocalMaxima(phases, shape.heights, shape.sharpness, shape.ridges)

    def shape_at(self, phases: np.ndarray) -> LocalShape:
        """With ∂_i a = -j p_i a and b = W Wᴴa, for ‖a‖² = N:

        N ∂_i f = 2 Re ∂_i aᴴ b, and N ∂_i ∂_j f = 2 Re (∂_i aᴴ W Wᴴ ∂_j a - Σ p_i p_j ā b).
        """
        units, positions = _beamwidths(self.radar)
        conjugates = steering_vectors(self.radar, phases).conj()
        matches = conjugates @ self.weights
        heights = np.vecdot(matches, matches).real

        slopes = (positions[:, None] * conjugates).reshape(-1, len(self.weights)) @ self.weights
        slopes = 1j * slopes.reshape(len(units), len(phases), -1).transpose(1, 0, 2)
        gradient = (slopes @ matches.conj()[..., None]).real
        shares = (conjugates * (matches.conj() @ self.weights.T)).real
        hessian = (slopes @ slopes.conj().mT).real - (shares[:, None] * positions) @ positions.T

        if self._is_confined:
            gradient, hessian = self._along_edges(phases, heights, gradient, hessian)

        shape = newton_step(heights, gradient, hessian)
        return shape._replace(
            heights=heights / self.radar.channels,
            steps=shape.steps @ units,
            ridges=shape.ridges @ units,
        )

    def _along_edges(
        self, phases: np.ndarray, heights: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Across an edge that f rises over, the derivatives become those of one target's peak."""
        units, _ = _beamwidths(self.radar)
        held = self.sector.held(phases, gradient[..., 0] @ _inverse_units(self.radar).T)
        if not held.any():
            return gradient, hessian
        normals = held @ units.T
        across = np.linalg.pinv(normals) @ normals
        along = np.eye(len(units)) - across
        of_peak = -BEAM_CURVATURE * heights[:, None, None] * across
        return along @ gradient, along @ hessian @ along + of_peak

    def _distinct(self, peaks: LocalMaxima) -> LocalMaxima:
        """Each peak once, highest first."""
        order = np.argsort(-peaks.heights, kind="stable")
        is_same = self._are_same(peaks.phases[order], peaks.heights[order])
        return peaks.chosen(order[~np.tril(is_same, -1).any(axis=1)])

    def _are_same(self, phases: np.ndarray, heights: np.ndarray) -> np.ndarray:
        return cells_between(self.radar, phases, phases) < SAME_PEAK

    def _along_ridges(self, peaks: LocalMaxima, spacing: float) -> list[np.ndarray]:
        """The starts of step 3a."""
        hidden_within = 1 if spacing > _FINE_GRID else _HIDDEN_POINTS * spacing
        flat = (peaks.sharpness < _PAIR_SHARPNESS * hidden_within**2).nonzero()[0]
        return [peaks.phases[peak] + _RIDGE_STARTS * peaks.ridges[peak] for peak in flat]

    def _unexplained(self, peaks: LocalMaxima, count: int, spacing: float) -> list[np.ndarray]:
        """The starts of step 3b: the grid's peaks for the part of W outside the best ones' span."""
        if spacing <= _FINE_GRID:
            return []
        depths = np.maximum(1 - peaks.heights, EPSILON)
        if len(depths) == count and depths[-1] <= _MUCH_LOWER * depths[0]:
            return []
        # The best are those that in decibels are nearer the highest peak than the lowest.
        best = peaks.phases[depths**2 <= depths[0] * depths[-1]]
        basis = np.linalg.qr(self._vectors(best).T)[0]
        outside = self.weights - basis @ (basis.conj().T @ self.weights)
        return [self._grid_maxima(outside, count - len(best) + 2)]

    def _parts(self, phases: np.ndarray) -> list[np.ndarray]:
        size = max(_AT_ONCE // len(self.weights), 1)
        return [phases[start : start + size] for start in range(0, len(phases), size)]


def newton_step(heights: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> LocalShape:
    """From half the derivatives of f, the gradient as columns. All lengths are in beamwidths."""
    # Taking each curvature's size makes the step go uphill on a saddle too.
    curvatures, axes = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures) + ROUNDING * heights[:, None] + TINY
    steps = (axes / sizes[:, None] @ axes.mT @ gradient)[..., 0]
    lengths = np.sqrt(np.vecdot(steps, steps))
    shortening = LONGEST_STEP / np.maximum(lengths, LONGEST_STEP)
    return LocalShape(
        heights=heights,
        steps=steps * shortening[:, None],
        lengths=np.minimum(lengths, LONGEST_STEP),
        sharpness=-curvatures[:, -1] / (BEAM_CURVATURE * heights + TINY),
        ridges=axes[..., -1],
    )


def joined(*parts: LocalMaxima) -> LocalMaxima:
    return LocalMaxima(*map(np.concatenate, zip(*parts, strict=True)))


@lru_cache(maxsize=64)
def _search_grid(radar: Radar) -> tuple[np.ndarray, float]:
    """The grid's size in each phase, and its widest spacing in beamwidths."""
    sizes = affordable_sizes(radar, _GRID_POINTS, _MOST_POINTS_PER_CELL)
    spacings = grid_sizes(radar, 1) / sizes
    return sizes, float(np.max(spacings[radar.observed_phases], initial=0))


@lru_cache(maxsize=16)
def _beamwidths(radar: Radar) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in which one target's beam is round, and one unit wide.

    It gives each unit step as phases, and what multiplies that step in each channel.
    """
    observed = np.eye(4)[radar.observed_phases]
    variances, directions = np.linalg.eigh(observed @ position_covariance(radar) @ observed.T)
    widths = np.sqrt(BEAM_CURVATURE / variances.clip(_LEAST_VARIANCE))
    units = widths[:, None] * directions.T @ observed
    return units, units @ channel_positions(radar).T


@lru_cache(maxsize=16)
def _inverse_units(radar: Radar) -> np.ndarray:
    return np.linalg.pinv(_beamwidths(radar)[0])
