import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from copulse.comparisons import Study, combine_results, load_profile, load_results, run_study
from copulse.estimators import MaximumLikelihood
from copulse.models import InputError, Observation, Radar, load_recording, load_truth
from copulse.reports import figures

FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
FORMAT_3 = Path(__file__).parent / "format_3"
FORMAT_4 = Path(__file__).parent / "format_4"
FORMAT_5 = Path(__file__).parent / "format_5"
PROFILE_1 = Path(__file__).parent / "profile_1"


@pytest.mark.parametrize("name", ["results", "one_arm"])
def test_result_folders_in_format_1_open_with_their_numbers(codes, here, name):
    shutil.copytree(FORMAT_1 / name, here / "old")
    stored = pd.read_csv("old/summary.csv")
    results = load_results("old")
    assert list(results.summary)[: len(stored.columns)] == list(stored)
    stored = stored.drop(columns=["note", *stored.filter(regex="_(low|high)$")])  # corrected since
    # So is the matching behind the RMSE, where some target is missed.
    rematched = stored["hit_rate"] < 1, stored.filter(regex="^(rmse|gap|paper_rmse)_").columns
    stored.loc[rematched] = results.summary.loc[rematched]
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert len(Study.load("old/resolved_study.toml").cells()) == len(stored)
    assert ("direction-not-stored" in codes(results.notes)) == (name == "one_arm")
    assert results.bound == "paper"


def test_a_folder_in_format_1_is_redrawn_and_carried_on(here, cli):
    shutil.copytree(FORMAT_1 / "one_arm", here / "old")
    assert cli("report", "old")[0] == 0
    assert "direction was not scored" in (here / "old/report.html").read_text("utf-8")
    results = run_study("old/resolved_study.toml", "old")
    assert 0 < results.summary["rmse_bearing"].item() < 1
    assert not results.notes


def test_observations_in_format_1_open_and_newer_folders_are_refused(here):
    shutil.copytree(FORMAT_1, here / "old")
    for name in ("old/scene.npz", "old/scene.mat"):
        assert load_recording(name).samples.shape == (2, 3, 3, 5)
        assert load_truth(name)[1].targets.tolist() == [[30, 20, 1000, 100]]

    manifest = here / "old/results/copulse.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    with pytest.raises(InputError, match="upgrade copulse"):
        load_results("old/results")


@pytest.mark.parametrize(("name", "bound"), [("results", "uncorrelated"), ("random", "stochastic")])
def test_result_folders_in_format_2_open_with_their_numbers(here, name, bound):
    shutil.copytree(FORMAT_2 / name, here / "old")
    stored = pd.read_csv("old/summary.csv")
    results = load_results("old")
    assert list(results.summary)[: len(stored.columns)] == list(stored)
    stored = stored.drop(columns="note")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert results.bound == bound
    assert len(Study.load("old/resolved_study.toml").cells()) == len(stored)


def test_a_folder_in_format_2_is_redrawn_and_carried_on(here, cli):
    shutil.copytree(FORMAT_2 / "random", here / "old")
    stored = pd.read_csv("old/summary.csv")
    assert cli("report", "old")[0] == 0
    results = run_study(Study.load("old/resolved_study.toml"), "old")
    for column in ("rmse_bearing", "rcrb_bearing"):
        assert results.summary[column].tolist() == pytest.approx(stored[column].tolist(), rel=1e-4)


