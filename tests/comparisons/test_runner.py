import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from copulse.comparisons import Study, profile_estimators, run_study
from copulse.estimators import CCing, Estimator
from copulse.models import InputError, Radar, Scene, root_crb


def numbers(results):
    frame = results.summary.sort_values(["radar", "estimator", "snr_db"], ignore_index=True)
    return frame.filter(regex="^(?!fit_seconds|total_seconds)")


def test_a_study_too_large_for_memory_is_refused(small_study, tmp_path):
    with pytest.raises(InputError, match=r"needs about .* TiB"):
        run_study(Study(**small_study | {"trials": 10**12}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.workers
def test_results_depend_on_neither_jobs_nor_order(small_study, user_file):
    randomised = user_file("found += np.random.rand()")
    keys = small_study | {"targets": 2, "trials": 9}
    lists = {
        "radars": ["U-U", *keys["radars"]],
        "estimators": ["ml", randomised, "sr-parafac"],
        "snr_db": [0, 9],
    }
    forward = run_study(Study(**keys | lists), jobs=1)
    backward = run_study(Study(**keys | {key: value[::-1] for key, value in lists.items()}), jobs=2)
    pd.testing.assert_frame_equal(numbers(forward), numbers(backward), check_exact=True)
    scenes = forward.trials.groupby("trial")["truth"].agg(lambda rows: len(set(map(tuple, rows))))
    assert scenes.eq(1).all()
    assert not numbers(run_study(Study(**keys | lists | {"seed": 1}))).equals(numbers(forward))


@pytest.mark.workers
def test_summary_follows_its_definitions(small_study, two_targets):
    keys = {"radars": ["C-C"], "estimators": ["ccing", "ml"], "targets": two_targets.targets}
    results = run_study(Study(**small_study | keys))
    ccing, ml = results.summary.to_dict("records")
    found = np.stack(results.trials.query("estimator == 'ml'")["estimates"].tolist()).reshape(
        -1, 2, 4
    )
    squares = (np.sort(found[..., 3]) - [100, 250]) ** 2
    bound = root_crb(Radar.named("C-C"), two_targets, 10, 10)[:, 3]
    assert ml["rmse_velocity"] == pytest.approx(np.sqrt(squares.mean()))
    assert ml["paper_rmse_velocity"] == pytest.approx(np.sqrt(squares.mean(axis=1)).mean())
    assert ml["gap_velocity"] == pytest.approx(np.sqrt(squares.mean() / np.mean(bound**2)))
    assert np.isnan([ml["rmse_range"], ml["rcrb_range"]]).all()
    assert ml["total_seconds"] == ml["fit_seconds"]
    assert ccing["total_seconds"] > ccing["fit_seconds"]
    assert results.trials["threads"].eq(1).all()


def test_skips_show_their_reason(small_study):
    radars = ["U-Cube", {"sensors": 3, "offsets": "logarithmic(4)", "pulses": 3}]
    keys = {"radars": radars, "estimators": ["ccing", "ml"], "targets": 11, "trials": 1}
    summary = run_study(Study(**small_study | keys)).summary
    assert summary["skips"].tolist() == [1, 0, 1, 0]
    assert "at most 10 targets" in summary["note"][0]
    assert "no contiguous lags" in summary["note"][2]
    assert np.isnan(summary["hit_rate"][0])


def test_detection_scores_missed_targets(small_study):
    summary = run_study(
        Study(**small_study | {"detect_targets": True, "snr_db": [-60, 40]})
    ).summary
    assert summary[["missed", "false", "count_correct", "failures"]].to_numpy().tolist() == [
        [1, 0, 0, 0],
        [0, 0, 1, 0],
    ]
    assert summary["gospa"][0] == pytest.approx(0.5**0.5)


def test_parameters_and_imperfections_sweep(codes, small_study, user_file):
    keys = {
        "estimators": [{"name": user_file(), "bias": [0, 50]}],
        "snr_db": 60,
        "sweeps": [{"phase_error": [0, 20]}, {"coupling": [0, True]}],
    }
    results = run_study(Study(**small_study | keys))
    rows = results.summary.set_index(["param_bias", "phase_error", "coupling"])
    assert len(rows) == 6
    assert rows["rmse_range"][50, 0, 0] == pytest.approx(50, abs=1)
    assert (
        min(rows["rmse_azimuth"][0, 20, 0], rows["rmse_azimuth"][0, 0, 0.3])
        > 10 * rows["rmse_azimuth"][0, 0, 0]
    )
    assert "imperfect-data" in codes(results.notes)


@pytest.mark.workers
def test_classes_and_instances_from_python(small_study, tmp_path):
    def study(offset):
        class Local(Estimator):
            def estimate(self, observation, n_targets):
                return Scene(small_study["targets"]).targets + offset

        return Study(**small_study | {"estimators": [Local, CCing(basis="literal")]})

    keys = [[entrant.key for entrant in study(offset).entrants] for offset in (1, 1, 2)]
    assert keys[0] == keys[1] != keys[2]
    summary = run_study(study(1)).summary
    assert summary["estimator"].tolist() == ["Local", "ccing (basis=literal)"]
    assert summary["rmse_range"][0] == 1


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raise KeyError('oops')", "mine.py"),
        ("sys.exit(3)", "SystemExit"),
        ("found[0, 0] = np.nan", "NaN"),
        ("found = found[:, :3]", "shape"),
        ("observation.samples[:] = 0", "read-only"),
        ("observation.coarray.tensor[:] = 0", "read-only"),
        ("x = observation.samples; x.setflags(write=True); np.conj(x, out=x)", "shared data"),
    ],
)
def test_a_faulty_estimator_costs_only_its_own_trials(small_study, user_file, fault, message):
    keys = small_study | {"estimators": ["ccing", "ml"]}
    results = run_study(Study(**keys | {"estimators": [user_file(fault), "ccing", "ml"]}), jobs=1)
    assert results.summary[["failures", "hit_rate"]].iloc[0].tolist() == [4, 0]
    assert message in results.trials["message"][0]
    pd.testing.assert_frame_equal(
        numbers(results)[1:].reset_index(drop=True), numbers(run_study(Study(**keys), jobs=1))
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("10 ** 10 ** int(10 + self.bias)", "time limit of 1 s"),
        ("(os.name == 'nt' or os.fork()) and os._exit(7); time.sleep(99)", "exit code 7"),
    ],
)
@pytest.mark.workers
def test_hangs_and_crashes_are_contained(small_study, user_file, fault, message):
    keys = {"estimators": [user_file(fault), "ccing"], "trials": 1, "time_limit": 1}
    summary = run_study(Study(**small_study | keys), jobs=1).summary
    assert summary["failures"].tolist() == [1, 0]
    assert message in summary["note"][0]


