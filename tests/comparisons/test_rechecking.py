"""Stored rows are reused only if some of their trials give the same estimates again."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import tomli_w

from copulse.comparisons import Study, combine_results, load_results, run_study
from copulse.models import CopulseWarning, Scene, simulate

READ = "float(open('weights.txt').read())"


@pytest.fixture
def method(write, ula_study):
    """Write an estimator that answers with this expression; gives the keys of its study."""

    def write_method(answer, at_top="", in_prepare="pass"):
        code = f"""
            import os, time
            import numpy as np
            from copulse.estimators import Estimator
            {at_top}
            class Mine(Estimator):
                def prepare(self, radar):
                    {in_prepare}
                def estimate(self, observation, n_targets):
                    open("calls", "a").write(".")
                    return {{"bearing": {answer}}}
        """
        write("mine.py", code)
        write("weights.txt", 1)
        return ula_study | {"estimators": ["mine.py:Mine", "esprit"]}

    return write_method


def error(folder="out"):
    return round(load_results(folder).summary["rmse_bearing"][0], 6)


@pytest.mark.parametrize(
    "parts",
    [
        {"answer": READ},
        {"answer": "W", "at_top": f"W = {READ}"},
        {"answer": "self.w_", "in_prepare": f"self.w_ = {READ}"},
        {"answer": "float(os.environ['WEIGHT'])"},
    ],
)
@pytest.mark.workers
def test_what_no_key_covers_is_noticed(warns, method, fits_made, write, monkeypatch, parts):
    monkeypatch.setenv("WEIGHT", "1")
    keys = method(**parts)
    fits_made(keys)
    write("weights.txt", 1.001)
    monkeypatch.setenv("WEIGHT", "1.001")
    with warns("estimates-changed", match="Mine"):
        assert fits_made(keys) == 4
    assert error() == 1.001
    (replaced,) = Path("out/store/replaced").iterdir()
    assert len(pd.read_parquet(replaced)) == 4


def test_an_unchanged_study_keeps_its_rows_for_a_few_fits(method, fits_made):
    keys = method("np.random.rand()", in_prepare="self.trained_at_ = time.time()")
    keys |= {"trials": 50, "snr_db": [0, 10]}
    fits_made(keys)
    stored = load_results("out").trials
    Path("calls").unlink()
    with warnings.catch_warnings(action="error", category=CopulseWarning):
        assert fits_made(keys) == 0
    assert len(Path("calls").read_text()) == 4 + 1  # and a warm-up
    pd.testing.assert_frame_equal(load_results("out").trials, stored)


def test_a_change_at_one_sweep_point_is_noticed(warns, method, fits_made, write):
    keys = method(f"{READ} if len(observation.samples) == 5 else 0") | {"snapshots": "2:1:8"}
    fits_made(keys)
    write("weights.txt", 2)
    with warns("estimates-changed"):
        assert fits_made(keys) == 4 * 7


def test_a_difference_of_rounding_is_no_change(method, fits_made, write):
    keys = method(READ)
    fits_made(keys)
    write("weights.txt", 1 + 1e-7)
    assert fits_made(keys) == 0


@pytest.mark.parametrize(
    "parts",
    [
        {"answer": "np.random.default_rng().random()"},
        {"answer": "self.w_", "in_prepare": "self.w_ = np.random.default_rng().random()"},
        {"answer": "RNG.random()", "at_top": "RNG = np.random.default_rng(0)"},
    ],
)
def test_a_method_that_is_not_repeatable_keeps_its_rows_with_a_caution(
    codes, warns, method, fits_made, parts
):
    keys = method(**parts)
    fits_made(keys)
    with warns("not-repeatable", match="Mine"):
        assert fits_made(keys | {"trials": 6}) == 4
    assert "not-repeatable" in codes(load_results("out").notes)


def test_nor_does_one_lose_them_whose_answers_often_agree(warns, method, fits_made, write):
    """Its stored answer is 1. Of its later ones, only each twelfth is."""
    keys = method("1 if os.path.getsize('calls') % 12 == 0 or not os.path.exists('later') else 2")
    keys |= {"trials": 30}
    fits_made(keys)
    write("later", "")
    write("calls", "")
    with warns("not-repeatable", match="Mine"):
        assert fits_made(keys) == 0


@pytest.mark.workers
def test_code_that_a_process_can_import_only_once_is_checked_too(
    warns, method, fits_made, write, request
):
    request.addfinalizer(lambda: vars(np).pop("was_set_up"))
    keys = method(READ, at_top="assert not hasattr(np, 'was_set_up'); np.was_set_up = True")
    fits_made(keys)
    write("weights.txt", 9)
    with warns("estimates-changed"):
        assert fits_made(keys) == 4
    assert error() == 9


def test_a_method_that_now_fails_keeps_its_rows_with_a_caution(warns, method, fits_made):
    keys = method(READ)
    fits_made(keys)
    Path("weights.txt").unlink()
    with warns("now-fails", match="FileNotFoundError"):
        assert fits_made(keys) == 0
    assert error() == 1


@pytest.mark.workers
def test_old_and_new_rows_are_not_mixed_by_a_stop(method, fits_made, write):
    keys = method(READ) | {"trials": 40}
    fits_made(keys)
    write("weights.txt", 2)

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.warns(CopulseWarning), pytest.raises(KeyboardInterrupt):
        run_study(Study(**keys), "out", jobs=1, progress=stop)
    assert load_results("out").summary["trials"].tolist() == [1, 40]
    assert error() == 2


def test_fits_made_after_a_named_file_changed_are_not_reused(codes, ula_study, write, fits_made):
    write("m.py", "def m(observation, n, file): return {'bearing': float(open(file).read())}")
    write("weights.txt", 1)
    keys = ula_study | {"estimators": [{"name": "m.py:m", "file": "weights.txt"}]}
    results = run_study(Study(**keys), "out", jobs=1, progress=lambda *_: write("weights.txt", 1.0))
    assert "weights.txt" in codes(results.notes)["file-changed-during-run"]
    write("weights.txt", 1)
    assert fits_made(keys) == 4


def test_fresh_makes_every_fit_again(method, cli, fits_made, write, monkeypatch):
    monkeypatch.setattr("copulse.reports.write_report", lambda results: "no report")
    keys = method("np.random.default_rng().random()")
    fits_made(keys)
    first = load_results("out").trials
    write("study.toml", tomli_w.dumps(keys))
    assert cli("compare", "study.toml", "--out", "out", "--fresh", "--jobs", 1)[0] == 0
    second = load_results("out").trials
    assert len(second) == len(first)
    assert set(second["run"]).isdisjoint(first["run"])


def test_other_observations_outdate_even_an_estimator_that_ignores_them(
    warns, method, write, fits_made
):
    model = f"""
        def model(radar, scene, snr_db, snapshots, rng):
            return radar.steering({{"bearing": [{READ}] * snapshots}}).T
    """
    write("model.py", model)
    keys = method("7") | {"simulator": "model.py:model"}
    assert [fits_made(keys), fits_made(keys)] == [8, 0]
    write("weights.txt", 2)
    with warns("samples-changed"):
        assert fits_made(keys) == 8


def test_a_simulator_that_is_not_repeatable_keeps_its_rows(warns, ula_study, write, fits_made):
    model = """
        import numpy as np
        BEARING = np.random.default_rng().uniform(10, 50)
        def model(radar, scene, snr_db, snapshots, rng):
            return radar.steering({"bearing": [BEARING] * snapshots}).T
    """
    write("model.py", model)
    keys = ula_study | {"estimators": ["esprit"], "simulator": "model.py:model"}
    fits_made(keys)
    with warns("simulator-not-repeatable"):
        assert fits_made(keys) == 0


def test_samples_behind_a_link_are_fitted_again_when_they_change(line, write, fits_made):
    def record(number, bearing):
        with h5py.File(f"data{number}.h5", "w") as file:
            file["cube"] = simulate(line(4), Scene({"bearing": bearing}), 60, 6, 0).samples[:, 0, 0]

    for number in range(6):
        record(number, 0)
        with h5py.File(f"take{number}.h5", "w") as file:
            file["cube"] = h5py.ExternalLink(f"data{number}.h5", "cube")
    write("labels.csv", "file,bearing\n" + "".join(f"take{n}.h5,0\n" for n in range(6)))
    keys = {"radars": [line(4)], "estimators": ["esprit"], "recordings": "labels.csv"}
    keys["reading"] = {"axes": "snapshot,sensor"}
    assert [fits_made(keys), fits_made(keys)] == [6, 0]
    record(1, 30)
    assert fits_made(keys) == 1
    assert error() == pytest.approx(30 / np.sqrt(6), rel=0.01)


def test_folders_with_one_key_and_other_weights_are_not_pooled(method, fits_made, write):
    keys = method(READ)
    fits_made(keys, "a")
    write("weights.txt", 2)
    fits_made(keys, "b")
    fits_made(keys | {"trials": 6}, "c")
    summary = combine_results(["a", "b", "c"]).summary.set_index("estimator")
    assert summary.index.tolist() == ["Mine", "esprit", "Mine [b]"]
    assert summary["rmse_bearing"][["Mine", "Mine [b]"]].tolist() == pytest.approx([1, 2])


def test_nor_are_folders_with_no_trial_in_common_that_were_prepared_otherwise(
    method, fits_made, write
):
    keys = method("self.w_", in_prepare=f"self.w_ = {READ}")
    fits_made(keys | {"snr_db": 0}, "a")
    fits_made(keys | {"snr_db": 5}, "b")
    write("weights.txt", 2)
    fits_made(keys | {"snr_db": 10}, "c")
    summary = combine_results(["a", "b", "c"]).summary.query("estimator != 'esprit'")
    assert summary["estimator"].tolist() == ["Mine", "Mine", "Mine [c]"]
