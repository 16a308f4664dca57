"""Uncertainty from trials, which are independent, as their targets and sweep points are not."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

_Z = 1.959964
_FEWEST_TRIALS = 5
_MAX_BLOCKS = 1000  # more trials than this are resampled in blocks


class Interval(NamedTuple):
    """An estimate and its 95% confidence limits, which are infinite with too few trials."""

    value: float
    low: float
    high: float

    def side_of(self, level: float) -> int:
        """1 if the interval is wholly above `level`, -1 if wholly below, else 0."""
        return int(self.low > level) - int(self.high < level)

    def exp(self) -> "Interval":
        with np.errstate(over="ignore"):
            return Interval(*np.exp(self).tolist())

    def __format__(self, spec: str) -> str:
        if not np.isfinite([self.low, self.high]).all():
            return f"{self.value:{spec}} [too few trials]"
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def _student(value: float, error: float, trials: int) -> Interval:
    margin = stdtrit(trials - 1, 0.975) * error if trials > 1 else np.inf
    margin = margin if np.isfinite(margin) else np.inf
    return Interval(float(value), float(value - margin), float(value + margin))


def mean_interval(values: np.ndarray) -> Interval:
    if len(values) < 2:
        return _student(values[0] if len(values) else np.nan, np.inf, 1)
    return _student(values.mean(), values.std(ddof=1) / np.sqrt(len(values)), len(values))


def proportion_interval(share: float, trials: int) -> Interval:
    """Wilson's interval, which keeps a width at 0 and 1. For a mean of shares it is cautious."""
    centre = (share + _Z**2 / (2 * trials)) / (1 + _Z**2 / trials)
    margin = _Z * np.sqrt(share * (1 - share) / trials + _Z**2 / (4 * trials**2))
    margin /= 1 + _Z**2 / trials
    return Interval(share, float(min(centre - margin, share)), float(max(centre + margin, share)))


def rmse_interval(squares: np.ndarray, baseline: np.ndarray | None = None) -> Interval:
    """The RMSE, or its ratio to the baseline's, as a geometric mean over the columns.

    Both hold mean squared errors (trial, column), NaN where there is none. Only trials present
    in both count, and the bootstrap over trials keeps the pairing. Its limits are percentiles:
    symmetric ones would let one huge outlier make a plainly worse estimator look like a tie.
    """
    arrays = [squares] if baseline is None else [squares, baseline]
    present = np.all([~np.isnan(array) for array in arrays], axis=0)
    kept = np.ix_(present.any(axis=1), present.any(axis=0))
    present, trials = present[kept], kept[0].size
    if not trials:
        return Interval(np.nan, np.nan, np.nan)
    starts = np.linspace(0, trials, min(trials, _MAX_BLOCKS), endpoint=False).astype(int)
    weights, logs = _resamples(len(starts)), np.zeros(1)
    counts = weights @ np.add.reduceat(present.astype(float), starts)
    for sign, array in zip((0.5, -0.5), arrays, strict=False):
        sums = weights @ np.add.reduceat(np.where(present, array[kept] + 1e-300, 0), starts)
        logs = logs + sign * np.log(np.where(counts, sums, 1) / counts.clip(1))
    logs = logs.sum(axis=1) / np.count_nonzero(counts, axis=1)
    if trials < _FEWEST_TRIALS:
        return Interval(logs[0], -np.inf, np.inf).exp()
    # Plain percentiles are too narrow in small samples, so they are widened as t widens z.
    tail = ndtr(stdtrit(trials - 1, 0.025) * np.sqrt(trials / (trials - 1)))
    return Interval(logs[0], *np.quantile(logs, [tail, 1 - tail])).exp()


@lru_cache(maxsize=4)
def _resamples(size: int) -> np.ndarray:
    """How often each of `size` items is drawn: the sample itself, then the same 2000 resamples."""
    drawn = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), 2000)
    return np.vstack([np.ones(size), drawn])


def growth_exponent(sizes: np.ndarray, seconds: np.ndarray) -> Interval:
    """The least-squares k in log time = k log size + c, with Student's interval."""
    if len(set(sizes)) < 2:
        return Interval(np.nan, np.nan, np.nan)
    x, y = (np.log(values) - np.log(values).mean() for values in (sizes, seconds))
    slope, freedom = x @ y / (x @ x), len(x) - 2
    error = np.sqrt(np.sum((y - slope * x) ** 2) / max(freedom, 1) / (x @ x))
    return _student(slope, error, freedom + 1)