def test_profile(user_file):
    slow = user_file("with self.stage('nap'):\n    ballast = np.ones(2**20); time.sleep(0.02)")
    profile = profile_estimators([slow, "ccing"], "targets", [1, 2, 15], repeats=2, snapshots=5)
    timings = profile.timings.set_index(["estimator", "targets"])
    assert timings.loc[("Mine", 1), "stage_nap"] >= 0.02
    assert timings.loc[("Mine", 1), "peak_bytes"] > 2**23 > timings.loc[("ccing", 1), "peak_bytes"]
    assert (
        timings.loc[("ccing", 2), ["stage_coarray", "stage_decomposition", "stage_pairing"]]
        .gt(0)
        .all()
    )
    assert timings.loc[("ccing", 15), "note"].startswith("skipped: CCing can estimate at most 14")
    assert profile.hottest["function"].str.contains("sleep").any()
    assert profile.growth["estimator"].tolist() == ["Mine", "ccing"]


def test_the_bound_is_pooled_over_the_targets_that_were_found(small_study, two_targets):
    keys = {"radars": ["C-Cube"], "estimators": ["ml"], "targets": two_targets.targets}
    keys |= {"powers": [1, 1e-4], "snr_db": 0, "detect_targets": True}
    (row,) = run_study(Study(**small_study | keys)).summary.to_dict("records")
    bound = root_crb(Radar.named("C-Cube"), Scene(two_targets.targets, [1, 1e-4]), 0, 10)
    assert row["missed"] == pytest.approx(1)
    assert row["rcrb_range"] == pytest.approx(bound[0, 2])


def test_functions_as_parameters_get_their_own_rows(small_study, user_file):
    variants = [
        {"name": user_file(), "label": f"by {by}", "bias": lambda by=by: by} for by in (0, 5)
    ]
    study = Study(**small_study | {"estimators": variants})
    assert study.entrants[0].key != study.entrants[1].key
    assert not study.fits_in_a_file


@pytest.mark.workers
def test_a_sweep_over_functions_runs(ula_study):
    entry = {
        "name": lambda observation, n, rule: {"bearing": rule()},
        "rule": [lambda: 1, lambda: 2],
    }
    summary = run_study(Study(**ula_study, estimators=[entry]), jobs=1).summary
    assert summary["rmse_bearing"].tolist() == pytest.approx([1, 2])


def test_positions_with_a_common_step_wrap_sooner(small_study):
    keys = {
        "radars": [{"sensors": 4, "offsets": [0, 2, 4, 6], "pulses": [0, 3, 6]}],
        "estimators": ["ml"],
    }
    found = np.stack(run_study(Study(**small_study | keys)).trials["estimates"].tolist())
    assert np.abs(found - small_study["targets"]).max() < 20


def test_a_users_file_may_be_called_profile(write):
    write("profile.py", "print('a range profile')")
    subprocess.run([sys.executable, "-c", "import copulse.comparisons"], check=True)