@pytest.mark.parametrize("name", ["planar.npz", "planar.mat"])
def test_observations_in_format_2_keep_their_positions_and_delays(name):
    observation = load_recording(FORMAT_2 / name)
    sensors, delays = [[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0.5, 0.5]
    assert observation.radar.key == Radar(sensors, 3, 3, delays=delays).key
    found = MaximumLikelihood(1).fit(observation).targets_
    assert found[0] == pytest.approx([30, 20, 1000, 100], rel=0.02)


def test_a_result_folder_in_format_3_opens_with_its_conventions_and_bounds(here):
    shutil.copytree(FORMAT_3 / "results", here / "old")
    stored = pd.read_csv("old/summary.csv").drop(columns="note")
    results = load_results("old")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert results.bounds == ["deterministic", "ziv-zakai"]
    assert results.snr_reference == "target"
    assert Study.load("old/resolved_study.toml").scenario.min_separation == {"bearing": 15}


def test_a_folder_of_recordings_in_format_3_opens_without_its_files(here):
    shutil.copytree(FORMAT_3 / "recorded", here / "old")
    stored = pd.read_csv("old/summary.csv").dropna(axis="columns", how="all")
    results = load_results("old")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert results.trials.groupby("file")["frame"].agg(list).tolist() == [[1, 2]] * 4


@pytest.mark.parametrize("name", ["transmitters.npz", "transmitters.mat"])
def test_observations_in_format_3_keep_their_transmitters(name):
    observation = load_recording(FORMAT_3 / name)
    assert observation.radar == Radar(3, 3, 2, transmitters=[[0, 0], [2, 1], [5, 0]])
    found = MaximumLikelihood(1).fit(observation).targets_
    assert found[0] == pytest.approx([30, 20, 1000, 100], rel=0.02)


def test_a_folder_of_users_code_in_format_3_opens_and_is_carried_on(here):
    shutil.copytree(FORMAT_3 / "own_code", here, dirs_exist_ok=True)
    stored = pd.read_csv("results/summary.csv").dropna(axis="columns", how="all")
    opened = load_results("results").summary
    pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)
    resumed = run_study("study.toml", "results", jobs=1).summary
    assert resumed["rmse_bearing"].tolist() == pytest.approx(stored["rmse_bearing"].tolist())


def test_format_3_shows_only_the_rows_of_the_last_prepared_state(here):
    shutil.copytree(FORMAT_3 / "own_code/results", here / "old")
    (part,) = here.glob("old/store/*.parquet")
    rows = pd.read_parquet(part)
    earlier = rows["prepared_state"].notna() & (rows["trial"] == 0)
    rows.loc[earlier, "prepared_state"] += "0"
    rows.sort_values("trial").to_parquet(part, schema=pq.read_schema(part), index=False)
    assert load_results("old").summary["trials"].tolist() == [4, 4, 4, 4, 5, 5]


def test_a_style_in_format_1_is_applied():
    results = load_results(FORMAT_3 / "own_code/results")
    (figure,) = figures(results, FORMAT_3 / "own_code/style.toml").values()
    assert figure.axes[0].lines[0].get_label() == "Baseline"


def test_a_folder_in_format_4_opens_without_its_code():
    stored = pd.read_csv(FORMAT_4 / "results/summary.csv").dropna(axis="columns", how="all")
    opened = load_results(FORMAT_4 / "results").summary
    pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


def test_a_folder_of_an_array_model_opens_without_its_code():
    stored = pd.read_csv(FORMAT_4 / "array_model/summary.csv").dropna(axis="columns", how="all")
    results = load_results(FORMAT_4 / "array_model")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)


def test_an_observation_in_format_4_keeps_its_parameters(array_models):
    with np.load(FORMAT_4 / "array_model.npz") as saved:
        assert (saved["copulse_format"], saved["parameters"]) == (4, "angle,range")
        observation = Observation(array_models["near_field"][0], saved["samples"])
        assert MaximumLikelihood(1).fit(observation).targets_ == pytest.approx(
            saved["targets"], 0.01
        )
    with pytest.raises(InputError, match="ArrayModel"):
        load_recording(FORMAT_4 / "array_model.npz")


@pytest.mark.parametrize("name", ["results", "bounds_only"])
def test_folders_in_format_5_open_without_their_functions(here, name):
    shutil.copytree(FORMAT_5 / name, here / "old")
    stored = pd.read_csv("old/summary.csv").dropna(axis="columns", how="all")
    stored = stored.drop(columns="note", errors="ignore")  # wording may change
    assert "rcrb_bearing_flat" in stored
    opened = load_results("old").summary
    pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


@pytest.mark.parametrize("name", ["search.npz", "search.mat"])
def test_observations_in_format_5_keep_their_search_sector(name):
    assert load_recording(FORMAT_5 / name).search == {"bearing": (-60, 60)}


def test_folders_in_old_and_new_formats_are_combined(here):
    shutil.copytree(FORMAT_2 / "random", here / "old")
    run_study("old/resolved_study.toml", "new")
    assert len(combine_results(["old", "new"]).summary) == 2 * len(load_results("old").summary)


def test_a_profile_in_format_1_opens_with_its_numbers():
    profile = load_profile(PROFILE_1)
    stored = pd.read_csv(PROFILE_1 / "profile.csv").select_dtypes("number").dropna(axis=1)
    pd.testing.assert_frame_equal(profile.timings[stored.columns], stored, check_dtype=False)
    assert profile.growth["radar"].tolist() == ["U-Cube", "C-Cube"]
    assert profile.notes[0].code == "uniform-at-this-size"
