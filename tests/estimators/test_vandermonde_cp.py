import numpy as np
import pytest
import tensorly as tl

from copulse.estimators import VandermondeCP
from copulse.models import NotApplicable, Observation, Radar, Scene, exact_observation, simulate

THREE = Scene([[20, 5, 1000, 100], [45, 45, 3000, 650], [60, -100, 5500, -500]])


@pytest.mark.parametrize("seed", range(3))
def test_it_is_its_textbook_form(seed):
    """Only the offsets are evenly spaced, and they are listed in any order."""
    order = np.random.default_rng(seed).permutation(9)
    radar = Radar([0, 1, 3.3, 4.1], order, 1, arms=1)
    observation = simulate(radar, THREE, 10, 3, seed)
    cube = observation.samples[:, np.argsort(order), 0].transpose(1, 2, 0)
    smoothed = np.hstack([cube[start : start + 6].reshape(24, 3) for start in range(4)])
    basis = np.linalg.svd(smoothed)[0][:, :3]
    roots, mixing = np.linalg.eig(np.linalg.lstsq(basis[:-4], basis[4:])[0])
    first = roots ** np.arange(9)[:, None]
    second = np.einsum("iq,ijq->jq", first[:6].conj(), (basis @ mixing).reshape(6, 4, 3))
    both = np.einsum("iq,jq->ijq", first, second).reshape(36, 3)
    expected = (both @ np.linalg.lstsq(both, cube.reshape(36, 3))[0]).reshape(9, 4, 3)

    model = tl.cp_to_tensor(VandermondeCP(3).fit(observation).model_)
    assert model == pytest.approx(expected[order].transpose(2, 0, 1))


@pytest.mark.parametrize("snapshots", [1, 20])
@pytest.mark.parametrize(
    "radar",
    [
        Radar(4, 5, 4),
        Radar("coprime(2, 3)", "coprime(2, 3)", 6),
        Radar({"x": 5, "z": 4}, 1, 1),
        Radar(4, 5, 1, arms=1, transmitters=5),
        Radar(8, 1, 1, arms=1),
    ],
    ids=["cube", "one uniform axis", "grid", "fda-mimo", "line"],
)
def test_a_cube_without_noise_is_decomposed_exactly(radar, snapshots):
    observation = simulate(radar, THREE, np.inf, snapshots)
    fitted = VandermondeCP(3).fit(observation)
    truth = radar.to_phases(THREE.targets)[:, 0] / np.pi
    assert np.sort(fitted.direction_cosines_[:, 0]) == pytest.approx(np.sort(truth))
    model = tl.cp_to_tensor(fitted.model_)
    assert np.linalg.norm(model) == pytest.approx(np.linalg.norm(observation.samples))


@pytest.mark.parametrize(
    ("radar", "lags"),
    [
        (Radar.named("C-Cube"), None),
        (Radar(4, 5, 4), "all"),
        (Radar({"x": "nested(2, 2)", "z": "nested(2, 2)"}, 1, 1), None),
    ],
    ids=["C-Cube", "uniform", "sparse grid"],
)
def test_so_is_an_exact_coarray(worst_cell_error, radar, lags):
    observation = exact_observation(radar, THREE)
    fitted = VandermondeCP(3, lags).fit(observation)
    assert worst_cell_error(radar, THREE, fitted.targets_) < 1e-6
    coarray = observation.coarray if radar.arms else observation.planar_coarray
    assert tl.cp_to_tensor(fitted.model_).ravel() == pytest.approx(coarray.tensor.ravel())


def test_more_targets_than_sensors_on_a_sparse_line(line):
    radar, truth = line("nested(3, 3)"), np.linspace(-0.9, 0.9, 11)
    assert VandermondeCP().capacity(radar) == 11
    fitted = VandermondeCP(11).fit(exact_observation(radar, Scene({"u_x": truth})))
    assert np.sort(fitted.direction_cosines_[:, 0]) == pytest.approx(truth, abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shared", ["range", "velocity", "bearing"])
def test_targets_may_share_a_mode(shared):
    radar = Radar(6, 6, 6, arms=1)
    columns = {"range": [1000, 4000], "velocity": [-300, 400], "bearing": [-20, 30]}
    columns[shared] = columns[shared][:1] * 2
    scene = Scene(columns)
    fitted = VandermondeCP(2).fit(simulate(radar, scene, 20, 1, amplitudes="steady"))
    for name in columns:
        assert np.sort(fitted.estimates_[name]) == pytest.approx(columns[name], rel=0.05)


def test_it_warns_if_every_mode_has_two_alike(warns):
    corners = Scene({"u_x": [-0.4, -0.4, 0.3, 0.3], "u_z": [-0.3, 0.4, -0.3, 0.4]})
    with warns("degenerate-factors"):
        VandermondeCP(4).fit(simulate(Radar({"x": 6, "z": 6}, 1, 1), corners, 30))


def test_it_refuses_too_few_snapshots_for_the_line(line):
    samples = simulate(line(6), Scene({"bearing": [-50, -15, 15, 50]}), 30, 2).samples
    assert VandermondeCP(4).fit(Observation(line(6), samples)).n_targets_ == 4
    with pytest.raises(NotApplicable, match="more snapshots"):
        VandermondeCP(4).fit(Observation(line(6), samples[:1]))
