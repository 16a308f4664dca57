"""Each caution appears where it is true, and not on an honest study beside it."""

import numpy as np
import pandas as pd
import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.wording import at_points
from copulse.reports import figures

LINE = {"name": "Line", "sensors": 10, "offsets": 1, "pulses": 1, "arms": 1}
REGION = {"region": {"bearing": [-60, 60]}}


def run(estimators=("esprit",), **keys):
    keys = {"radars": [LINE], "trials": 20, "snapshots": 30, "bound": "stochastic"} | keys
    return run_study(Study(estimators=list(estimators), **keys), jobs=1)


@pytest.mark.parametrize("separation", [0, 10, 25])
def test_the_chance_level_knows_the_least_separation(separation):
    keys = {"targets": 4, "min_separation": {"bearing": separation}, "snr_db": -40, "trials": 200}
    row = run(**REGION, **keys).summary.iloc[0]
    assert row["blind_rmse_bearing"] == pytest.approx((120 - 3 * separation) / 30**0.5, rel=0.1)
    assert row["beats_blind"] == 0


def test_a_method_that_resolves_a_pair_is_not_a_guess():
    """In so narrow a region, any point hits both targets."""
    keys = {"targets": 2, "region": {"bearing": [-1, 1]}, "min_separation": {"bearing": 0.3}}
    row = run(snr_db=50, **keys).summary.iloc[0]
    assert row["blind_hit_rate"] == 1
    assert row["resolution"] > 0.9
    assert row["beats_blind"] == 1


@pytest.mark.parametrize(
    ("estimator", "keys", "cause"),
    [
        ("sbl", {"targets": {"bearing": [20]}, "snr_db": 15}, "grid"),
        ("music", {"targets": {"bearing": [20]}, "snr_db": 15}, None),
        ("bartlett", {"targets": {"bearing": [10, 10.3]}, "snr_db": 0, "trials": 40}, "wide"),
        ("ml", {"targets": {"bearing": [50]}, "noise_correlation": 0.99}, "model"),
    ],
)
def test_a_curve_under_its_bound_gets_its_likely_cause(estimator, keys, cause):
    assert run([estimator], **keys).under_bound.tolist() == [cause] * bool(cause)


def test_a_coarray_method_may_be_under_the_stochastic_bound():
    keys = {"radars": [LINE | {"sensors": [0, 1, 4, 6]}], "targets": {"bearing": [-20, 5, 30]}}
    results = run(
        ["coarray-music"], snr_db=-5, snr_reference="target", snapshots=200, trials=100, **keys
    )
    row = results.summary.iloc[0]
    assert row["rmse_bearing_high"] < 0.9 * row["rcrb_bearing"]
    assert results.under_bound.empty


@pytest.mark.parametrize(
    ("keys", "faults"),
    [
        ({"targets": 1}, {}),
        ({"targets": 2}, {0: "close targets", 1: "close targets"}),
        ({"targets": {"bearing": 5}}, {0: "listed targets", 1: "listed targets"}),
        ({"targets": 4, "min_separation": {"bearing": 20}}, {0: "above chance"}),
        (
            {"targets": 2, "min_separation": {"bearing": 10}, "powers_db": [0, -30]},
            {0: "unequal powers", 1: "unequal powers"},
        ),
    ],
)
def test_ziv_zakai_is_called_a_bound_only_where_it_is_one(codes, keys, faults):
    results = run(snr_db=[-60, 20], bound="ziv-zakai", **REGION, **keys)
    assert results.ziv_zakai_faults.to_dict() == faults
    assert any(code.startswith("ziv-zakai") for code in codes(results.notes)) == bool(faults)
    curve = figures(results, {"figures": "rmse_bearing"})["rmse_bearing"].axes[0].lines[-1]
    assert ("bound" in curve.get_label()) == (not faults)


def test_a_ziv_zakai_curve_that_rises_is_not_called_a_bound():
    keys = {"targets": 2, "min_separation": {"bearing": 0.01}, "snr_db": [-15, -10, -5]}
    results = run(bound="ziv-zakai", trials=200, **REGION, **keys)
    rises = results.summary.index[results.summary["rcrb_bearing"].diff() > 0]
    assert len(rises)
    assert set(rises) <= set(results.ziv_zakai_faults.index)


def test_the_cause_is_that_of_the_bound_that_was_passed():
    keys = {"targets": 3, "min_separation": {"bearing": 20}, "snr_db": -35}
    results = run(["music"], bound=["ziv-zakai", "stochastic"], **REGION, **keys)
    assert results.under_bound.tolist() == ["wide"]


def test_with_a_random_count_a_dominated_bound_is_quoted_as_in_the_summary(codes):
    results = run(targets={"between": [1, 4]}, trials=60, **REGION)
    root = results.summary["rcrb_bearing"].item()
    assert f"{float(f'{root:.3g}'):g}°" in codes(results.notes)["few-scenes-dominate"]


@pytest.mark.parametrize(("separation", "is_dominated"), [(0, True), (10, False)])
def test_a_bound_that_few_scenes_dominate_is_given_with_its_median(codes, separation, is_dominated):
    results = run(targets=3, min_separation={"bearing": separation}, trials=60, **REGION)
    median = np.sqrt(np.median(results.trials["crb_bearing"]))
    assert results.summary["median_rcrb_bearing"].item() == pytest.approx(median)
    assert (results.summary["rcrb_bearing"].item() > 2 * median) == is_dominated
    assert (f"{median:.3g}°" in codes(results.notes).get("few-scenes-dominate", "")) == is_dominated


def test_a_tie_between_curves_far_apart_gets_a_caution(codes):
    results = run(["esprit", "music"], targets={"bearing": [-1, 1]}, snr_db=20, trials=4)
    assert results.summary["verdict"].tolist() == ["tied", "tied"]
    assert "MUSIC" in codes(results.notes)["wide-tie"]


SNRS = pd.DataFrame({"snr_db": [20, -20, -10, 0, 10]})
GRID = pd.DataFrame({"snr_db": [0, 5, 10] * 2, "n_targets": [1] * 3 + [2] * 3})
SWEEPS = pd.DataFrame({"coupling": [0, 0.1, 0.2, 0, 0], "gain_error": [0, 0, 0, 1, 2]})


@pytest.mark.parametrize(
    ("points", "chosen", "text"),
    [
        (SNRS, [0, 2, 3, 4], "from -10 to 20 dB"),
        (SNRS, [0, 1, 3, 4], "at -20 dB and from 0 to 20 dB"),
        (SNRS, [0, 1], "at -20 and 20 dB"),
        (GRID, [0, 1, 2, 5], "from 0 to 10 dB with Q = 1, and at 10 dB with Q = 2"),
        (SWEEPS, [0, 1, 2, 3], "from coupling = 0 to 0.2, and at gain_error = 0 and 1"),
    ],
)
def test_ranges_hold_the_chosen_points_and_no_other(points, chosen, text):
    assert at_points(points.loc[chosen], points).strip() == text
