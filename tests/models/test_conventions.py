import numpy as np
import pytest

from copulse.estimators import MaximumLikelihood
from copulse.models import InputError, Radar, Scene, load_recording, root_crb, simulate

SCENE = Scene({"bearing": [-20, 10, 40]}, powers=[1, 4, 0.5])


def amplitudes_in(radar, steering, **options):
    """The amplitudes that a noise-free cube was made with: (snapshot, target)."""
    cube = simulate(radar, SCENE, np.inf, **options).samples
    vectors = np.array([steering(radar, target).ravel() for target in SCENE.targets])
    return np.linalg.lstsq(vectors.T, cube.reshape(len(cube), -1).T)[0].T


@pytest.mark.parametrize(
    ("reference", "noise"), [("total", 0.55), ("Target", 0.1), ("array", 0.1 * 6 * 2)]
)
def test_each_snr_gives_its_noise_power_in_the_samples_and_the_bound(reference, noise):
    radar = Radar(6, 2, 1, arms=1)
    noisy = simulate(radar, SCENE, 10, 4000, snr_reference=reference)
    clean = simulate(radar, SCENE, np.inf, 4000, snr_reference=reference)
    assert noisy.noise_power == pytest.approx(noise)
    assert np.var(noisy.samples - clean.samples) == pytest.approx(noise, rel=0.02)
    as_total = root_crb(radar, SCENE, 10 * np.log10(5.5 / noise), parameters="bearing")
    bound = root_crb(radar, SCENE, 10, snr_reference=reference, parameters="bearing")
    assert bound == pytest.approx(as_total)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9, 1])
@pytest.mark.parametrize("kind", ["gaussian", "steady", "normalised"])
def test_amplitudes_have_their_powers_and_correlation(line, steering, kind, correlation):
    drawn = amplitudes_in(
        line(6), steering, snapshots=20000, amplitudes=kind, correlation=correlation
    )
    unit = drawn / np.sqrt(SCENE.powers)
    expected = correlation + (1 - correlation) * np.eye(3)
    assert unit.T @ unit.conj() / len(unit) == pytest.approx(expected, abs=0.03)
    assert np.abs(unit.mean(axis=0)).max() < 0.03
    assert np.allclose(np.abs(unit), 1) == (kind == "steady")


@pytest.mark.parametrize("kind", ["gaussian", "steady", "normalised"])
def test_the_correlation_has_its_phase_from_each_target_to_the_next(line, steering, kind):
    options = {"amplitudes": kind, "correlation": 0.8, "correlation_phase": 60}
    unit = amplitudes_in(line(6), steering, snapshots=20000, **options) / np.sqrt(SCENE.powers)
    products = unit.T @ unit.conj() / len(unit)
    expected = 0.8 * np.exp(1j * np.radians([60, 60, 120]))
    assert products[[0, 1, 0], [1, 2, 2]] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("flaws", [{}, {"gain_error": 0.3, "correlation": 1}])
def test_a_measured_snr_holds_in_every_trial(line, array_models, flaws):
    for radar, scene in [(line(6), SCENE), array_models["circle"]]:
        for seed in range(3):
            clean = simulate(radar, scene, np.inf, 2, seed, snr_reference="measured", **flaws)
            noisy = simulate(radar, scene, 7, 2, seed, snr_reference="measured", **flaws)
            signal_power = np.mean(np.abs(clean.samples) ** 2)
            assert signal_power / noisy.noise_power == pytest.approx(10**0.7)
            unit = simulate(radar, scene, 0, 2, seed, snr_reference="target", **flaws)
            noise = (unit.samples - clean.samples) * np.sqrt(noisy.noise_power)
            assert noisy.samples - clean.samples == pytest.approx(noise)


