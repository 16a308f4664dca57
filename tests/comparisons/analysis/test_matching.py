import itertools

import numpy as np
import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.analysis.matching import errors_by_target, match_closest
from copulse.estimators import Estimator
from copulse.models import Radar, Scene
from copulse.models.interface import model_of
from copulse.reports import figures

LINE = {"radars": [{"sensors": 8, "offsets": 1, "pulses": 1, "arms": 1}], "snapshots": 2}


def errors(radar, truth, found):
    """(target, coordinate), for scenes given as `Scene` takes them."""
    truth, found = (Scene(rows).targets[None] for rows in (truth, found))
    return errors_by_target(match_closest(model_of(radar), truth, found), truth.shape[1])[0]


class Fixed(Estimator):
    def __init__(self, n_targets=None, bearings=(), noise=0.0):
        self.n_targets, self.bearings, self.noise = n_targets, bearings, noise

    def estimate(self, observation, n_targets):
        scatter = self.noise * np.random.standard_normal(len(self.bearings))  # noqa: NPY002
        return Scene({"bearing": self.bearings + scatter}).targets


@pytest.mark.parametrize(("tolerance", "hit_rate"), [(2, 0.75), (15, 1)])
def test_tolerances_change_the_hits_but_not_the_rmse(tolerance, hit_rate):
    keys = {"targets": {"bearing": [0, 10, 20, 30]}, "tolerances": {"bearing": tolerance}}
    study = Study(**LINE | keys, estimators=[Fixed(bearings=(10, 20, 30, 40))], trials=1)
    summary = run_study(study, jobs=1).summary.iloc[0]
    assert summary[["rmse_bearing", "hit_rate"]].tolist() == pytest.approx([10, hit_rate])


@pytest.mark.parametrize("seed", range(20))
def test_on_a_line_matching_is_sorting(line, seed):
    truth, found = np.random.default_rng(seed).uniform(-60, 60, (2, 6))
    truth = np.sort(truth)
    gaps = errors(line(16), {"bearing": truth}, {"bearing": found})[:, 4]
    assert gaps == pytest.approx(np.sort(found) - truth)


@pytest.mark.parametrize("seed", range(10))
def test_matching_has_the_least_squared_error_in_cells(c_cube, seed):
    rng = np.random.default_rng(seed)
    true, found = (rng.normal([1, 1, 9, 0], 0.7, (count, 4)) for count in (3, rng.integers(3, 6)))
    least = min(
        np.sum((true - found[list(o)]) ** 2) for o in itertools.permutations(range(len(found)), 3)
    )
    rows = (c_cube.to_targets(cells * c_cube.rayleigh_cells) for cells in (true, found))
    cells = errors(c_cube, *rows)[:, [5, 6, 2, 3]] * c_cube.phase_scales / c_cube.rayleigh_cells
    assert np.sum(cells**2) == pytest.approx(least)


@pytest.mark.parametrize(
    ("sensors", "true", "found", "in_bearing", "in_u"),
    [
        (10, 89, -88, 3, 2 - np.sin(np.radians([89, 88])).sum()),
        (10, -90, 90, 0, 0),
        (0.98 * np.arange(10), 89, -90, 1, 2 / 0.98 - 1 - np.sin(np.radians(89))),
        (10, 90, -50, -140, -1 - np.sin(np.radians(50))),  # more than a cell away
        ([0, 0.5, 1, 1.5], 90, -90, -180, -2),  # closer sensors tell the two ends apart
    ],
)
def test_only_the_same_beam_is_scored_across_endfire(line, sensors, true, found, in_bearing, in_u):
    gaps = errors(line(sensors), {"bearing": true}, {"bearing": found})[0]
    assert gaps[[4, 5]] == pytest.approx([in_bearing, in_u], abs=1e-9)


def test_an_l_scores_its_angles_across_endfire_too():
    radar, truth = Radar(6, 1, 1), {"u_x": 0.02, "u_z": 0.995}
    gaps = errors(radar, truth, {"u_x": 0.03, "u_z": -0.999})[0]
    assert gaps[5:] == pytest.approx([0.01, 0.006])
    assert gaps[:2] == pytest.approx([90 - 84.384 + 90 - 88.1, 1.717 - 1.152], abs=0.01)
    assert errors(radar, truth, {"u_x": 0.4, "u_z": -0.9})[0, 6] == pytest.approx(-1.895)
    assert errors(radar, [[89, 90, 0, 0]], [[44, -90, 0, 0]])[0, :2] == pytest.approx([47, 0])


def test_bias_is_the_mean_error_and_its_rms_shows_what_cancels():
    estimators = [
        {"name": Fixed(bearings=bearings, noise=0.2), "label": label}
        for label, bearings in {"true": (0, 20), "left": (-1, 19), "inward": (1, 19)}.items()
    ]
    keys = {"targets": {"bearing": [0, 20]}, "estimators": estimators, "trials": 100}
    results = run_study(Study(**LINE | keys), jobs=1)
    summary = results.summary
    assert summary["bias_bearing"].tolist() == pytest.approx([0, -1, 0], abs=0.05)
    assert summary["rms_bias_bearing"].tolist() == pytest.approx([0, 1, 1], abs=0.06)
    width = summary["bias_bearing_high"] - summary["bias_bearing_low"]
    assert width.tolist() == pytest.approx([2 * 1.98 * 0.2 / 200**0.5] * 3, rel=0.2)
    assert summary["bias_range"].isna().all()
    drawn = figures(results)
    assert "rms_bias_bearing" in drawn
    bars = [bar.get_segments()[0][:, 1] for bar in drawn["bias_bearing"].axes[0].collections]
    assert np.array(bars) == pytest.approx(summary.filter(regex="^bias_bearing_").to_numpy())
