import numpy as np
import pandas as pd
import pytest

from copulse.comparisons import Study, combine_results, run_study
from copulse.comparisons.analysis.statistics import ratio_interval
from copulse.comparisons.ranking import Ranking
from copulse.models import InputError, Radar, Scene, root_crb
from copulse.reports.sections.answer import answer_section

LINE = {"name": "Line", "sensors": 8, "offsets": 1, "pulses": 1, "arms": 1}
ON_A_LINE = {"radars": [LINE], "estimators": ["ml"], "targets": {"bearing": [-25, 40]}, "trials": 5}


@pytest.mark.parametrize("bound", ["paper", "stochastic"])
def test_rmse_in_degrees_against_the_chosen_bound(line, bound):
    results = run_study(Study(**ON_A_LINE, bound=bound, correlation=0.5))
    row = results.summary.iloc[0]
    found = np.sort(np.degrees(np.arcsin(np.stack(results.trials["cosines"].tolist())[:, ::2])))
    roots = root_crb(
        line(8), Scene(ON_A_LINE["targets"]), 10, bound=bound, correlation=0.5, parameters="bearing"
    )
    assert row["rmse_bearing"] == pytest.approx(np.sqrt(np.mean((found - [-25, 40]) ** 2)))
    assert row["rcrb_bearing"] == pytest.approx(np.sqrt(np.mean(roots**2)))
    assert row["bound"] == bound
    assert results.judged == ["bearing"]


@pytest.mark.parametrize(
    "wrong",
    ["found[:] = [60, -90, 1000, 50]", "found[:] = [np.nan, np.nan, 1000, 50]"],
    ids=["90° off", "no bearing"],
)
def test_a_wrong_direction_loses_on_a_line(small_study, user_file, wrong):
    keys = {
        "radars": [LINE | {"offsets": 4, "pulses": 4}],
        "targets": [[30, 90, 1000, 50]],
        "trials": 8,
    }
    results = run_study(Study(**small_study | keys | {"estimators": [user_file(wrong), "ccing"]}))
    assert results.summary[["hit_rate", "resolution", "rmse_range"]].iloc[0].tolist() == [0, 0, 0]
    assert results.summary["verdict"].tolist() == ["worse", "best"]


def test_one_point_twice_neither_resolves_nor_wins(codes, small_study, user_file):
    keys = {"radars": ["C-Cube"], "targets": [[30, 20, 1000, 100]], "separation": {"elevation": 3}}
    keys |= {
        "estimators": [user_file("found[:] = [31.4, 20, 1000, 100]"), "ml"],
        "snr_db": [20, 30],
    }
    results = run_study(Study(**small_study | keys | {"trials": 8}))
    assert results.summary["resolution"].tolist() == [0, 0, 1, 1]
    assert results.summary[["hit_rate", "resolved"]].eq(1).all(axis=None)
    section = answer_section(results)
    assert results.summary["verdict"].tolist() == ["worse", "worse", "best", "best"]
    assert "targets-too-close" in codes(section.cautions)


def test_leaving_out_a_hard_target_cannot_win(small_study, user_file, two_targets):
    keys = {"targets": two_targets.targets, "trials": 8}
    keys |= {"estimators": [user_file("found[:] = [[10, 5, 1000, 100], [np.nan] * 4]"), "ml"]}
    assert run_study(Study(**small_study | keys)).summary["verdict"].tolist() == ["worse", "best"]


@pytest.mark.parametrize(("elevation", "judged"), [([0, 90], "u_x"), ([20, 70], "azimuth")])
def test_cosines_rank_scenes_near_the_poles(small_study, elevation, judged):
    results = run_study(Study(**small_study | {"targets": 1, "region": {"elevation": elevation}}))
    assert judged in results.judged
    assert len(results.judged) == 4
    assert results.overview()["worst_gap"].item() >= results.summary[f"gap_{judged}"].item()


def test_separation_adds_a_twin_of_a_random_target():
    keys = {"targets": 1, "region": {"bearing": [-89, 89]}, "separation": {"bearing": "20:30:50"}}
    trials = run_study(Study(**ON_A_LINE | keys | {"trials": 8})).trials
    truth = np.stack(trials["truth"].tolist()).reshape(-1, 2, 4)
    bearings = truth[..., 0] * np.sign(truth[..., 1])
    assert np.ptp(bearings, axis=1) == pytest.approx(trials["separation"].to_numpy())


