import itertools

import numpy as np
import pytest
import tensorly as tl

from copulse.models import NotApplicable, Observation, Radar, Scene, exact_observation, simulate
from copulse.models.coarray import build_coarray
from copulse.models.numerics.lag_sums import cheapest_route


def brute_force(observation, lags):
    radar, count = observation.radar, len(observation.radar.sensors)
    arms = [list(range(count)), [0, *range(count, 2 * count - 1)]][: radar.arms]
    places = np.array(list(itertools.product(radar.offsets, radar.pulses, radar.sensors)))
    gaps = places[:, None] - places
    tensor = np.zeros((radar.arms, *map(len, lags)), complex)
    for arm, channels in zip(tensor, arms, strict=True):
        data = observation.samples[..., channels].reshape(-1, len(places))
        covariance = data.T @ data.conj() / len(data)
        for s, f, t in np.ndindex(arm.shape):
            lag = lags[1][f], lags[2][t], lags[0][s]
            pairs = np.all(np.abs(gaps - lag) < 1e-9, axis=2)
            arm[s, f, t] = covariance[pairs].mean() - observation.noise_power * (not any(lag))
    return tensor


@pytest.mark.parametrize("seed", range(12))
def test_every_route_equals_brute_force(irregular_radar, two_targets, seed):
    radar = irregular_radar(seed)
    observation = simulate(radar, two_targets, 0, [1, 7, 150][seed % 3], seed)
    expected = brute_force(observation, observation.coarray.lags)
    assert observation.coarray.tensor == pytest.approx(expected)
    for route in range(3 if radar.periodic[3] else 2):
        built = build_coarray(radar, observation.samples, observation.noise_power, route)
        assert built.tensor == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "whole", "paper"),
    [
        ("C-Cube", (2, 15, 27, 15), (2, 15, 15, 15)),
        ("U-Cube", (2, 11, 21, 11), (2, 6, 11, 6)),
        ("C-U", (2, 15, 1, 11), (2, 15, 1, 6)),
    ],
)
def test_shapes_and_the_papers_crop(two_targets, name, whole, paper):
    observation = simulate(Radar.named(name), two_targets, 0, 2)
    coarray, cropped = observation.coarray, observation.coarray.crop("paper")
    assert tl.is_tensor(coarray.tensor)
    assert observation.coarray is coarray
    assert coarray.tensor.shape == whole
    assert cropped.tensor.shape == paper
    centres = [
        part.tensor[0, *(list(lags).index(0) for lags in part.lags)] for part in (coarray, cropped)
    ]
    assert centres[0] == centres[1]


def test_unknown_noise_is_estimated(c_cube, two_targets):
    known = simulate(c_cube, two_targets, -5)
    unknown = Observation(c_cube, known.samples)
    assert unknown.coarray.tensor == pytest.approx(
        known.coarray.tensor, abs=0.02 * known.noise_power
    )


def test_large_arrays_take_a_transform_route():
    assert cheapest_route(Radar(14, "mirrored uniform(14)", 14), 100) == 2


def test_no_contiguous_lags_is_explained(two_targets):
    observation = simulate(Radar(3, "logarithmic(4)", 3), two_targets, 0, 2)
    with pytest.raises(NotApplicable, match=r"offsets .* no contiguous lags"):
        _ = observation.coarray


@pytest.mark.parametrize("name", ["C-Cube", "U-Cube", "CUC"])
def test_the_picked_coarray_has_the_pair_nearest_the_origin(two_targets, name):
    radar = Radar.named(name)
    observation = simulate(radar, two_targets, 0, 3)
    picked = observation.coarray_with("picked")
    assert picked.tensor.shape == observation.coarray_with("paper").tensor.shape

    def pair(positions, lag):
        pairs = [(a, b) for a in positions for b in positions if a - b == abs(lag)]
        nearest = min(pairs, key=lambda ends: (np.abs(ends).sum(), np.abs(ends).min()))
        return [list(positions).index(end) for end in (nearest[::-1] if lag < 0 else nearest)]

    for place in np.random.default_rng(0).integers(picked.tensor.shape, size=(100, 4)):
        lags = [axis[at] for axis, at in zip(picked.lags, place[1:], strict=True)]
        s, f, t = map(pair, (radar.sensors, radar.offsets, radar.pulses), lags)
        late, early = observation.samples[:, f, t, radar.straight_arms.channels[place[0]][s]].T
        expected = np.mean(late * early.conj()) - (0 if any(lags) else observation.noise_power)
        assert picked.tensor[*place] == pytest.approx(expected)


def test_the_whole_coarray_is_the_model_but_at_its_holes(c_cube):
    scene = Scene([[30, 20, 1000, 100]])
    whole = exact_observation(c_cube, scene).coarray_with("filled")
    assert whole.tensor.shape == (2, 19, 37, 19)
    expected = np.exp(-1j * whole.lags[0] * c_cube.to_phases(scene.targets)[0, 0])
    assert whole.tensor[0, :, 18, 9] == pytest.approx(
        np.where(abs(whole.lags[0]) == 8, 0, expected)
    )


def test_channels_at_one_place_share_no_noise():
    radar = Radar([[0, 0], [1, 0], [1, 0], [2, 0]], 1, 1)
    tensor = simulate(radar, Scene({"bearing": 0}), -3, 40_000).coarray.tensor
    assert tensor.ravel() == pytest.approx(np.ones(5), abs=0.04)


def test_snapshots_are_summed_in_blocks(two_targets, monkeypatch):
    monkeypatch.setattr("copulse.models.numerics.lag_sums._BLOCK_SAMPLES", 1)
    observation = simulate(Radar([0, 1, 3], 3, 2), two_targets, 0, 300)
    expected = brute_force(observation, observation.coarray.lags)
    assert observation.coarray.tensor == pytest.approx(expected)
