"""Whole studies on a radar that has none of the cube's parameters."""

import importlib
import re
import sys

import numpy as np
import pandas as pd
import pytest

from copulse.comparisons import Study, combine_results, load_results, replay, run_study
from copulse.models import InputError
from copulse.reports import figures, write_report

STAND_IN = '''
from types import SimpleNamespace

import numpy as np

from copulse.estimators import Estimator
from copulse.models.interface import Parameter, RadarModel

TONES = np.arange(8)
LOOKS = np.arange(6)
DELAY = Parameter("delay", "µs", (0, 8), cell=1, tolerance=0.25)
SPIN = Parameter("spin", "rad", (-np.pi, np.pi), period=2 * np.pi, cell=1.05, tolerance=0.25)


def steering(delay, spin):
    phases = np.multiply.outer(delay, TONES / 10 * 2 * np.pi)[..., None]
    return np.exp(1j * (phases + np.multiply.outer(spin, LOOKS)[..., None, :]))


class Sounder(RadarModel):
    def __init__(self):
        super().__init__("Sounder", [DELAY, SPIN], TONES.size * LOOKS.size)

    def simulate(self, scene, snr_db, snapshots, seed, **options):
        rng = np.random.default_rng(seed)
        amplitudes = np.exp(2j * np.pi * rng.random((snapshots, len(scene))))
        samples = np.tensordot(amplitudes, steering(*scene.targets.T), 1)
        noise_power = 10 ** (-snr_db / 10)
        samples += rng.normal(0, np.sqrt(noise_power / 2), (*samples.shape, 2)) @ [1, 1j]
        return SimpleNamespace(radar=self, samples=samples, noise_power=noise_power)

    def crb(self, scene, snr_db, snapshots, **options):
        """That of a tone's frequency, for each target as if it were alone."""
        spreads = np.array([np.var(TONES / 10 * 2 * np.pi), np.var(LOOKS)])
        variances = 1 / (2 * snapshots * 10 ** (snr_db / 10) * self.channels * spreads)
        return np.einsum("qr,ij->qirj", np.eye(len(scene)), np.diag(variances))


class Shifts(Estimator):
    """The mean phase step along each axis, for one target."""

    def __init__(self, n_targets=None, spin_bias=0.0):
        self.n_targets = n_targets
        self.spin_bias = spin_bias

    def estimate(self, observation, n_targets):
        cube = observation.samples
        tone_step = np.angle(np.vdot(cube[:, :-1], cube[:, 1:])) % (2 * np.pi)
        look_step = np.angle(np.vdot(cube[..., :-1], cube[..., 1:]))
        return {"delay": [tone_step * 10 / (2 * np.pi)], "spin": [look_step + self.spin_bias]}

    def fit(self, observation):
        self.estimates_ = self.estimate(observation, self.n_targets)
        return self
'''
CUBE_WORDS = r"(?i)(?<!jammer_)(?:elevation|azimuth)|bearing|velocity|\brange\b|_range|u_x"


@pytest.fixture
def keys(here, write, monkeypatch):
    write("sounder.py", STAND_IN)
    monkeypatch.syspath_prepend(here)
    biased = {"name": "sounder.py:Shifts", "label": "Biased", "spin_bias": 0.2}
    yield {
        "radars": [importlib.import_module("sounder").Sounder()],
        "estimators": ["sounder.py:Shifts", biased],
        "targets": {"delay": [3], "spin": [3.14]},
        "snr_db": [10, 20],
        "snapshots": 5,
        "trials": 30,
    }
    sys.modules.pop("sounder", None)


@pytest.mark.workers
def test_a_study_and_its_report(keys):
    results = run_study(Study(**keys, plot_scatter=True, plot_detections=True), "out", jobs=1)
    summary = results.summary.query("snr_db == 20").set_index("estimator")
    assert summary["verdict"].to_dict() == {"Shifts": "best", "Biased": "worse"}
    assert summary.loc["Biased", "bias_spin"] == pytest.approx(0.2, abs=0.01)  # across the wrap
    assert summary.loc["Shifts", "rcrb_spin"] == pytest.approx((2 * 5 * 100 * 48 * 35 / 12) ** -0.5)
    assert 0.7 < summary.loc["Shifts", "gap_delay"] < 2

    page = write_report(results).read_text("utf-8")
    text = re.sub(r"base64,[^\"]*|<style>.*</style>", "", page, flags=re.DOTALL)
    assert re.findall(CUBE_WORDS, text) == []
    assert re.findall(CUBE_WORDS, " ".join([*results.summary, *results.trials])) == []
    assert figures(results)["rmse_delay"].axes[0].get_ylabel() == "Delay RMSE (µs)"


def test_its_rmse_is_that_of_the_stored_estimates(keys):
    results = run_study(Study(**keys | {"targets": 1, "region": {"delay": [1, 7]}}))
    rows = results.trials.query("estimator == 'Shifts' and snr_db == 10")
    truth = np.stack(rows["truth"])
    errors = np.stack(rows["estimates"]) - truth
    assert len(np.unique(truth[:, 0])) == 30
    assert np.all((truth[:, 0] >= 1) & (truth[:, 0] <= 7))
    assert results.summary["rmse_delay"][0] == pytest.approx(np.mean(errors[:, 0] ** 2) ** 0.5)


@pytest.mark.parametrize(
    ("change", "axis"),
    [
        ({"targets": {"delay": ["d"], "spin": [1]}, "vary": {"d": [2, 4]}}, "d"),
        ({"separation": {"delay": [0.5, 2]}}, "separation"),
        ({"targets": [1, 2], "min_separation": {"spin": 1}}, "n_targets"),
        ({"jitter": {"delay": 0.5}, "snapshots": [2, 4], "detect_targets": True}, "snapshots"),
    ],
)
def test_scenes_are_given_in_its_parameters(keys, change, axis):
    results = run_study(Study(**keys | {"snr_db": 10, "trials": 4} | change))
    assert results.trials["status"].eq("ok").all()
    assert results.summary[axis].nunique() == 2
    assert figures(results, {"figures": ["rmse_spin"]}).keys() == {"rmse_spin"}


def test_its_folder_opens_without_its_code(keys, here):
    results = run_study(Study(**keys), "out")
    (here / "sounder.py").unlink()
    del sys.modules["sounder"]
    pd.testing.assert_frame_equal(load_results("out").summary, results.summary)
    assert combine_results(["out", "out"]).summary["rmse_spin"].notna().all()
    with pytest.raises(InputError):
        replay("out", results.trials.iloc[0])


@pytest.mark.parametrize(
    "change",
    [
        {"targets": {"bearing": [10]}},
        {"targets": {"delay": [9], "spin": [0]}},
        {"tolerances": {"range": 5}},
        {"bound": "ziv-zakai"},
    ],
)
def test_what_it_lacks_is_refused(keys, change):
    with pytest.raises(InputError, match=next(iter(change))):
        Study(**keys | change)
