import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from copulse.estimators import CCing, Estimator
from copulse.estimators.listing import TITLES
from copulse.estimators.plugins.registry import BUILT_IN
from copulse.models import Radar, Scene, exact_observation


def test_a_line_keeps_its_four_columns_and_gains_a_bearing():
    class FromPhases(Estimator):
        def estimate(self, observation, n_targets):
            return observation.radar.to_targets([[-np.pi / 2, 0, 1, 0]] * n_targets)

    radar = Radar(2, 2, 1, arms=1)
    fitted = FromPhases(9).fit(
        exact_observation(radar, Scene({"bearing": 0}))
    )  # more than channels
    assert np.isnan(fitted.targets_[0]).tolist() == [True, True, False, True]
    assert fitted.bearings_ == pytest.approx([-30] * 9)
    assert np.isnan(radar.to_targets([[1, 0, 1, 0]])[0, :2]).all()


def test_a_failed_fit_is_not_fitted(c_cube, two_targets):
    estimator = CCing(2).fit(observation := exact_observation(c_cube, two_targets))
    check_is_fitted(estimator)
    with pytest.raises(ValueError, match="at most 14"):
        estimator.set_params(n_targets=15).fit(observation)
    with pytest.raises(NotFittedError):
        check_is_fitted(estimator)


def test_prepare_runs_once_for_each_radar(c_cube, two_targets):
    class Counting(CCing):
        def prepare(self, radar):
            calls.append(radar.name)

    calls, estimator = [], Counting(2)
    estimator.prepare(c_cube)
    for radar in (c_cube, c_cube, Radar.named("U-Cube")):
        estimator.fit(exact_observation(radar, two_targets))
    assert calls == ["C-Cube", "U-Cube"]


def test_a_helper_that_shares_a_hooks_name_is_left_alone(c_cube, two_targets):
    class Released(CCing):
        def prepare(self, tensor):
            return tensor / tensor.max()

        def find_phases(self, tensor, n_targets):
            return super().find_phases(self.prepare(tensor), n_targets)

    assert Released(2).fit(exact_observation(c_cube, two_targets)).n_targets_ == 2


def test_every_built_in_estimator_has_a_title():
    assert TITLES.keys() == BUILT_IN.keys()
