import numpy as np
import pytest

from copulse.estimators import MUSIC, OMP, Bartlett, Capon, Parafac
from copulse.models import NotApplicable, Radar, Scene, root_crb, simulate

THREE = Scene([[20, 5, 1000, 100], [45, 45, 3000, 650], [60, -100, 5500, -500]])


@pytest.mark.parametrize("method", [Bartlett, Capon, MUSIC, OMP, Parafac])
def test_separated_targets_with_fewer_snapshots_than_channels(c_cube, method):
    fits = (method(3).fit(simulate(c_cube, THREE, 0, 100, seed)).targets_ for seed in range(4))
    errors = [found[np.argsort(found[:, 2])] - THREE.targets for found in fits]
    assert np.sqrt(np.mean(np.square(errors / root_crb(c_cube, THREE, 0)))) < (
        2 if method is Bartlett else 1.3
    )


@pytest.mark.parametrize("method", [Bartlett, Capon, MUSIC])
@pytest.mark.parametrize("snapshots", [5, 200])
def test_estimates_are_the_highest_peaks_of_the_textbook_spectrum(line, method, snapshots):
    radar, grid = line([0, 1, 2, 4, 7, 8, 9]), np.linspace(-1, 1, 20_001)
    observation = simulate(radar, Scene({"u_x": [-0.5, 0.2, 0.29]}), 25, snapshots)
    data, vectors = (
        observation.samples[:, 0, 0],
        np.exp(-1j * np.pi * np.outer(radar.sensors, grid)),
    )
    covariance = data.T @ data.conj() / snapshots
    noise = np.linalg.eigh(covariance)[1][:, :4]
    loaded = covariance + 7 / snapshots * observation.noise_power * np.eye(7)
    matrix = {Bartlett: covariance, Capon: np.linalg.inv(loaded), MUSIC: noise @ noise.conj().T}[
        method
    ]
    expected = np.sum(vectors.conj() * (matrix @ vectors), axis=0).real ** (
        1 if method is Bartlett else -1
    )
    peaks = np.flatnonzero((expected > np.roll(expected, 1)) & (expected > np.roll(expected, -1)))
    fitted = method(3).fit(observation)
    highest = grid[peaks[np.argsort(-expected[peaks])[:3]]]
    assert np.sort(fitted.direction_cosines_[:, 0]) == pytest.approx(np.sort(highest), abs=1e-4)
    ratios = fitted.spectrum(observation, np.outer(grid, [np.pi, 0, 0, 0])) / expected
    assert ratios == pytest.approx(ratios[0], rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [{"forward_backward": True}, {"smoothing": True}, {"smoothing": 2, "forward_backward": True}],
)
def test_music_decorrelates_coherent_targets(line, options):
    observation = simulate(line(10), Scene({"bearing": [3, 12]}), 30, correlation=1)
    assert np.sort(MUSIC(2, **options).fit(observation).bearings_) == pytest.approx(
        [3, 12], abs=0.2
    )
    assert np.abs(np.sort(MUSIC(2).fit(observation).bearings_) - [3, 12]).max() > 1


def test_music_smooths_every_uniform_axis_of_one_snapshot(worst_cell_error):
    radar = Radar([[x, z] for z in range(3) for x in range(4)], 6, [0, 1, 3])
    found = MUSIC(3, smoothing=True).fit(simulate(radar, THREE, 40, 1)).targets_
    assert worst_cell_error(radar, THREE, found) < 0.03


@pytest.mark.parametrize(
    ("options", "snapshots", "reason"),
    [
        ({"forward_backward": True}, 9, "symmetric"),
        ({"smoothing": True}, 9, "uniform axis"),
        ({}, 1, "as many"),
    ],
)
def test_music_says_what_the_geometry_does_not_allow(c_cube, options, snapshots, reason):
    with pytest.raises(NotApplicable, match=reason):
        MUSIC(3, **options).fit(simulate(c_cube, THREE, 0, snapshots))


@pytest.mark.parametrize("method", [OMP, Parafac])
@pytest.mark.parametrize("options", [{"snapshots": 1}, {"correlation": 1}])
def test_one_snapshot_and_coherent_targets(c_cube, worst_cell_error, method, options):
    assert (
        worst_cell_error(
            c_cube, THREE, method(3).fit(simulate(c_cube, THREE, 30, **options)).targets_
        )
        < 0.02
    )


def test_parafac_separates_targets_that_share_a_range_or_a_velocity(c_cube, worst_cell_error):
    scene = Scene([[20, 10, 2000, 100], [50, -40, 4000, 100], [40, 140, 2000, 700]])
    assert (
        worst_cell_error(c_cube, scene, Parafac(3).fit(simulate(c_cube, scene, 10)).targets_) < 0.02
    )
