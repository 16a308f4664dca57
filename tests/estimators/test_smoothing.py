"""The smoothed matrix gives the same estimates whether it is formed or not."""

import tracemalloc

import numpy as np
import pytest

from copulse.estimators import ESPRIT, MUSIC, TensorESPRIT
from copulse.estimators.classical import smoothed
from copulse.models import Radar, Scene, simulate

THREE = Scene([[20, 5, 1000, 100], [45, 45, 3000, 650], [60, -100, 5500, -500]])
GRID = [[x, z] for z in (2, 0, 3, 1) for x in (1, 4, 0, 2, 3)]
TWO_ROWS = [*([x, 0] for x in range(8)), *([x, 1] for x in range(2, 6))]
RADARS = {
    "frame": Radar(5, np.arange(13), 7, arms=1),
    "shuffled grid": Radar(GRID, [3, 1, 0, 2], 1),
    "unshifted sensors": Radar([[0, 0], [1, 1], [1, 0], [0, 1]], 9, 6),
    "fda-mimo": Radar(6, 7, 1, arms=1, transmitters=7),
}


def assert_same_by_fft(monkeypatch, estimator, observation):
    formed = estimator.fit(observation).estimates_
    monkeypatch.setattr(smoothed, "_MOST_FORMED", 0)
    monkeypatch.delattr(smoothed.Smoothed, "formed")
    for name, values in estimator.fit(observation).estimates_.items():
        assert values == pytest.approx(formed[name], rel=1e-6)


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("method", [ESPRIT, TensorESPRIT])
@pytest.mark.parametrize(("snapshots", "backward"), [(1, True), (3, False)])
def test_esprit(monkeypatch, radar, method, snapshots, backward):
    observation = simulate(RADARS[radar], THREE, 0, snapshots)
    assert_same_by_fft(monkeypatch, method(3, backward, smoothing=True), observation)


def test_music_on_a_grid_with_holes(monkeypatch, worst_cell_error):
    radar = Radar(TWO_ROWS, 7, 1)
    estimator = MUSIC(3, smoothing=True)
    assert_same_by_fft(monkeypatch, estimator, simulate(radar, THREE, 60, 1))
    assert worst_cell_error(radar, THREE, estimator.targets_) < 0.01


def test_an_array_model(monkeypatch, array_models):
    model, scene = array_models["bistatic"]
    assert_same_by_fft(monkeypatch, TensorESPRIT(3, True, True), simulate(model, scene, 20, 2))


def test_a_frame_whose_matrix_would_take_gibibytes():
    radar = Radar(8, np.arange(256), 64, arms=1)
    observation = simulate(radar, THREE, 10, 1)
    tracemalloc.start()
    fitted = TensorESPRIT(3, smoothing=True).fit(observation)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.sort(fitted.estimates_["range"]) == pytest.approx([1000, 3000, 5500], abs=1)
    assert peak < 2**27


def test_a_subclass_may_still_average_in_its_own_way(line):
    class Conjugated(TensorESPRIT):
        def averaged(self, cube, n_targets):
            radar, columns = super().averaged(cube, n_targets)
            return radar, columns.conj()

    observation = simulate(line(8), Scene({"bearing": 20}), 30)
    assert Conjugated(1, smoothing=True).fit(observation).bearings_ == pytest.approx(-20, 0.01)
