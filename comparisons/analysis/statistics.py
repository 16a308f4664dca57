"""Uncertainty from trials, which are independent, as their targets and sweep points are not."""

import itertools
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv, ndtr, stdtrit
from scipy.stats import binomtest, linregress, quantile_test

_CONFIDENCE = 0.95  # the usual level in papers
_Z = 1.959964  # the normal quantile for that confidence
FEWEST_TRIALS = 5  # for an interval of an RMSE; the bootstrap of fewer has too few resamples
NOTABLE_SHARE = 0.02  # of the trials; a rarer event is not worth a caution
_TINY = 1e-300  # keeps the logarithm of an error of zero finite
_MAX_BLOCKS = 1000  # more trials are summed into so many blocks, which bounds the time
SIGN_FLIPS = 9999  # the least p-value is then 0.0001, which is 5% shared among 500 sweep points
_FLIPPED_BLOCKS = 200  # a study's usual trials; more are summed into so many, to save time


class Interval(NamedTuple):
    """An estimate and its 95% confidence limits, which are infinite with too few trials."""

    value: float
    low: float
    high: float

    def side_of(self, level: float) -> int:
        """1 if the interval is wholly above `level`, -1 if wholly below, else 0."""
        return int(self.low > level) - int(self.high < level)

    def as_ratio(self) -> str:
        """Three digits, and near 1 a fourth, so that a small difference does not read as none."""
        if self.value == 1 and (self.low == self.high or self.high == np.inf):
            return "1"
        return format(self, ".3f" if min(abs(end - 1) for end in self) < 0.01 else ".3g")

    def exp(self) -> "Interval":
        with np.errstate(over="ignore"):
            return Interval(*np.exp(self).tolist())

    def __format__(self, spec: str) -> str:
        if np.isnan(self.value):
            return "–"
        if self.value > 1e100 or 0 < self.value < 1e-100:  # a ratio with an error of exactly zero
            return "∞" if self.value > 1 else "0"
        if not np.isfinite([self.low, self.high]).all():
            return f"{self.value:{spec}} [too few trials]"
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def _student(value: float, error: float, trials: float) -> Interval:
    margin = stdtrit(trials - 1, 0.975) * error if trials > 1 else np.inf
    margin = margin if np.isfinite(margin) else np.inf
    return Interval(float(value), float(value - margin), float(value + margin))