def test_the_bound_at_a_measured_snr_is_for_the_mean_noise_power(line, array_models):
    close = Scene({"bearing": [0, 6]})
    options = {"correlation": 0.9, "correlation_phase": 120}
    for radar, scene, name in [(line(6), close, "bearing"), (*array_models["circle"], "azimuth")]:
        noise = simulate(radar, scene, 5, 50000, snr_reference="measured", **options).noise_power
        of_bound = options | {"bound": "stochastic", "parameters": name}
        expected = root_crb(radar, scene, -10 * np.log10(noise), snr_reference="target", **of_bound)
        found = root_crb(radar, scene, 5, snr_reference="measured", **of_bound)
        assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("bound", ["stochastic", "deterministic"])
def test_the_bound_for_a_complex_correlation_is_the_textbooks(line, ula, as_array_model, bound):
    bearings = np.array([0.0, 8, 30])
    rho = 0.9 * np.exp(1j * np.radians(50))
    far = rho**2 / 0.9
    sources = np.array([[1, rho, far], [rho.conj(), 1, rho], [far.conj(), rho.conj(), 1]])
    a = ula(6, bearings)
    d = (ula(6, bearings + 1e-6) - ula(6, bearings - 1e-6)) / 2e-6
    if bound == "stochastic":
        inverse = np.linalg.inv(a @ sources @ a.conj().T + 0.1 * np.eye(6))
        sources = sources @ a.conj().T @ inverse @ a @ sources
    fisher = 2 * 100 / 0.1 * (d.conj().T @ (d - a @ np.linalg.pinv(a) @ d) * sources.T).real
    expected = np.sqrt(np.diag(np.linalg.inv(fisher)))

    options = {"correlation": 0.9, "correlation_phase": 50, "snr_reference": "target"}
    model = as_array_model(line(6), bearing=(-80, 80))
    for radar, scene in [(line(6), Scene({"bearing": bearings})), (model, {"bearing": bearings})]:
        found = root_crb(radar, scene, 10, bound=bound, parameters="bearing", **options)
        assert found.ravel() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("snapshots", [1, 5])
def test_normalised_amplitudes_have_exactly_their_power(line, steering, snapshots):
    drawn = amplitudes_in(line(6), steering, snapshots=snapshots, amplitudes="Normalized")
    assert np.mean(np.abs(drawn) ** 2, axis=0) == pytest.approx(SCENE.powers)


def test_a_seed_gives_the_same_noise_with_every_kind_of_amplitudes(line):
    gaussian, steady = (
        simulate(line(6), SCENE, 0, 5, amplitudes=kind).samples
        - simulate(line(6), SCENE, np.inf, 5, amplitudes=kind).samples
        for kind in ("gaussian", "steady")
    )
    assert steady == pytest.approx(gaussian)


def test_one_steady_snapshot_meets_the_deterministic_bound():
    radar, scene = Radar(10, 10, 1, arms=1), Scene({"bearing": 20, "range": 1000})
    cubes = (simulate(radar, scene, 0, 1, seed, amplitudes="steady") for seed in range(200))
    errors = [MaximumLikelihood(1).fit(cube).bearings_[0] - 20 for cube in cubes]
    bound = root_crb(radar, scene, 0, 1, bound="deterministic", parameters="bearing").item()
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(bound, rel=0.15)


@pytest.mark.parametrize("option", [{"snr_reference": "source"}, {"amplitudes": 1}])
def test_unknown_conventions_are_refused_with_the_choices(line, option):
    with pytest.raises(InputError, match=r"total, target, array|gaussian, steady, normalised"):
        simulate(line(6), SCENE, 0, **option)


def test_the_command_takes_both(cli):
    options = "--snr-db", 200, "--snr-reference", "target", "--amplitudes", "steady"
    assert cli("simulate", "one.npz", "--target", "10,5,1000,100,4", *options)[0] == 0
    observation = load_recording("one.npz")
    assert observation.noise_power == pytest.approx(1e-20, abs=0)
    assert np.abs(observation.samples) == pytest.approx(2)


def test_a_scene_gives_its_bearings_with_their_signs():
    assert Scene({"bearing": [-28, 0, 90]}).bearings == pytest.approx([-28, 0, 90])
    assert Scene([[90, -30, 0, 0]]).bearings == pytest.approx([-30])
