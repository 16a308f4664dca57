import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom, permutation_test

from copulse.comparisons.analysis.statistics import (
    bounded_interval,
    growth_exponent,
    mean_interval,
    paired_interval,
    proportion_interval,
    ratio_interval,
    rmse_interval,
    sign_flip_p_value,
)


@pytest.mark.parametrize("trials", [10, 30])
def test_rmse_intervals_cover_as_stated(trials):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1200):
        first, second = rng.normal(size=(2, trials, 1)) ** 2
        apart = np.vstack([4 * first, np.nan * first]), np.vstack([np.nan * first, second])
        intervals = rmse_interval(4 * first[:, 0]), ratio_interval(4 * first, second)
        intervals += (ratio_interval(*apart, paired=False),)
        covered.append([interval.side_of(2) == 0 for interval in intervals])
    # 1200 repeats have a standard error of 0.006.
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.025)


@pytest.mark.parametrize(("trials", "rate"), [(30, 0.1), (30, 0.2), (200, 0.02), (200, 0.025)])
def test_the_hit_difference_covers_near_a_rate_of_one(trials, rate):
    misses = np.arange(min(trials, 30) + 1)
    covered = [paired_interval(-1.0 * (np.arange(trials) < k)).side_of(-rate) == 0 for k in misses]
    assert 0.93 <= binom.pmf(misses, trials, rate) @ covered <= 0.98


@pytest.mark.parametrize("hits", [0, 1, 7, 12])
def test_hits_and_misses_give_wilsons_interval(hits):
    values = 1.0 * (np.arange(12) < hits)
    assert bounded_interval(values) == pytest.approx(proportion_interval(hits / 12, 12), abs=1e-6)


@pytest.mark.parametrize(("wins", "losses"), [(5, 2), (3, 0), (0, 0)])
def test_paired_hits_give_tangos_interval(wins, losses):
    def score(delta, n=20):
        b = -wins - losses + (2 * n - wins + losses) * delta
        q = (np.sqrt(b**2 + 8 * n * losses * delta * (1 - delta)) - b) / (4 * n)
        return (wins - losses - n * delta) / np.sqrt(n * (2 * q + delta * (1 - delta)) + 1e-30)

    limits = [brentq(lambda d, z=z: score(d) - z, -0.99, 0.99) for z in (1.959964, -1.959964)]
    gaps = np.r_[np.ones(wins), -np.ones(losses), np.zeros(20 - wins - losses)]
    assert bounded_interval(gaps, -1, 1)[1:] == pytest.approx(limits, abs=1e-6)


def test_no_error_is_zero_and_few_trials_have_no_limits():
    assert rmse_interval(np.zeros(10)) == (0, 0, 0)
    assert rmse_interval(np.array([4.0])) == (2, 0, np.inf)


def test_one_outlier_does_not_make_a_worse_estimator_a_tie():
    better = np.random.default_rng(0).normal(size=(100, 1)) ** 2
    worse = 4 * better
    worse[0] = 1e8
    assert ratio_interval(worse, better).low == pytest.approx(2)


def test_growth_exponent():
    sizes = np.array([2.0, 4, 8])
    assert growth_exponent(sizes, 5 * sizes**3) == pytest.approx((3, 3, 3))


def test_intervals_cover_when_trials_come_in_uneven_groups():
    """Each group has an error of its own, as the frames of one file do."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        groups = np.repeat(np.arange(12), rng.integers(1, 40, 12))
        errors = 0.8 * rng.normal(size=12)[groups] + 0.6 * rng.normal(size=len(groups))
        intervals = (
            (mean_interval(errors, groups), 0),
            (rmse_interval(errors**2, groups), 1),
            (bounded_interval(1.0 * (errors > 0), groups=groups), 0.5),
            (mean_interval(errors), 0),
        )
        covered.append([not interval.side_of(truth) for interval, truth in intervals])
    *grouped, naive = np.mean(covered, axis=0)
    assert min(grouped) > 0.88
    assert naive < 0.6


@pytest.mark.parametrize("size", [2, 5, 12, 60, 500])
def test_the_sign_flip_test_agrees_with_scipys(size):
    differences = np.random.default_rng(size).standard_t(3, size) + 1.5 / size**0.5
    expected = permutation_test((differences,), np.mean, permutation_type="samples", random_state=0)
    tolerance = 1e-12 if size <= 12 else 0.03  # exact for few, and sampled for more
    assert sign_flip_p_value(differences) == pytest.approx(expected.pvalue, abs=tolerance)


def test_differences_of_zero_show_nothing():
    assert sign_flip_p_value(np.zeros(30)) == 1
