import numpy as np
import pytest

from copulse.comparisons import Study, run_study
from copulse.reports import figures


def share_within(line, size):
    sizes, shares = line.get_data()
    return shares[np.searchsorted(sizes, size, "right") - 1]


def test_the_curve_is_the_share_of_all_targets_within_each_error(ula_study):
    def loses_one(observation, n_targets):
        return {"bearing": [0.3, np.nan]}

    keys = {"estimators": ["esprit", loses_one], "targets": {"bearing": [0, 50]}, "trials": 30}
    results = run_study(Study(**ula_study | keys, snr_db=0, plot_cdf=True))
    esprit, partial = figures(results)["cdf_1"].axes[0].lines

    cosines = np.stack(results.trials.query("estimator == 'esprit'")["cosines"])[:, ::2]
    errors = np.abs(np.sort(np.degrees(np.arcsin(cosines))) - [0, 50])
    for size in (2, 5, 10):
        assert share_within(esprit, size) == pytest.approx(np.mean(errors <= size), abs=0.02)
    assert esprit.get_ydata()[-1] == 1
    assert (share_within(partial, 0.29), share_within(partial, 180)) == (0, 0.5)


def test_it_has_a_panel_for_each_parameter_of_an_array_model(array_models):
    model, scene = array_models["bistatic"]
    results = run_study(Study(radars=[model], estimators=["esprit"], targets=scene, trials=3))
    labels = [panel.get_xlabel() for panel in figures(results, {"figures": "cdf"})["cdf_1"].axes]
    assert labels == ["dod error (°)", "doa error (°)"]