def test_any_number_can_be_varied_and_the_resolved_study_runs_as_it_is(fits_made, here, line):
    radars = [LINE | {"name": "Nested", "sensors": "nested(count=n)"}, LINE]
    keys = ON_A_LINE | {
        "radars": radars,
        "powers_db": ["-ratio", 0],
        "vary": {"n": "4:2:6", "ratio": [0, 20]},
    }
    assert fits_made(keys) == 5 * (4 + 2)  # the radar without a variable is not fitted twice
    results = run_study(
        "out/resolved_study.toml", "out", progress=lambda _, total: 1 / (total == 0)
    )
    row = results.summary.set_index(["radar", "n", "ratio"]).loc["Nested", 6, 20]
    scene = Scene(ON_A_LINE["targets"], [0.01, 1])
    bound = root_crb(line("nested(count=6)"), scene, 10, parameters="bearing")
    assert row["weak_rcrb_bearing"] == pytest.approx(bound[0, 0])
    assert row["weak_rmse_bearing"] > row["rmse_bearing"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"radars": ["C-Cube"]}, "C-Cube observes range and elevation and azimuth and velocity"),
        ({"targets": {"bearing": [1, 2], "range": [1, 2, 3]}}, "one for each target"),
        ({"targets": {"bearing": 95}}, "-90 to 90"),
        ({"separation": {"bearing": 130}}, "out of view"),
        ({"separation": {"bearing": 1, "range": 1}}, "name one parameter"),
        ({"vary": {"n": [1, 2]}}, "nothing uses n"),
        ({"vary": {"snr_db": [1, 2]}}, "a key of its own"),
        ({"bound": "stochastc"}, "Did you mean 'stochastic'"),
        ({"snr_db": "0:0:5"}, "start:step:stop"),
    ],
)
def test_mistakes(change, complaint):
    with pytest.raises(InputError, match=complaint):
        Study(**ON_A_LINE | change)


@pytest.mark.parametrize(
    ("change", "note", "estimators"),
    [
        ({"bound": "deterministic"}, "paired", ["ml", "music"]),
        ({}, "paired", ["ml", "music"]),
        ({"seed": 1}, "different-seeds", ["ml", "ml [b]", "music"]),
        ({"targets": {"bearing": 9}}, "different-scenes", ["ml", "music"]),
    ],
)
def test_folders_are_paired_only_where_they_saw_the_same_data(here, change, note, estimators):
    alone = run_study(Study(**ON_A_LINE), "a")
    run_study(Study(**ON_A_LINE | {"estimators": ["ml", "music"]} | change), "b")
    both = combine_results(["a", "b"])
    assert both.notes[0].code == note
    assert list(both.estimators) == estimators
    pd.testing.assert_series_equal(
        *(results.summary.iloc[0].drop(["radar", "verdict"]) for results in (both, alone))
    )
    if "targets" not in change:
        assert both.summary["rcrb_bearing"].to_numpy() == pytest.approx(
            alone.summary["rcrb_bearing"].item()
        )
        ranking = Ranking(both.summary, both.trials, [])
        pairs = ranking.pairs(0, len(both.summary) - 1, both.trials["verdict_loss"])
        ratio = ratio_interval(pairs.first[:, None], pairs.second[:, None])
        widest = ratio.high / ratio.low
        assert (widest > 1.5) == ("seed" in change)


def test_radars_of_one_name_are_one_only_if_they_are_alike_at_every_size(codes, here):
    sensors = {"a": "uniform(n)", "b": "nested(count=n)", "c": "nested(count=n)", "d": "n"}
    for folder, positions in sensors.items():
        keys = {"radars": [LINE | {"sensors": positions}], "vary": {"n": [6, 8]}, "trials": 1}
        keys["estimators"] = [{"name": "bartlett", "label": folder}]
        run_study(Study(**ON_A_LINE | keys), folder, jobs=1)
    both = combine_results(list(sensors))
    radars = dict(zip(both.summary["estimator"], both.summary["radar"], strict=True))
    assert radars == {"a": "Line", "b": "Line [b]", "c": "Line [b]", "d": "Line"}
    assert "separate-runs" in codes(both.notes)


@pytest.mark.parametrize(
    ("bound", "bearing", "noted"),
    [("paper", 1, True), ("paper", 40, False), ("uncorrelated", 1, False)],
)
def test_the_papers_bound_is_flagged_for_close_targets(codes, bound, bearing, noted):
    radar, targets = Radar(8, 1, 1, arms=1), {"bearing": [0, bearing]}
    study = Study(radars=[radar], estimators=["music"], targets=targets, bound=bound, trials=1)
    assert ("bound-assumes-known-powers" in codes(run_study(study, jobs=1).notes)) == noted
