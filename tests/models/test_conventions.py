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
