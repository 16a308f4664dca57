import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

from copulse.models import Scene

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
NEEDS_AN_EXTRA = {"small_arrays", "convex"}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setattr(sys, "argv", ["script"])  # they read their seed from it
    return importlib.import_module


def test_every_script_finds_the_names_that_it_imports(script):
    for name in {path.stem for path in BENCHMARKS.glob("*.py")} - NEEDS_AN_EXTRA:
        assert script(name).__doc__


def test_the_blind_guess_exposes_scenes_that_give_themselves_away(script, line):
    radar, generator = line(10), np.random.default_rng(0)
    even = np.tile(np.linspace(-0.8, 0.8, 5), (50, 1))
    blind = [
        script("scores").found(
            radar, np.array([Scene({"u_x": u}).targets for u in cosines]), np.ones(50), True
        )["blind"]
        for cosines in (
            generator.permuted(even + generator.uniform(-0.05, 0.05, even.shape), axis=1),
            generator.uniform(-0.8, 0.8, even.shape),
        )
    ]
    assert blind[0] == 1
    assert blind[1] < 0.1


def test_a_point_has_its_own_trials_and_the_summarys_gap(script, line):
    keys = {"radars": [line(8)], "estimators": ["music"], "targets": {"bearing": [-20, 15]}}
    weak, strong = script("scores").points(**keys, snr_db=[-30, 20], trials=10)
    assert weak.found()["result"].value == weak.row["resolved"] < 0.8
    assert strong.found()["result"].value == 1
    assert strong.gap.low < strong.gap.value < strong.gap.high
    assert strong.gap.value == pytest.approx(strong.row["worst_gap"])


def test_the_control_of_the_run_times_finishes_one_point_after_another(script, line, monkeypatch):
    run_times, order = script("run_times"), []
    study = run_times.Study(
        radars=[line(4)], estimators=["music"], targets=1, snr_db=[0, 10], trials=2
    )
    with run_times.point_by_point():
        apart = run_times.executor.in_order

        def watched(*arguments):
            work = apart(*arguments)
            order.extend(trial.condition.point["snr_db"] for trial, _ in work)
            return work

        with monkeypatch.context() as patch:
            patch.setattr(run_times.executor, "in_order", watched)
            run_times.run_study(study, jobs=1)
    assert order == [0, 0, 10, 10]
