"""Who is the most accurate, or the fastest: over a sweep, and at each of its points."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .scoring import mean_of_known
from .statistics import Interval, ratio_interval
from .timing import time_ratio, typical_time

_ALL = slice(None)
_NEARLY_ALL = 0.99


class Contest(ABC):
    """Contenders and points are known by their places.

    Only those who `can_win` are the best anywhere. To be so overall, one must also have `done`
    nearly as large a share of the work as any of them.
    """

    same_within: float  # ratios this near 1 are a tie, however many trials show a difference

    def __init__(self, can_win: np.ndarray, done: np.ndarray) -> None:
        self.can_win = can_win
        self.can_lead = can_win & (done >= _NEARLY_ALL * done[can_win].max(initial=0))

    @abstractmethod
    def ratio(self, contender: int, baseline: int, points: slice = _ALL) -> Interval:
        """One's cost over another's, as a geometric mean over the points that both have."""

    @abstractmethod
    def costs(self) -> np.ndarray:
        """(contender, point): lower is better, and NaN cannot win there."""

    def preference(self) -> list[int]:
        """The order in which equals are chosen."""
        return list(range(len(self.can_win)))

    def side(self, ratio: Interval) -> int:
        """1 if a ratio is clearly above 1, -1 if clearly below, and 0 for a tie."""
        return 0 if 1 / self.same_within <= ratio.value <= self.same_within else ratio.side_of(1)

    @cached_property
    def leader(self) -> int:
        order = self.preference()
        leader, *rivals = [one for one in order if self.can_lead[one]] or order
        for rival in rivals:
            if self.ratio(rival, leader).value < 1 - 1e-9:
                leader = rival
        return leader

    @cached_property
    def best(self) -> list[int]:
        """The leader, and those who tie with it; nobody if none can win."""
        ratios = {
            one: self.ratio(one, self.leader) for one in np.flatnonzero(self.can_lead).tolist()
        }
        tied = [one for one, r in ratios.items() if not np.isnan(r.value) and self.side(r) <= 0]
        return sorted(tied, key=lambda one: (one != self.leader, ratios[one].value))

    def upsets(self) -> dict[int, list[int]]:
        """Who is the best at some points, and there clearly better than one of the `best`."""
        costs = np.where(self.can_win[:, None], self.costs(), np.nan)
        comparisons, found = (len(costs) - 1) * costs.shape[1], dict[int, list[int]]()
        for point in np.flatnonzero(~np.isnan(costs).all(axis=0)).tolist():
            winner, here = int(np.nanargmin(costs[:, point])), slice(point, point + 1)
            ratios = (self.ratio(one, winner, here) for one in self.best if one != winner)
            if any(self.side(ratio.widened(comparisons)) > 0 for ratio in ratios):
                found.setdefault(winner, []).append(point)
        return found


class Accuracy(Contest):
    """A result that is in doubt, as one no better than a blind guess is, can lose but not win.

    `squares` is (contender, trial, point, coordinate), and NaN where a fit has not been made.
    `doubted` and `left_out`, the share of targets, are (contender, point).
    """

    same_within = 1.01

    def __init__(
        self,
        squares: np.ndarray,
        doubted: np.ndarray,
        left_out: np.ndarray,
        can_win: np.ndarray,
        done: np.ndarray,
    ) -> None:
        super().__init__(can_win, done)
        self._left_out, self._sound = left_out, ~doubted & (left_out < 1)
        means = mean_of_known(squares, axis=1)
        floors = self._floors(means)
        is_raised = doubted[..., None] & (means < floors)
        self.set_aside = is_raised.any(axis=2)
        squares = np.where(is_raised[:, None] & ~np.isnan(squares), floors, squares)
        # A point at which nobody estimated anything says nothing.
        self._squares = np.where(np.any(left_out < 1, axis=0)[:, None], squares, np.nan)

    def _floors(self, means: np.ndarray) -> np.ndarray:
        """The least error that a doubted result counts as: that of the best sound one.

        Where none is sound, it is the largest of those that left least out, so that they all tie.
        """
        left_out, known = np.nan_to_num(self._left_out, nan=np.inf), ~np.isnan(means)
        sound = self._sound[..., None] & known
        fullest = (left_out == left_out.min(axis=0))[..., None] & known
        return np.where(
            sound.any(axis=0),
            np.min(means, axis=0, where=sound, initial=np.inf),
            np.max(means, axis=0, where=fullest, initial=0),
        )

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
        return np.where(self._sound, mean_of_known(logs[..., shared], axis=2), np.nan)

    def preference(self) -> list[int]:
        left_out = np.nansum(self._left_out, axis=1)
        return np.lexsort([self.set_aside.sum(axis=1), left_out]).tolist()


class Speed(Contest):
    """`seconds` is (contender, trial, point), and NaN where no fit was timed."""

    same_within = 1.05

    def __init__(self, seconds: np.ndarray, can_win: np.ndarray, done: np.ndarray) -> None:
        super().__init__(can_win & ~np.isnan(seconds).all(axis=(1, 2)), done)
        self._seconds = seconds

    def seconds(self, contender: int) -> Interval:
        return typical_time(self._seconds[contender])

    def ratio(self, contender: int, baseline: int, points: slice = _ALL) -> Interval:
        return time_ratio(self._seconds[contender, :, points], self._seconds[baseline, :, points])

    def costs(self) -> np.ndarray:
        return np.ma.median(np.ma.masked_invalid(self._seconds), axis=1).filled(np.nan)
