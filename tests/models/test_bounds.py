import numpy as np
import pytest

from copulse.models import CopulseWarning, Radar, Scene, root_crb

REFERENCE = {
    "C-Cube": [
        [0.0298086, 0.153373, 0.860429, 0.614360],
        [0.0494934, 0.0263162, 0.860429, 0.614360],
    ],
    "U-Cube": [
        [0.0506125, 0.258890, 1.402052, 1.038309],
        [0.0846941, 0.0428686, 1.402052, 1.038309],
    ],
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_bounds(two_targets, name):
    bound = root_crb(Radar.named(name), two_targets, snr_db=0, snapshots=100)
    assert bound == pytest.approx(np.array(REFERENCE[name]), rel=5e-6)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 7])
def test_equals_slepian_bangs_by_finite_differences(irregular_radar, steering, seed, known):
    radar, rng = irregular_radar(seed), np.random.default_rng(seed)
    scene = Scene(Scene.random(3, seed).targets, rng.uniform(0.2, 3, 3))
    snr_db = rng.uniform(-15, 15)

    def covariance(values):
        vectors = np.array([steering(radar, row).ravel() for row in values[:12].reshape(3, 4)]).T
        return vectors * values[12:15] @ vectors.conj().T + values[15] * np.eye(len(vectors))

    values = np.r_[scene.targets.ravel(), scene.powers, scene.noise_power(snr_db)]
    inverse, steps = np.linalg.inv(covariance(values)), 1e-3 * np.eye(16)[: 12 if known else 16]
    slopes = [inverse @ (covariance(values + h) - covariance(values - h)) / 2e-3 for h in steps]
    fisher = 40 * np.einsum("aij,bji->ab", slopes, slopes).real
    expected = np.sqrt(np.diag(np.linalg.inv(fisher))[:12]).reshape(3, 4)
    assert root_crb(radar, scene, snr_db, 40, known_powers=known) == pytest.approx(
        expected, rel=1e-6
    )


@pytest.mark.parametrize("known", [True, False])
def test_stays_accurate_at_extreme_snr(c_cube, two_targets, known):
    high, extreme = (root_crb(c_cube, two_targets, snr, known_powers=known) for snr in (60, 160))
    assert extreme * 1e5 == pytest.approx(high, rel=1e-6)


@pytest.mark.parametrize(
    ("targets", "complaint", "missing"),
    [
        ([[0, 5, 1000, 100]], "elevation, azimuth of target 1: .* θ = 0", [[1, 1, 0, 0]]),
        ([[90, 5, 1000, 100]], "for elevation of target 1", [[1, 0, 0, 0]]),
        (
            [[20, 5, 1000, 100], [20, 5, 1000, 100], [50, 40, 3000, 0]],
            "velocity of target 2: .* coincide",
            [[1] * 4, [1] * 4, [0] * 4],
        ),
    ],
)
def test_says_where_no_bound_exists(c_cube, targets, complaint, missing):
    with pytest.warns(CopulseWarning, match=complaint):
        bound = root_crb(c_cube, Scene(targets), 0)
    assert np.isinf(bound).tolist() == missing
    assert np.all(bound > 0)


def test_unobserved_parameters_are_nan(two_targets):
    assert np.isnan(root_crb(Radar.named("C-C"), two_targets, 0))[0].tolist() == [0, 0, 1, 0]
    assert np.isnan(root_crb(Radar(4, 4, 4, arms=1), two_targets, 0))[0].tolist() == [1, 1, 0, 0]
