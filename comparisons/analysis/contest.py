"""Who is the most accurate, or the fastest: over a sweep, and at each of its points."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .scoring import mean_of_known
from .statistics import Interval, ratio_interval
from .timing import time_ratio

_ALL = slice(None)
_NEARLY_ALL = 0.99  # of the estimates that the fullest contender gave
_RAISED = 1.1  # an error raised this much more than a rival's does not tie with it
_FEWEST_FOR_UPSET = 20  # trials; with fewer, chance often gives one (docs/scores.md)


class Record(NamedTuple):
    """What is known of each contender at each point, besides its errors and times."""

    doubted: np.ndarray  # such a result, as a guess's is, can lose but not win
    done: np.ndarray  # the share of the estimates asked for that it gave

    @property
    def sound(self) -> np.ndarray:
        return ~self.doubted & (self.done > 0)


class Contest(ABC):
    """Contenders and points are known by their places.

    To lead overall, one needs a sound result, and to have done nearly as much as any other such.
    """

    same_within: float  # ratios this near 1 are a tie, however many trials show a difference

    def __init__(self, record: Record) -> None:
        self.record, has_sound, done = record, record.sound.any(axis=1), record.done.mean(axis=1)
        self.can_lead = has_sound & (done >= _NEARLY_ALL * done[has_sound].max(initial=0))

    @abstractmethod
    def ratio(self, contender: int, baseline: int, points: slice = _ALL) -> Interval:
        """One's cost over another's, as a geometric mean over the points that both have."""

    @abstractmethod
    def costs(self) -> np.ndarray:
        """(contender, point): lower is better."""

    def side(self, ratio: Interval) -> int:
        """1 if a ratio is clearly above 1, -1 if clearly below, and 0 for a tie."""
        return 0 if 1 / self.same_within <= ratio.value <= self.same_within else ratio.side_of(1)

    @cached_property
    def best(self) -> list[int]:
        """The least costly, and then those who tie with it; nobody if none can lead."""
        if not (entrants := np.flatnonzero(self.can_lead).tolist()):
            return []
        front = entrants[0]
        for rival in entrants[1:]:
            if self.ratio(rival, front).value < 1 - 1e-9:
                front = rival
        ratios = {one: self.ratio(one, front) for one in entrants}
        tied = [one for one, r in ratios.items() if not np.isnan(r.value) and self.side(r) <= 0]
        return self.untied(sorted(tied, key=lambda one: (one != front, ratios[one].value)))

    def untied(self, tied: list[int]) -> list[int]:
        return tied

    @property
    def leader(self) -> int:
        """With whom the others are compared."""
        return self.best[0] if self.best else int(self.record.done.sum(axis=1).argmax())

    def upsets(self) -> dict[int, list[int]]:
        """Who is the best at some points, and there clearly better than one of the `best`."""
        costs = np.where(self.record.sound, self.costs(), np.nan)
        comparisons, found = (len(costs) - 1) * costs.shape[1], dict[int, list[int]]()
        for point in np.flatnonzero(~np.isnan(costs).all(axis=0)).tolist():
            winner, here = int(np.nanargmin(costs[:, point])), slice(point, point + 1)
            ratios = (self.ratio(one, winner, here) for one in self.best if one != winner)
            if any(self.side(ratio.widened(comparisons)) > 0 for ratio in ratios):
                found.setdefault(winner, []).append(point)
        return found if costs.shape[1] > 1 else {}


class Accuracy(Contest):
    """`squares` is (contender, trial, point, coordinate), and NaN where a fit has not been made.

    `as_scored` is the same before any trial's error was raised.
    """

    same_within = 1.01

    def __init__(self, squares: np.ndarray, record: Record, as_scored: np.ndarray) -> None:
        super().__init__(record)
        self._as_scored = as_scored
        means = mean_of_known(squares, axis=1)
        floors = self._floors(means)
        is_raised = record.doubted[..., None] & (means < floors)
        self.set_aside = is_raised.any(axis=2)  # where an error was lower than it counts as
        squares = np.where(is_raised[:, None] & ~np.isnan(squares), floors, squares)
        # A point at which nobody estimated anything says nothing.
        self._squares = np.where(np.any(record.done > 0, axis=0)[:, None], squares, np.nan)

    def _floors(self, means: np.ndarray) -> np.ndarray:
        """The least error that a doubted result counts as at each point: the worst sound one's.

        Where none is sound it is the worst of all, so that they tie. An error that is large only
        for targets left out does not set it.
        """
        sound = self.record.sound
        done = np.where(sound | ~sound.any(axis=0), self.record.done, -1)
        fullest = (done >= _NEARLY_ALL * done.max(axis=0))[..., None] & ~np.isnan(means)
        return np.max(means, axis=0, where=fullest, initial=0)

    def ratio(self, contender: int, baseline: int, points: slice = _ALL) -> Interval:
        trials = self._squares.shape[1]
        first, second = (
            self._squares[one, :, points].reshape(trials, -1) for one in (contender, baseline)
        )
        # Trials on other data have other numbers, and are compared unpaired.
        return ratio_interval(first, second, paired=not np.isnan(first + second).all())

    def costs(self) -> np.ndarray:
        logs = np.log(mean_of_known(self._squares, axis=1).clip(1e-300))
        shared = ~np.isnan(logs).all(axis=1).any(axis=0)  # the coordinates that all measure
        return mean_of_known(logs[..., shared], axis=2)

    def upsets(self) -> dict[int, list[int]]:
        trials = np.sum(~np.isnan(self._squares).all(axis=3), axis=1)
        found = {
            winner: [point for point in points if trials[winner, point] >= _FEWEST_FOR_UPSET]
            for winner, points in super().upsets().items()
        }
        return {winner: points for winner, points in found.items() if points}

    def untied(self, tied: list[int]) -> list[int]:
        """A tie that is made by raising one's error, and not by the data, goes to the other."""
        counted, own = (
            np.log(mean_of_known(squares[tied], axis=1).clip(1e-300))
            for squares in (self._squares, self._as_scored)
        )
        raised = np.exp(mean_of_known((counted - own).reshape(len(tied), -1), axis=1) / 2)
        return [one for one, by in zip(tied, raised, strict=True) if by <= _RAISED * raised.min()]


class Speed(Contest):
    """`seconds` is (contender, trial, point), and NaN where no fit was timed.

    Guessing is quick, so one with any sound results is compared only at those, and to lead it
    needs at least half as many of them as any other.
    """

    same_within = 1.05

    def __init__(self, seconds: np.ndarray, record: Record) -> None:
        super().__init__(record._replace(doubted=record.doubted | np.isnan(seconds).all(axis=1)))
        sound_points = record.sound.sum(axis=1)
        self.can_lead &= 2 * sound_points >= sound_points.max()
        counted = record.sound | ~record.sound.any(axis=1, keepdims=True)
        self._seconds = np.where(counted[:, None], seconds, np.nan)

    def ratio(self, contender: int, baseline: int, points: slice = _ALL) -> Interval:
        return time_ratio(self._seconds[contender, :, points], self._seconds[baseline, :, points])

    def costs(self) -> np.ndarray:
        return np.ma.median(np.ma.masked_invalid(self._seconds), axis=1).filled(np.nan)
