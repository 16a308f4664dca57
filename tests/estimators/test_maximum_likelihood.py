import numpy as np
import pytest
from scipy.optimize import minimize

from copulse.estimators import MaximumLikelihood
from copulse.estimators.likelihood.search import Search
from copulse.estimators.likelihood.shortcut import proven_fit
from copulse.estimators.numerics.beams import BeamScanner
from copulse.estimators.numerics.likelihood import Likelihood
from copulse.models import Observation, Radar, Scene, root_crb, simulate
from copulse.models.sector import sector_on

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


@pytest.mark.parametrize("snr_db", [10, np.inf])
@pytest.mark.filterwarnings("ignore::copulse.models.CopulseWarning")
def test_asking_for_too_many_keeps_the_true_ones(snr_db):
    found = MaximumLikelihood(4).fit(simulate(C_CUBE, Scene(APART), snr_db)).targets_
    assert np.isfinite(found).all()
    assert np.abs(found[:, None] - APART).max(axis=2).min(axis=0).max() < 2


def shortfall(observation, scene):
    """In log-likelihood, of the search's fit against the one refined from the truth."""
    radar, model = observation.radar, Likelihood(observation)
    fitted = MaximumLikelihood(len(scene)).fit(observation)
    found = np.nan_to_num(np.hstack([fitted.direction_cosines_, fitted.targets_[:, 2:]]))
    best = model.refine(model.fit(radar.to_phases(scene.targets)), 1e-6)
    return (
        (model.fit(found * radar.phase_scales).cost - best.cost)
        * model.power
        / observation.noise_power
    )


@pytest.mark.parametrize("radar", [C_CUBE, Radar(4, 3, 3)], ids=["sparse", "uniform"])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("phase", range(4))
@pytest.mark.filterwarnings("ignore::copulse.models.CopulseWarning")
def test_close_targets_are_as_likely_as_from_the_truth(radar, count, phase):
    for seed, cells in enumerate((0.1, 0.3, 0.8)):
        phases = np.tile([-0.9, -0.8, 2, -1], (count, 1))
        phases[:, phase] += cells * radar.rayleigh_cells[phase] * np.arange(count)
        scene = Scene(radar.to_targets(phases))
        assert shortfall(simulate(radar, scene, 10 + 10 * seed, 30, seed), scene) < 0.1


def test_grating_lobes_do_not_mislead_it(line):
    scene = Scene({"u_x": np.linspace(-0.85, 0.85, 5)})
    assert shortfall(simulate(line("coprime(3, 5)"), scene, 10, 500), scene) < 0.1


def test_many_snapshots_are_replaced_by_their_covariance(steering):
    radar = Radar(2, 2, 2)
    observation = simulate(radar, Scene(APART), 0, 200)
    model, data = Likelihood(observation), observation.samples.reshape(200, -1).T
    vectors = np.array([steering(radar, row).ravel() for row in APART]).T
    assert model.columns.shape == (12, 12)
    assert model.fit(radar.to_phases(APART)).cost * model.power == pytest.approx(
        np.linalg.lstsq(vectors, data)[1].sum()
    )


@pytest.mark.parametrize("noise_given", [True, False])
def test_standard_errors_are_withheld_when_too_much_is_unexplained(warns, noise_given):
    radar = Radar(4, 16, 16, arms=1)
    observation = simulate(radar, Scene(APART), 10, 2)
    observation = observation if noise_given else Observation(radar, observation.samples)
    assert np.isfinite(MaximumLikelihood(2).fit(observation).bearing_errors_).all()
    with warns("large-misfit"):
        assert np.isnan(MaximumLikelihood(1).fit(observation).bearing_errors_).all()


@pytest.mark.parametrize("sensors", [10, [0, 1, 9, 10, 19], {"x": [0, 1, 4], "z": 3}])
def test_a_proven_fit_is_never_beaten_by_the_search(sensors):
    radar, proofs = Radar(sensors, 1, 1, arms=1), 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        scene = Scene({"u_x": rng.uniform(-0.7, 0.7, 3), "u_z": rng.uniform(-0.7, 0.7, 3)})
        observation = simulate(
            radar, scene, rng.uniform(5, 30), 40, seed, correlation=seed % 2 * 0.9
        )
        model = Likelihood(observation)
        if proven := proven_fit(model, sector_on(radar), 3):
            proofs += 1
            searched = Search(model, BeamScanner(radar), MaximumLikelihood().stage, str).run(3)
            assert proven.cost < searched.cost + 0.01 * model.noise(searched)
    assert 2 <= proofs < 16


def test_strong_coherent_targets_are_not_searched_for_twice(monkeypatch):
    monkeypatch.setattr(Search, "_stochastic_search", None)
    scene = Scene({"u_x": [-0.4, 0, 0.5], "u_z": [0.3, -0.4, 0.1]})
    observation = simulate(Radar({"x": 7, "z": 7}, 1, 1), scene, 12, correlation=1)
    found = MaximumLikelihood(3).fit(observation).direction_cosines_[:, 0]
    assert np.sort(found) == pytest.approx([-0.4, 0, 0.5], abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_nearly_coherent_targets_on_few_sensors_still_get_other_starts(line, seed):
    truth = [-0.495, -0.36, 0.496, 0.715]
    radar, scene = line([0, 2, 3, 4, 6, 9]), Scene({"u_x": truth})
    fitted = MaximumLikelihood(4).fit(simulate(radar, scene, 25, seed=seed, correlation=0.99))
    assert np.sort(fitted.direction_cosines_[:, 0]) == pytest.approx(truth, abs=0.03)
