"""The search for the likelihood's global maximum: add targets greedily, then exchange weak ones.

A new target is a strong beam of the residual, or the twin of one that hides a close pair.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ...models.numerics.steering import correlate, cross_gram
from .beams import BeamScanner, Peaks
from .likelihood import Fit, Likelihood
from .stochastic import LEAST_POWER, Model, StochasticLikelihood, most_useful

_ROUGH = 0.5  # stop refining when a step gains less than this many noise powers
_CAREFUL = 0.01
_CROWD_ROUNDS = 3
_SPLIT_CELLS = 0.15
_CLUSTERED = 1.25  # neighbours raise the variance of a target's amplitude by this factor
_LARGEST_CLUSTER, _NEIGHBOURS = 8, 4


class Search:
    """`stage` times the parts, as `Estimator.stage` does."""

    def __init__(
        self,
        model: Likelihood,
        scanner: BeamScanner,
        stage: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        self.model, self.scanner, self.stage = model, scanner, stage
        self._unspent: Peaks | None = None

    def run(self, count: int) -> Fit:
        model, fit = self.model, self._extended(None, count)
        while len(fit.phases) < count:
            fit = self._extended(fit, count - len(fit.phases))

        spare = min(2 + count // 6, model.dimension - 1 - count)
        if len(_clustered(model, fit)) > _LARGEST_CLUSTER:
            fit = self._untangled(fit, spare)
        for _ in range(_exchanges(count, least=1)):
            other = self._exchanged(fit, spare) or self._rearranged(fit)
            if other is None:
                break
            fit = other
        return fit

    def _gains(self, other: Fit, fit: Fit, noises: float) -> bool:
        return other.cost < fit.cost - noises * self.model.noise(fit) - 1e-14 * self.model.energy

    def _exchanged(self, fit: Fit, spare: int) -> Fit | None:
        """A better fit from adding `spare` targets and dropping the least useful, if there is."""
        if spare < 1 or (larger := self._extended(fit, spare, fit.worth.min())) is fit:
            return None
        count = len(fit.phases)
        with self.stage("refinement"):
            other = self._refined(_most_useful(larger, count))
        return other if self._gains(other, fit, 4 * _tolerance(count)) else None

    def _untangled(self, fit: Fit, spare: int) -> Fit:
        """Exchanges for a crowd, whose ghosts lose their worth only once every target is found."""
        model, count = self.model, len(fit.phases)
        for _ in range(_exchanges(count, least=3)):
            larger = fit
            for _ in range(_CROWD_ROUNDS):
                if (room := min(spare, model.dimension // 2 - len(larger.phases))) > 0:
                    larger = self._extended(larger, room, fit.worth.min() / 2)
            if larger is fit:
                break
            with self.stage("refinement"):
                other = self._pruned_as_uncorrelated(larger, count)
            if not self._gains(other, fit, 4 * _tolerance(count)):
                break
            fit = other
        return fit

    def _pruned_as_uncorrelated(self, fit: Fit, count: int) -> Fit:
        """Ghosts mimic a target through correlated amplitudes, which this likelihood forbids.

        It only proposes: the result is refined and judged with the amplitudes free.
        """
        likelihood = StochasticLikelihood.of(self.model)
        start = Model(
            fit.phases,
            fit.worth / self.model.energy + LEAST_POWER,
            self.model.noise(fit) + LEAST_POWER,
        )
        other = likelihood.refine(start, _tolerance(count), steps=8)
        while (size := len(other.model.powers)) > count:
            other = likelihood.refine(
                most_useful(other, _halfway(size, count)), _tolerance(count), steps=3
            )
        return self._refined(other.model.phases)

    def _rearranged(self, fit: Fit) -> Fit | None:
        """A better fit from moving one target of a cluster next to another, if there is one.

        In a cluster the others take over a target's share once they move, which its `worth` does
        not show. So each move is tried in full.
        """
        model = self.model
        cluster = _clustered(model, fit)
        if not 2 <= len(cluster) <= _LARGEST_CLUSTER:
            return None
        with self.stage("refinement"):
            best = fit = model.refine(fit, _CAREFUL)
            for dropped in {*cluster, fit.worth.argmin()}:
                rest = self._refined(np.delete(fit.phases, dropped, axis=0))
                gains, directions = model.splits(rest)
                for parent in np.argsort(-gains)[:2]:
                    step = _SPLIT_CELLS * model.radar.rayleigh_cells * directions[parent]
                    phases = np.vstack([rest.phases, rest.phases[parent] + step])
                    phases[parent] -= step
                    other = model.refine(model.fit(phases), _CAREFUL)
                    best = min(best, other, key=lambda candidate: candidate.cost)
        return best if self._gains(best, fit, 4 * _CAREFUL) else None

    def _extended(self, fit: Fit | None, most: int, worth: float = 0) -> Fit:
        """`fit` with up to `most` more targets: at least one, unless none can rival `worth`."""
        model = self.model
        with self.stage("search"):
            residual = model.data if fit is None else model.residual(fit)
            peaks, self._unspent = self._unspent if worth else None, None
            if peaks is None:
                peaks = self.scanner.peaks(residual, 40 * (most + 3), worth)
                # Targets so faint have no sidelobes to hide a rival, so this scan serves again.
                self._unspent = peaks if peaks.faint and not worth else None
            candidates = np.vstack(
                [
                    _beams(model, peaks, residual, most),
                    _twins(model, fit, most, worth),
                    _hybrids(model, fit),
                ]
            )
            if fit is not None and not len(candidates):
                return fit
            chosen, gain = _best(model, fit, candidates, residual, most, peaks.floor)
            if fit is not None and peaks.faint and worth and gain < (worth - peaks.floor) / 2:
                return fit  # the best rival is only noise
        with self.stage("refinement"):
            phases = chosen if fit is None else np.vstack([fit.phases, chosen])
            return self._refined(phases)

    def _refined(self, phases: np.ndarray) -> Fit:
        return self.model.refine(
            self.model.fit(phases), _tolerance(len(phases)), 50 if len(phases) < 50 else 8
        )


def _tolerance(count: int) -> float:
    return _ROUGH * max(1, count / 10)


def _exchanges(count: int, least: int) -> int:
    """An exchange's cost grows with the cube of the count, so large scenes are allowed fewer."""
    return int(np.clip(40_000 // count**2, least, 12))


def _halfway(size: int, count: int) -> int:
    return (size + count) // 2 if size > count + 3 else count


def _beams(model: Likelihood, peaks: Peaks, residual: np.ndarray, most: int) -> np.ndarray:
    if not len(peaks.phases):
        return peaks.phases
    strong = peaks.excess >= min(0.4 * peaks.excess[0], peaks.excess[0])
    return model.polish(_distinct(model, peaks.phases[strong], 2 * most + 6), residual, peaks.floor)


def _twins(model: Likelihood, fit: Fit | None, most: int, worth: float) -> np.ndarray:
    """A place on either side of the targets most worth splitting, if they could rival `worth`."""
    if fit is None:
        return np.empty((0, 4))
    gains, directions = model.splits(fit)
    floor = model.noise(fit) * model.snapshots
    best = np.argsort(-gains)[: 2 * most]
    best = best[gains[best] - floor >= 0.3 * (worth - floor)]
    steps = _SPLIT_CELLS * model.radar.rayleigh_cells * directions[best]
    return np.vstack([fit.phases[best] + steps, fit.phases[best] - steps])


def _hybrids(model: Likelihood, fit: Fit | None) -> np.ndarray:
    """Each clustered target with one phase taken from a neighbour.

    In a crowd a fit may pair one target's u_x with another's u_z. The right pairing then lies so
    nearly in the span of the fit that it shows no beam in the residual.
    """
    if fit is None or not len(cluster := _clustered(model, fit)):
        return np.empty((0, 4))
    coupling = np.abs(fit.inverse_gram) / np.sqrt(np.diag(fit.inverse_gram).real)
    neighbours = np.argsort(-coupling[cluster], axis=1)[:, 1 : 1 + _NEIGHBOURS]
    own, theirs = fit.phases[cluster, None], fit.phases[neighbours]
    swaps = np.eye(4, dtype=bool)[model.radar.observed_phases]
    return np.vstack([np.where(swap, theirs, own).reshape(-1, 4) for swap in swaps])


def _clustered(model: Likelihood, fit: Fit) -> np.ndarray:
    return np.flatnonzero(np.diag(fit.inverse_gram).real * model.dimension > _CLUSTERED)


def _distinct(model: Likelihood, phases: np.ndarray, most: int) -> np.ndarray:
    """The first `most` of `phases` that are not on the main lobe of an earlier one."""
    factors = [stack[0] for stack in model.stacks(phases)]
    free, kept = np.ones(len(phases), bool), list[int]()
    while free.any() and len(kept) < most:
        kept.append(int(free.argmax()))
        overlap = np.prod([factor @ factor[kept[-1]].conj() for factor in factors], axis=0)
        free &= np.abs(overlap) < 0.7 * np.abs(overlap[kept[-1]])
    return phases[kept]


def _best(
    model: Likelihood,
    fit: Fit | None,
    candidates: np.ndarray,
    residual: np.ndarray,
    most: int,
    floor: float,
) -> tuple[np.ndarray, float]:
    """The candidates that in turn lower the cost most, and the first one's gain above noise.

    After the first, a candidate must gain half as much: one much weaker could be a sidelobe, or
    hide a stronger target that only a new scan would show.
    """
    stacks = model.stacks(candidates)
    matches = correlate(stacks, residual, derivatives=False)[0]
    full = np.prod([np.sum(np.abs(stack[0]) ** 2, axis=1) for stack in stacks], axis=0)
    # The candidates' coordinates in an orthonormal basis of what is fitted, which grows.
    inside = np.empty((0, len(candidates)))
    if fit is not None:
        values, vectors = np.linalg.eigh(fit.inverse_gram)
        inside = (vectors * np.sqrt(values.clip(0))).conj().T @ cross_gram(fit.stacks, stacks)
    chosen, first = list[int](), 0.0
    while len(chosen) < most:
        lengths = (full - np.sum(np.abs(inside) ** 2, axis=0)).clip(1e-9 * model.dimension)
        gains = np.sum(np.abs(matches) ** 2, axis=1) / lengths - floor
        gains[chosen] = -np.inf
        best = int(gains.argmax())
        if chosen and not gains[best] > first / 2:
            break
        first = first if chosen else gains[best]
        chosen.append(best)
        overlaps = cross_gram([stack[:, [best]] for stack in stacks], stacks)[0]
        overlaps = (overlaps - inside[:, best].conj() @ inside) / np.sqrt(lengths[best])
        matches = matches - np.outer(overlaps.conj(), matches[best] / np.sqrt(lengths[best]))
        inside = np.vstack([inside, overlaps])
    return candidates[chosen], first


def _most_useful(fit: Fit, count: int) -> np.ndarray:
    """The phases left after dropping, one by one, the target whose loss costs least."""
    phases, amplitudes, inverse = fit.phases, fit.amplitudes, fit.inverse_gram
    while len(phases) > count:
        worst = np.argmin(np.sum(np.abs(amplitudes) ** 2, axis=1) / np.diag(inverse).real)
        kept = np.arange(len(phases)) != worst
        share = inverse[kept, worst, None] / inverse[worst, worst]
        amplitudes = amplitudes[kept] - share * amplitudes[worst]
        phases, inverse = phases[kept], (inverse[kept] - share * inverse[worst])[:, kept]
    return phases
