import numpy as np
import pytest

from copulse.comparisons import Study
from copulse.estimators import MUSIC, Estimator, MaximumLikelihood, make_estimator
from copulse.estimators.plugins.registry import BUILT_IN
from copulse.models import InputError, Observation, Radar, Scene, gate_range, simulate

pytestmark = pytest.mark.filterwarnings("ignore::copulse.models.CopulseWarning")


@pytest.mark.parametrize("name", BUILT_IN)
def test_it_is_the_plain_method_on_snapshots_of_unit_norm(line, name):
    samples = simulate(line(8), Scene({"bearing": 12}), 0, 30).samples.copy()
    samples[3] = 100 * line(8).steering({"bearing": -40})[:, 0]
    signs = samples / np.linalg.norm(samples, axis=-1, keepdims=True)
    robust = make_estimator(name, n_targets=1, robust=True).fit(Observation(line(8), samples, 1.0))
    plain = make_estimator(name, n_targets=1).fit(Observation(line(8), signs))
    assert robust.bearings_ == pytest.approx(plain.bearings_, abs=1e-4)
    assert robust.bearings_ == pytest.approx(12, abs=5)


def test_student_t_snapshots(line):
    generator = np.random.default_rng(1)
    errors = []
    for seed in range(30):
        samples = simulate(line(20), Scene({"bearing": -10}), -7, 25, seed).samples
        samples = samples / np.sqrt(generator.chisquare(2.1, (25, 1, 1, 1)))
        fits = (MaximumLikelihood(1, r).fit(Observation(line(20), samples)) for r in (False, True))
        errors.append([fitted.bearings_[0] + 10 for fitted in fits])
    plain, robust = np.sqrt(np.mean(np.square(errors), axis=0))
    assert robust < 0.5 < 5 < plain


def test_it_keeps_the_scale_the_count_and_the_sector_and_allows_a_snapshot_of_zeros(line):
    samples = simulate(line(8), Scene({"bearing": 32}, 1e6), 20, amplitudes="steady").samples.copy()
    samples[0] = 0
    samples[1] *= 1000
    fitted = MUSIC(robust=True).fit(Observation(line(8), samples, search={"bearing": (0, 31.5)}))
    assert fitted.bearings_ == pytest.approx([31.5])
    assert fitted.powers_[0] == pytest.approx(1e6, rel=0.1)


def test_real_and_gated_samples_stay_so():
    radar = Radar(4, np.arange(32), 1, arms=1)
    scene = Scene({"bearing": [20, -30], "range": [1000, 2500]})
    real = Observation(radar, simulate(radar, scene, 20, 10).samples.real)
    fitted = MaximumLikelihood(1, robust=True).fit(gate_range(real, 500, 1500))
    assert fitted.estimates_["range"] == pytest.approx([1000], abs=10)


def test_a_users_own_parameter_of_that_name_is_left_alone(line):
    class Mine(Estimator):
        robust = True

        def estimate(self, observation, n_targets):
            self.seen = observation
            return {"bearing": [0]}

    observation = simulate(line(4), Scene({"bearing": 0}), 0)
    assert Mine(1).fit(observation).seen is observation


@pytest.mark.parametrize("value", [True, "huber"])
def test_so_is_that_of_a_subclass_unless_it_is_passed_on(line, value):
    class Mine(MUSIC):
        def __init__(self, n_targets=None, robust=False, passed=False):
            super().__init__(n_targets, robust=passed)
            self.robust = robust
            self.passed = passed

    observation = simulate(line(8), Scene({"bearing": 20}), 5, 30)
    for passed in (False, True):
        expected = MUSIC(1, robust=passed).fit(observation).bearings_
        assert Mine(1, value, passed).fit(observation).bearings_ == expected


def test_setting_it_later_reaches_a_subclass_that_passes_it_on(line):
    class Mine(MUSIC):
        def __init__(self, n_targets=None, robust=False):
            super().__init__(n_targets, robust=robust)

    observation = simulate(line(8), Scene({"bearing": 20}), 5, 30)
    expected = MUSIC(1, robust=True).fit(observation).bearings_
    assert Mine(1).set_params(robust=True).fit(observation).bearings_ == expected


def test_a_detected_count_gets_a_warning(line, warns):
    with warns("robust-count"):
        MUSIC(robust=True).fit(simulate(line(8), Scene({"bearing": 20}), 0))


def test_it_must_be_true_or_false():
    for name in BUILT_IN:
        with pytest.raises(InputError, match="robust"):
            make_estimator(name, robust="false")


def test_a_title_still_says_which_form_of_omp_it_is(line):
    estimators = [{"name": "omp", "robust": True, "newtonised": [True, False]}]
    specs = Study(radars=[line(4)], estimators=estimators, targets=1).specs
    titles = [spec.naming.title for spec in specs]
    assert titles == ["OMP (Newtonised, robust=True)", "OMP (textbook, robust=True)"]
