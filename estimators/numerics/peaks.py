"""The peaks of f(ω) = ‖Wᴴa(ω)‖² / ‖a‖², found on a grid and climbed off it.

Bartlett, Capon and MUSIC differ only in W, as each one's spectrum rises with f.
"""

from functools import cached_property

import numpy as np

from ...models import Radar
from ...models.numerics.steering import beam_steps, channel_positions, full_length, steering_stacks
from .grid import Intervals, affordable_sizes
from .mixed_beams import scanner_for

_MAX_STEPS = 40
_REACH, _SETTLED, _SAME_PEAK, _BESIDE = 0.25, 2e-4, 2e-3, 0.3  # in beamwidths
_AT_ONCE = 2**21  # entries of steering vectors


class Spectrum:
    """`weights` is W, (channel, column). `intervals` limit the range phase."""

    def __init__(self, radar: Radar, weights: np.ndarray, intervals: Intervals = ()) -> None:
        self.radar, self.weights, self.intervals = radar, weights, intervals

    def _vectors(self, phases: np.ndarray) -> np.ndarray:
        return full_length(steering_stacks(self.radar, phases), derivatives=False)

    def _parts(self, phases: np.ndarray) -> list[np.ndarray]:
        return np.array_split(
            phases, min(1 + len(phases) * self.radar.channels // _AT_ONCE, len(phases))
        )

    def __call__(self, phases: np.ndarray) -> np.ndarray:
        matches = [self.weights.conj().T @ self._vectors(part) for part in self._parts(phases)]
        return np.sum(np.abs(np.hstack(matches)) ** 2, axis=0) / self.radar.channels

    def reciprocal(self, phases: np.ndarray) -> np.ndarray:
        """1 / (1 - f), which for an orthonormal W is MUSIC's spectrum."""
        return 1 / (1 - self(phases)).clip(1e-15)

    @cached_property
    def _positions(self) -> np.ndarray:
        """(phase, channel), scaled so that derivatives are per beamwidth."""
        return beam_steps(self.radar) @ channel_positions(self.radar).T

    def _newton(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f, and a step up it in beamwidths. With ∂_i a = -j p_i a and b = W Wᴴa, for ‖a‖² = N:

        N ∂_i f = 2 Re ∂_i aᴴ b, and N ∂_i ∂_j f = 2 Re (∂_i aᴴ W Wᴴ ∂_j a - Σ p_i p_j ā b).
        """
        positions, conjugates = self._positions, self._vectors(phases).T.conj()
        matches = conjugates @ self.weights
        slopes = (positions[:, None] * conjugates).reshape(-1, len(self.weights)) @ self.weights
        slopes = 1j * slopes.reshape(4, len(phases), -1).transpose(1, 0, 2)
        gradient = (slopes @ matches.conj()[..., None]).real
        shares = (conjugates * (matches.conj() @ self.weights.T)).real
        hessian = (slopes @ slopes.conj().mT).real - (shares[:, None] * positions) @ positions.T
        heights = np.sum(np.abs(matches) ** 2, axis=1)
        # Taking each curvature's size makes the step go uphill on a saddle too.
        curvatures, axes = np.linalg.eigh(hessian)
        sizes = np.abs(curvatures) + 1e-12 * heights[:, None] + 1e-300
        steps = (axes / sizes[:, None] @ axes.mT @ gradient)[..., 0] * self.radar.observed_phases
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        return heights / self.radar.channels, steps * _REACH / lengths.clip(_REACH)

    def climbed(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The local maximum above each start, and its height."""
        phases, heights = zip(*map(self._climbed, self._parts(starts)), strict=True)
        return np.vstack(phases), np.concatenate(heights)

    def _climbed(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        phases, (heights, steps) = starts.copy(), self._newton(starts)
        for _ in range(_MAX_STEPS):
            moving = np.flatnonzero(np.linalg.norm(steps, axis=1) > _SETTLED)
            if not len(moving):
                break
            moved = phases[moving] + steps[moving] @ beam_steps(self.radar)
            reached, onward = self._newton(moved)
            higher = reached > heights[moving]
            steps[moving] /= 3
            risen = moving[higher]
            phases[risen], heights[risen], steps[risen] = (
                moved[higher],
                reached[higher],
                onward[higher],
            )
        return phases + steps @ beam_steps(self.radar), heights

    def highest_peaks(self, count: int, sharp: bool = False) -> np.ndarray:
        """The `count` highest local maxima; the highest is repeated if there are too few.

        A `sharp` spectrum may have peaks closer than the grid, which are sought beside the rest.
        """
        radar = self.radar
        scanner = scanner_for(radar, self.intervals, affordable_sizes(radar, 2**13, 32))
        data = (self.weights / np.linalg.norm(self.weights)).reshape(
            radar.shape[0] * radar.shape[1], -1
        )
        starts = scanner.summits(data, 2 * count + 2)
        if not sharp:  # a broad peak loses at most so much on the grid
            heights = self(starts)
            starts = starts[heights >= 0.4 * np.sort(heights)[::-1][:count][-1]]
        peaks, heights = self._distinct(*self.climbed(starts))
        sides = _BESIDE * beam_steps(radar)[radar.observed_phases]
        for _ in range(2 if sharp and count > 1 else 0):
            beside = (peaks[:count, None] + np.vstack([sides, -sides])).reshape(-1, 4)
            more, theirs = self.climbed(beside)
            before = heights[:count].sum()
            peaks, heights = self._distinct(np.vstack([peaks, more]), np.r_[heights, theirs])
            if heights[:count].sum() <= before * (1 + 1e-9):
                break
        return np.vstack([peaks[:count], *[peaks[0]] * (count - len(peaks))])

    def _distinct(self, phases: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each peak once, highest first."""
        order = np.argsort(-heights, kind="stable")
        gaps = self.radar.shortest_gaps(phases[order, None] - phases[order])
        same = np.abs(gaps / self.radar.rayleigh_cells).max(axis=2) < _SAME_PEAK
        kept = order[~np.tril(same, -1).any(axis=1)]
        return phases[kept], heights[kept]