def _independent(
    values: np.ndarray, groups: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each group's mean and its share of the values, and how many equal groups they are worth.

    That last is Kish's effective size. Without `groups`, every value is one.
    """
    if groups is None:
        return values, np.full(len(values), 1 / len(values)), len(values)
    _, places, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    shares = sizes / len(values)
    return np.bincount(places, values) / sizes, shares, 1 / float(shares @ shares)


def mean_interval(values: np.ndarray, groups: np.ndarray | None = None) -> Interval:
    """Here and below, values with the same number in `groups` are not taken as independent."""
    if not len(values):
        return _student(np.nan, np.inf, 1)
    means, shares, size = _independent(values, groups)
    variance = shares @ (means - values.mean()) ** 2 / (size - 1) if len(means) > 1 else np.inf
    return _student(values.mean(), np.sqrt(variance), size)


def median_interval(values: np.ndarray) -> Interval:
    """The limits are two of the sorted values, which holds for any distribution. It takes six."""
    if not len(values):
        return Interval(np.nan, np.nan, np.nan)
    ordered = np.sort(values)
    median = float(np.median(ordered))
    low, high = _ranks_around_median(len(values))
    if np.isnan(low):
        return Interval(median, 0.0, np.inf)
    return Interval(median, float(ordered[int(low)]), float(ordered[int(high)]))


@cache
def _ranks_around_median(size: int) -> tuple[float, float]:
    """They depend on the size alone, and a summary needs them for each of its rows."""
    return quantile_test(np.arange(size)).confidence_interval(_CONFIDENCE)


def proportion_interval(share: float, trials: int) -> Interval:
    """Wilson's interval for a share of trials, which keeps a width at 0 and 1."""
    limits = binomtest(round(share * trials), trials).proportion_ci(_CONFIDENCE, method="wilson")
    return Interval(share, float(limits.low), float(limits.high))


def bounded_interval(
    values: np.ndarray, least: float = 0, most: float = 1, groups: np.ndarray | None = None
) -> Interval:
    """The score interval for the mean of values between two limits, such as hit rates.

    It holds each m with n (mean - m)² ≤ z² V(m), where V(m) is the variance of the likeliest
    distribution with mean m. For hits and misses that is Wilson's interval, and for their paired
    differences Tango's.
    """
    if not len(values):
        return Interval(np.nan, -np.inf, np.inf)
    means, shares, size = _independent(values, groups)
    low, high = (_score_limit(gaps, shares, size) for gaps in (means - least, most - means))
    return Interval(float(values.mean()), least + low, most - high)


def paired_interval(gaps: np.ndarray) -> Interval:
    """For the mean of paired differences of hit rates.

    Tango's interval allows for differences of a sign that never occurred, which makes it cover
    99% against a rival that never misses. Once it has shown the sign, that allowance is dropped.
    """
    interval = bounded_interval(gaps, -1, 1)
    if interval.side_of(0) and np.all(interval.side_of(0) * gaps >= 0):
        least, most = sorted((0, interval.side_of(0)))
        return bounded_interval(gaps, least, most)
    return interval


def _score_limit(values: np.ndarray, shares: np.ndarray, trials: float) -> float:
    """The lower limit for the mean of values that cannot be negative."""
    mean = shares @ values
    if mean < 1e-12:
        return 0.0

    def excess(place: float) -> tuple[float, float]:
        # The likeliest weights go as 1 / (value + shift). Once the shift has fallen to 0, from
        # place 1 on, the mean can fall further only by weight on a zero that was never seen.
        weights = shares / (values * min(place, 1) + max(1 - place, 0) + 1e-12)
        weights *= min(2 - place, 1) / weights.sum()
        centre = weights @ values
        return trials * (mean - centre) ** 2 - _Z**2 * (weights @ values**2 - centre**2), centre

    start = 1.0 if np.ptp(values) < 1e-9 else 0.0
    if excess(start + 1e-9)[0] >= 0:
        return float(mean)
    return float(excess(brentq(lambda place: excess(place)[0], start + 1e-9, 2))[1])


def rmse_interval(squares: np.ndarray, groups: np.ndarray | None = None) -> Interval:
    """The root of the mean of each trial's mean squared error.

    Gaussian errors make those a gamma sample, whose interval is nearly exact from few trials.
    Outliers do not, so it is widened to hold the bootstrap's percentiles too.
    """
    mean = float(squares.mean())
    squares, shares, trials = _independent(squares, groups)
    if len(squares) < FEWEST_TRIALS or trials < 2:
        return Interval(mean**0.5, 0.0, np.inf)
    if not np.ptp(squares):
        return Interval(*np.sqrt([mean, mean, mean]).tolist())
    # The gamma's shape by maximum likelihood, in Minka's closed form with its bias removed.
    spread = np.log(mean) - shares @ np.log(squares.clip(1e-6 * mean))
    spread = max(spread * trials / (trials - 1), 1e-12)
    shape = trials * (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
    tail = ndtr(stdtrit(trials - 1, 0.025))
    low, high = mean * shape / gammaincinv(shape, [1 - tail, tail])
    sums = _blocks(squares * shares)
    counts = _blocks(shares)
    weights = _resamples(len(sums))
    resampled = np.quantile(weights @ sums / (weights @ counts), [0.025, 0.975])
    return Interval(*np.sqrt([mean, min(low, resampled[0]), max(high, resampled[1])]).tolist())


def ratio_interval(squares: np.ndarray, baseline: np.ndarray, paired: bool = True) -> Interval:
    """One RMSE over another, as a geometric mean over the columns.

    Both hold mean squared errors (trial, column), NaN where there is none. If `paired`, only
    trials present in both count. The limits are the jackknife's on the logarithm, cut back to the
    range of the bootstrap's resamples: symmetric ones alone would let one huge outlier make a
    plainly worse estimator look like a tie.
    """
    arrays = np.array([squares, baseline])
    present = ~np.isnan(arrays)
    if paired:
        present[:] = present.all(axis=0)
    present &= present.any(axis=1).all(axis=0)
    rows = present.any(axis=(0, 2))
    columns = present.any(axis=(0, 1))
    if not (trials := present.any(axis=2).sum(axis=1).min()):
        return Interval(np.nan, np.nan, np.nan)
    counts, sums = (
        np.array([_blocks(side[np.ix_(rows, columns)]) for side in sides])
        for sides in (present * 1.0, np.where(present, arrays, 0))
    )

    def log_ratios(weights: np.ndarray) -> np.ndarray:
        drawn = weights @ counts
        first, second = np.log((weights @ sums / drawn.clip(1)).clip(_TINY))
        both = drawn.all(axis=0)
        return np.sum((first - second) * both, axis=1) / both.sum(axis=1).clip(1) / 2

    size = counts.shape[1]
    resampled = log_ratios(_resamples(size))
    if trials < FEWEST_TRIALS:
        return Interval(resampled[0], -np.inf, np.inf).exp()
    left_out = log_ratios(1 - np.eye(size))
    spread = (left_out - left_out.mean()) ** 2
    # Satterthwaite's degrees of freedom: heavy tails make the variance itself less certain.
    kurtosis = max(np.mean(spread**2) / (spread.mean() ** 2 + _TINY) - 3, 0)
    freedom = 2 / (2 / (size - 1) + kurtosis / size)
    value, low, high = _student(resampled[0], np.sqrt((size - 1) * spread.mean()), freedom + 1)
    return Interval(value, max(low, resampled.min()), min(high, resampled.max())).exp()


def sign_flip_p_value(differences: np.ndarray) -> float:
    """The two-sided p-value of the paired permutation test that the differences have mean zero.

    If two estimators are equal, each difference is as likely to have the other sign. The p-value is
    the share of sign patterns whose sum is as far from zero as the observed one. It assumes no
    distribution, so it holds with outliers too.
    """
    sums = _blocks(differences, _FLIPPED_BLOCKS)
    flipped = np.abs(_sign_patterns(len(sums)) @ sums)
    rounding = len(sums) * np.finfo(float).eps * np.abs(sums).sum()
    return float(np.mean(flipped >= abs(sums.sum()) - rounding))


@cache
def least_p_value(pairs: int) -> float:
    """Of `sign_flip_p_value`, when all the differences have one sign."""
    return sign_flip_p_value(np.ones(pairs)) if pairs else 1.0


@lru_cache(maxsize=4)
def _sign_patterns(size: int) -> np.ndarray:
    """All of them if they are few. Otherwise the observed one, and the same random ones."""
    if 2**size <= SIGN_FLIPS:
        return np.array(list(itertools.product((1.0, -1.0), repeat=size)))
    drawn = np.random.default_rng(0).choice([1.0, -1.0], (SIGN_FLIPS, size))
    return np.vstack([np.ones(size), drawn])


def _blocks(values: np.ndarray, most: int = _MAX_BLOCKS) -> np.ndarray:
    """Sums over consecutive trials, so that resampling costs no more past `most` of them."""
    starts = np.linspace(0, len(values), min(len(values), most), endpoint=False)
    return np.add.reduceat(values, starts.astype(int))


@lru_cache(maxsize=4)
def _resamples(size: int) -> np.ndarray:
    """How often each of `size` items is drawn: the sample itself, then the same 2000 resamples."""
    drawn = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), 2000)
    return np.vstack([np.ones(size), drawn])


def growth_exponent(sizes: np.ndarray, seconds: np.ndarray) -> Interval:
    """The least-squares k in log time = k log size + c, with Student's interval."""
    if len(set(sizes)) < 2:
        return Interval(np.nan, np.nan, np.nan)
    line = linregress(np.log(sizes), np.log(seconds))
    return _student(line.slope, line.stderr, len(sizes) - 1)
