import numpy as np
import pytest

from copulse.models import Radar, Scene, root_crb
from copulse.models.bounds import BOUNDS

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
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 7, 8, 10, 11])
def test_equals_slepian_bangs_by_finite_differences(irregular_radar, steering, seed, known):
    radar, rng = irregular_radar(seed), np.random.default_rng(seed)
    if seed > 7:
        places = rng.uniform(-4, 4, (len(radar.offsets), 2))
        radar = Radar.load(radar.to_dict() | {"transmitters": places if seed % 2 else places[:, 0]})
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
def test_says_where_no_bound_exists(warns, c_cube, targets, complaint, missing):
    with warns("no-bound", match=complaint):
        bound = root_crb(c_cube, Scene(targets), 0)
    assert np.isinf(bound).tolist() == missing
    assert np.all(bound > 0)


def test_unobserved_parameters_are_nan(two_targets):
    assert np.isnan(root_crb(Radar.named("C-C"), two_targets, 0))[0].tolist() == [0, 0, 1, 0]
    assert np.isnan(root_crb(Radar(4, 4, 4, arms=1), two_targets, 0))[0].tolist() == [1, 1, 0, 0]


@pytest.mark.filterwarnings("ignore:No CRB exists")
@pytest.mark.parametrize(
    ("count", "snr_db", "expected"),
    [
        (5, 0, [1.55366e-3, 1.56332e-3, 1.85910e-3, 1.38902e-3]),
        (5, 30, [4.39261e-5, 4.39278e-5, 4.39469e-5, 4.39247e-5]),
        (12, 10, [1.26258e-3, 1.29332e-3, np.inf, np.inf]),
        (12, 30, [2.40494e-4, 2.60807e-4, np.inf, np.inf]),
    ],
)
def test_reference_bounds_on_a_coprime_line(line, count, snr_db, expected):
    setting = line("coprime(3, 5)"), Scene({"u_x": np.linspace(-0.85, 0.85, count)}), snr_db, 500
    roots = [root_crb(*setting, bound=bound, parameters="u_x") for bound in BOUNDS]
    assert np.sqrt(np.mean(np.square(roots), axis=(1, 2))) == pytest.approx(expected, rel=5e-6)


def slopes(function, values):
    return [
        (function(values + h) - function(values - h)) / 2e-4 for h in 1e-4 * np.eye(len(values))
    ]


@pytest.mark.parametrize("bound", ["stochastic", "deterministic"])
@pytest.mark.parametrize(("correlation", "delays"), [(0, None), (0.8, None), (1, [0, 0, 0.5, 0.3])])
@pytest.mark.parametrize("transmitters", [None, [[0, 1], [3, 0], [1.5, -2]]])
def test_the_bounds_for_correlated_targets_equal_brute_force(
    steering, bound, correlation, delays, transmitters
):
    sensors = [[0, 0], [1, 0.3], [0, 1], [2.2, 1]]
    radar = Radar(sensors, [1, 2, 4], [0, 1], delays=delays, transmitters=transmitters)
    scene = Scene([[30, 20, 1000, 100], [38, 50, 1900, 400]], [1, 3])
    sources = np.sqrt(np.outer([1, 3], [1, 3])) * np.array([[1, correlation], [correlation, 1]])
    noise = scene.noise_power(3)

    def vectors(values):
        return np.array([steering(radar, row).ravel() for row in values[:8].reshape(2, 4)]).T

    def covariance(values):
        first, second, real, imaginary, level = values[8:]
        matrix = np.array([[first, real + 1j * imaginary], [real - 1j * imaginary, second]])
        return vectors(values) @ matrix @ vectors(values).conj().T + level * np.eye(24)

    if bound == "stochastic":
        values = np.r_[scene.targets.ravel(), 1, 3, sources[0, 1], 0, noise]
        terms = np.linalg.inv(covariance(values)) @ slopes(covariance, values)
        fisher = 2 * np.einsum("aij,bji->ab", terms, terms).real
    else:  # two snapshots whose amplitudes have exactly that sample covariance
        levels, modes = np.linalg.eigh(2 * sources)
        values = np.r_[
            scene.targets.ravel(), (modes * np.sqrt(levels.clip(0))).ravel(), np.zeros(4)
        ]
        means = slopes(
            lambda v: (vectors(v) @ (v[8:12] + 1j * v[12:]).reshape(2, 2)).ravel(), values
        )
        fisher = 2 / noise * (np.conj(means) @ np.transpose(means)).real
    expected = np.sqrt(np.diag(np.linalg.inv(fisher))[:8]).reshape(2, 4)
    found = root_crb(radar, scene, 3, 2, bound=bound, correlation=correlation)
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_bearing_has_the_textbook_bound(line):
    expected = np.sqrt(6 / (100 * 10 * 8 * (8**2 - 1))) / (np.pi * np.cos(np.radians(40)))
    found = root_crb(
        line(8), Scene({"bearing": -40}), 10, bound="deterministic", parameters="bearing"
    )
    assert found.item() == pytest.approx(np.degrees(expected))


def test_cosines_have_a_bound_on_the_axis(c_cube):
    assert np.isfinite(root_crb(c_cube, Scene([[0, 0, 9, 9]]), 0, parameters=["u_x", "u_z"])).all()
