import numpy as np
import pytest
from scipy.optimize import minimize

from copulse.estimators import MaximumLikelihood
from copulse.estimators.numerics.beams import BeamScanner
from copulse.estimators.numerics.likelihood import Likelihood
from copulse.models import Radar, Scene, root_crb, simulate

C_CUBE = Radar.named("C-Cube")
APART = [[25, 140, 5200, -700], [55, -30, 900, 300]]
HARD = {
    "holes": (Radar([0, 2, 5, 9], [0, 3, 5, 10], [0, 2, 7]), APART, {}),
    "non-integer offsets": (Radar(4, "mirrored logarithmic(6)", 4), APART, {}),
    "non-integer everything": (
        Radar([0, 0.9, 2.2, 3.7], [0, 0.7, 1.9, 3.1], [0, 0.8, 2.3]),
        APART,
        {},
    ),
    "one arm": (Radar(6, 6, 6, arms=1), APART, {}),
    "no offsets": (Radar.named("C-C"), APART, {}),
    "two sensors per arm": (Radar(2, 32, 16), APART, {"snapshots": 1}),
    "one snapshot": (C_CUBE, APART, {"snapshots": 1}),
    "coherent": (C_CUBE, APART, {"correlation": 1}),
    "same range and velocity": (C_CUBE, [[20, 10, 2000, 100], [50, -40, 2000, 100]], {}),
    "same direction": (C_CUBE, [[20, 10, 2000, 100], [20, 10, 4000, -300]], {}),
    "a fifth of a cell apart": (C_CUBE, [[20, 10, 2000, 100], [21, 12, 2080, 130]], {}),
}


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("seed", range(3))
def test_hard_scenes(worst_cell_error, case, seed):
    radar, targets, options = HARD[case]
    found = MaximumLikelihood(2).fit(simulate(radar, Scene(targets), 35, seed=seed, **options))
    assert worst_cell_error(radar, Scene(targets), found.targets_) < 0.02


def test_finds_a_weak_target_beside_a_strong_one(worst_cell_error):
    scene = Scene(APART, [1e5, 1])
    fitted = MaximumLikelihood(2).fit(simulate(C_CUBE, scene, 50))
    assert worst_cell_error(C_CUBE, scene, fitted.targets_) < 0.02
    assert fitted.powers_ == pytest.approx(scene.powers, rel=0.3)


def test_thirty_targets(worst_cell_error):
    scene = Scene.random(30, 5)
    found = MaximumLikelihood(30).fit(simulate(C_CUBE, scene, 10)).targets_
    assert worst_cell_error(C_CUBE, scene, found) < 0.5


def test_a_general_optimiser_cannot_do_better(irregular_radar, steering):
    radar = irregular_radar(0)
    observation = simulate(radar, Scene(APART), 5, 10)
    data = observation.samples.reshape(10, -1).T

    def cost(values):
        vectors = np.array([steering(radar, row).ravel() for row in values.reshape(2, 4)]).T
        return np.linalg.lstsq(vectors, data)[1].sum() / observation.noise_power

    found = MaximumLikelihood(2).fit(observation).targets_
    assert cost(found) < minimize(cost, np.ravel(APART), method="Powell").fun + 0.02


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_scanned_power_is_the_beam_power(irregular_radar, seed):
    radar = irregular_radar(seed)
    observation = simulate(radar, Scene(APART), 0, 20)
    model = Likelihood(observation)
    peaks = BeamScanner(radar).peaks(model.data, 5)
    for phases, excess in zip(peaks.phases, peaks.excess, strict=True):
        assert model.data.size - model.fit(phases[None]).cost == pytest.approx(
            excess + peaks.floor, rel=1e-4
        )


@pytest.mark.parametrize("snr_db", [-22, 20])
def test_meets_the_bound_with_honest_standard_errors(snr_db):
    scene, errors, reported = Scene(APART), [], []
    for seed in range(40):
        fitted = MaximumLikelihood(2).fit(simulate(C_CUBE, scene, snr_db, seed=seed))
        order = np.argsort(-fitted.targets_[:, 2])
        errors.append(fitted.targets_[order] - scene.targets)
        reported.append(fitted.standard_errors_[order])
    # 320 draws put one standard deviation of each ratio at 0.04.
    for scale in (root_crb(C_CUBE, scene, snr_db), np.array(reported)):
        assert np.sqrt(np.mean(np.square(errors / scale))) == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("ignore:Estimates have merged")
@pytest.mark.parametrize("snr_db", [10, np.inf])
def test_asking_for_too_many_keeps_the_true_ones(snr_db):
    found = MaximumLikelihood(4).fit(simulate(C_CUBE, Scene(APART), snr_db)).targets_
    assert np.isfinite(found).all()
    assert np.abs(found[:, None] - APART).max(axis=2).min(axis=0).max() < 2
