"""A study's `search`."""

import shutil

import numpy as np
import pytest

from copulse.comparisons import Study, combine_results, replay, run_study
from copulse.models import InputError, Radar, load_recording
from copulse.reports import write_report

LINE = Radar(8, 1, 1, arms=1, name="ULA")
KEYS = {"radars": [LINE], "targets": {"bearing": [5]}, "snr_db": -30, "snapshots": 10, "trials": 12}
SECTOR = {"bearing": [-20, 20]}


def keeps_to_it(observation, n_targets):
    return {"bearing": observation.search["bearing"][1]}


def strays(observation, n_targets):
    return {"bearing": 21}


def test_the_report_names_those_that_do_not_keep_to_it(here, codes):
    estimators = ["music", "root-music", keeps_to_it, strays]
    results = run_study(Study(**KEYS, estimators=estimators, search=SECTOR), "out")
    errors = results.summary.set_index("estimator")["rmse_bearing"]
    assert errors["music"] < 25 < errors["root-music"]
    assert errors["keeps_to_it"] == pytest.approx(15)
    note = codes(results.notes)["search-ignored"]
    assert "Root-MUSIC, strays." in note
    assert "keeps_to_it" not in note
    assert "targets-outside-search" not in codes(results.notes)
    page = write_report(results, style={"figures": "hit_rate"}).read_text("utf-8")
    assert "bearing from -20 to 20°" in page
    assert replay("out", results.trials.iloc[0]).search == {"bearing": (-20, 20)}


def test_a_method_without_a_search_is_named_even_if_it_stays_inside(codes):
    keys = KEYS | {"snr_db": 30, "estimators": ["esprit", "ml"], "search": SECTOR}
    assert "limit ESPRIT." in codes(run_study(Study(**keys)).notes)["search-ignored"]


@pytest.mark.parametrize(
    ("radar", "targets", "search"),
    [
        (LINE, {"bearing": 5}, SECTOR),
        (
            Radar(4, 1, 1),
            {"elevation": 30, "azimuth": 0},
            {"elevation": [20, 40], "azimuth": [-20, 30]},
        ),
    ],
)
def test_the_blind_guess_keeps_to_it(radar, targets, search):
    keys = KEYS | {"radars": [radar], "targets": targets, "trials": 60, "snr_db": -60}
    row = run_study(Study(**keys, estimators=["bartlett"], search=search)).summary.iloc[0]
    name = next(iter(search))
    assert row[f"blind_rmse_{name}"] == pytest.approx(row[f"rmse_{name}"], rel=0.5)
    assert row["beats_blind"] == 0


def test_it_may_be_swept_and_warns_of_targets_outside(codes):
    keys = KEYS | {"estimators": ["ml"], "snr_db": 30, "vary": {"w": [3, 30]}}
    results = run_study(Study(**keys, search={"bearing": ["-w", "w"]}))
    assert results.summary["rmse_bearing"].tolist() == pytest.approx([2, 0], abs=0.1)
    assert "at w = 3," in codes(results.notes)["targets-outside-search"]


def test_another_sector_makes_new_fits_on_the_same_data(here, fits_made, codes):
    keys = KEYS | {"estimators": ["music"], "trials": 3}
    assert fits_made(keys) == 3
    shutil.copytree("out", "whole")
    assert fits_made(keys | {"search": SECTOR}) == 3
    assert fits_made(keys | {"search": {"Bearing": np.array([-20, 20])}}) == 0
    assert Study.load("out/resolved_study.toml").conditions[0].search == {"bearing": (-20, 20)}
    both = combine_results(["whole", "out"])
    assert len(both.summary) == 2
    assert "paired" in codes(both.notes)


def test_a_replayed_trial_is_saved_with_it(cli, fits_made):
    fits_made(KEYS | {"estimators": ["music"], "trials": 1, "search": SECTOR})
    assert cli("replay", "out", "--trial", 0, "--save", "trial.mat")[0] == 0
    assert load_recording("trial.mat").search == {"bearing": (-20, 20)}


def test_on_an_array_model(array_models, codes):
    keys = {"radars": [array_models["circle"][0]], "targets": {"azimuth": [-170]}, "trials": 6}
    study = Study(**keys, estimators=["music", "ml"], snr_db=-30, search={"azimuth": [170, 210]})
    results = run_study(study)
    assert results.summary["rmse_azimuth"].max() <= 20
    assert results.summary["blind_rmse_azimuth"].max() <= 20
    assert not {"search-ignored", "targets-outside-search"} & codes(results.notes).keys()


def test_an_rmse_that_the_edge_puts_under_the_bound_is_explained(codes):
    keys = KEYS | {"estimators": ["music"], "snr_db": 10, "snapshots": 100, "search": SECTOR}
    inside = run_study(Study(**keys))
    assert "at-search-edge" not in codes(inside.notes)
    on_edge = run_study(Study(**keys | {"targets": {"bearing": [-20, 20]}, "trials": 300}))
    assert "MUSIC" in codes(on_edge.notes)["at-search-edge"]
    assert on_edge.under_bound.tolist() == ["sector"]


def test_a_whole_period_has_no_edge(codes):
    def north(observation, n_targets):
        return {"elevation": 30, "azimuth": 0}

    keys = {"radars": [Radar(4, 1, 1)], "targets": [[30, 0, 0, 0]], "estimators": [north]}
    for greatest, has_edge in ((360, False), (350, True)):
        results = run_study(Study(**keys, trials=1, search={"azimuth": [0, greatest]}))
        assert ("at-search-edge" in codes(results.notes)) == has_edge


def test_a_bound_that_does_not_apply_is_named_before_the_edge():
    results = run_study(Study(**KEYS | {"estimators": ["music"], "search": {"bearing": [2, 8]}}))
    assert results.under_bound.tolist() == ["wide"]


def test_each_radar_gets_the_limits_that_it_measures():
    radars = [LINE, Radar(8, 4, 1, arms=1)]
    keys = {"estimators": ["ml"], "targets": 1, "search": SECTOR | {"range": [0, 900]}}
    searches = [set(own.search) for own in Study(radars=radars, **keys).conditions]
    assert searches == [{"bearing"}, {"bearing", "range"}]
    with pytest.raises(InputError, match=r"search: no radar .* range"):
        Study(radars=[LINE], **keys)
