import numpy as np
import pytest
from matplotlib.path import Path

from copulse.comparisons import Study, run_study
from copulse.reports import figures


def lines(panel):
    return {line.get_label(): line.get_xydata() for line in panel.lines}


def test_the_ellipse_holds_95_percent_of_an_efficient_estimators_trials():
    slanted = {"sensors": [[0, 0], [1, 1], [2, 2], [3, 3], [1, 0]], "offsets": 1, "pulses": 1}
    keys = {"targets": [[30, 10, 0, 0]], "snr_db": 15, "snapshots": 30, "bound": "stochastic"}
    study = Study(radars=[slanted], estimators=["ml"], trials=300, plot_scatter=True, **keys)
    drawn = lines(figures(run_study(study, jobs=1))["scatter_1"].axes[0])
    assert drawn["truth"].tolist() == [[30, 10]]
    assert abs(np.corrcoef(drawn["ML"].T)[0, 1]) > 0.5  # so an upright ellipse would not do
    inside = Path(drawn["CRB (stochastic)"]).contains_points(drawn["ML"])
    assert inside.mean() == pytest.approx(0.95, abs=0.035)


def test_a_line_shows_each_trial_and_random_scenes_their_errors():
    line = {"sensors": 8, "offsets": 1, "pulses": 1, "arms": 1}
    keys = {"radars": [line], "estimators": ["music"], "trials": 5}
    listed = run_study(Study(**keys, targets={"bearing": [-20, 30]}), jobs=1)
    assert "scatter_1" not in figures(listed)
    second = figures(listed, {"figures": "scatter"})["scatter_1"].axes[1]
    assert lines(second)["MUSIC"] == pytest.approx(np.c_[1:6, [30] * 5], abs=0.5)

    random = run_study(Study(**keys, targets=1, region={"bearing": [-50, 50]}), jobs=1)
    (panel,) = figures(random, {"figures": "scatter"})["scatter_1"].axes
    assert panel.get_ylabel() == "Bearing error (°)"
    squares = lines(panel)["MUSIC"][:, 1] ** 2
    assert squares.mean() ** 0.5 == pytest.approx(random.summary["rmse_bearing"].item())
