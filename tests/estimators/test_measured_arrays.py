"""Arrays that are not quite as described, and targets beyond what a radar usually reports."""

import numpy as np
import pytest

from copulse.estimators import MUSIC, Bartlett, MaximumLikelihood, make_estimator
from copulse.models import Observation, Radar, Scene, simulate

pytestmark = pytest.mark.filterwarnings("ignore::copulse.models.CopulseWarning")
AROUND = np.radians(45 * np.arange(8))
CIRCLE = 0.97 * np.column_stack([np.sin(AROUND), np.cos(AROUND)])
SQUARE = np.array([[x, z] for x in range(4) for z in range(4)])


def noise(rng, shape, power):
    return rng.normal(0, np.sqrt(power / 2), (*shape, 2)) @ [1, 1j]


def with_errors(radar, scene, snapshots, size, seed, snr_db=45):
    """Gains of up to `size` times 3 dB, and phases that jitter by as many degrees."""
    rng = np.random.default_rng(seed)
    echoes = simulate(radar, scene, np.inf, snapshots, seed, amplitudes="steady").samples
    sensors = radar.shape[2]
    jitter = np.outer(rng.standard_normal(snapshots), rng.standard_normal(sensors))
    gains = 10 ** (size * rng.uniform(-3, 3, sensors) / 20) * np.exp(1j * np.radians(size * jitter))
    samples = echoes * gains[:, None, None] + noise(rng, echoes.shape, 10 ** (-snr_db / 10))
    return Observation(radar, samples)


@pytest.mark.parametrize("name", ["ml", "sml", "wsf"])
@pytest.mark.parametrize("sensors", [4, 7])
def test_one_source_stays_one(warns, line, name, sensors):
    observation = with_errors(line(sensors), Scene({"bearing": 25}), 500, 1, sensors)
    assert observation.model_order.n_targets > 1
    with warns("count-lowered"):
        fitted = make_estimator(name).fit(observation)
    assert fitted.bearings_ == pytest.approx(Bartlett(1).fit(observation).bearings_, abs=0.1)


def test_a_count_that_is_given_is_kept(line):
    observation = with_errors(line(4), Scene({"bearing": 25}), 500, 1, 4)
    assert MaximumLikelihood(2).fit(observation).n_targets_ == 2


@pytest.mark.parametrize(
    ("sensors", "snapshots", "size", "power"),
    [(4, 200, 0, 1e-3), (10, 1, 0, 1e-3), (10, 200, 0.1, 1e-2), (4, 200, 1, 0.5)],
)
def test_a_real_second_source_is_kept(line, sensors, snapshots, size, power):
    scene = Scene({"bearing": [25, -20]}, [1, power])
    fitted = MaximumLikelihood().fit(with_errors(line(sensors), scene, snapshots, size, 0))
    assert fitted.bearings_ == pytest.approx([25, -20], abs=3)


@pytest.mark.parametrize(("sensors", "snapshots", "power"), [(4, 1, 0.002), (8, 20, 0.02)])
@pytest.mark.parametrize("name", ["ml", "sml"])
def test_so_is_a_weak_echo_at_another_range_but_no_error(name, sensors, snapshots, power):
    scene = Scene({"bearing": [25, -20], "range": [1000, 4000]}, [1, power])
    radar = Radar(sensors, 24, 1, arms=1)
    fitted = make_estimator(name).fit(with_errors(radar, scene, snapshots, 1, 0))
    assert fitted.estimates_["range"] == pytest.approx([1000, 4000], abs=30)


@pytest.mark.parametrize(
    ("radar", "targets"),
    [
        (Radar(2, 16, 4, arms=1), {"range": 2000, "bearing": [-5, 10], "velocity": [0, 40]}),
        (Radar(1, 32, 1, arms=1), {"range": [2000, 2020]}),
    ],
)
def test_close_targets_on_an_ideal_radar_with_few_sensors_stay_two(radar, targets):
    assert MaximumLikelihood().fit(simulate(radar, Scene(targets), 30)).n_targets_ == 2


@pytest.mark.parametrize(("name", "keys"), [("ml", {}), ("root-music", {"smoothing": True})])
def test_multipath_in_antiphase_stays_two(line, name, keys):
    rng = np.random.default_rng(0)
    ray = line(8).steering({"bearing": [1, -1]}) @ [1, -0.9]
    samples = noise(rng, (100, 1), 1) * ray + noise(rng, (100, 8), 1e-4)
    fitted = make_estimator(name, **keys).fit(Observation(line(8), samples[:, None, None]))
    assert np.sort(fitted.bearings_) == pytest.approx([-1, 1], abs=0.3)


def test_a_transient_gives_no_cluster_that_cancels():
    radar = Radar(1, 24, 1, arms=1)
    chirp = radar.steering({"range": 3500})[:, 0] + 2 * np.exp(-(1 / 2 + 1.1j) * np.arange(24))
    observation = Observation(
        radar, (chirp + noise(np.random.default_rng(0), [24], 5e-3))[:, None, None]
    )
    assert MaximumLikelihood(4).fit(observation).powers_[0] > 100
    fitted = MaximumLikelihood().fit(observation)
    assert fitted.estimates_["range"][0] == pytest.approx(3500, abs=30)
    assert fitted.powers_[0] == pytest.approx(1, abs=0.3)


def test_nor_does_a_baseline_report_one(line):
    class Overcounting(MUSIC):
        def detect_count(self, observation):
            return 2

        def find_phases(self, observation, cube, n_targets):
            return np.array([[0.8, 0, 0, 0], [0.801, 0, 0, 0]])[:n_targets]

    observation = simulate(line(8), Scene({"u_x": 0.3}), 30)
    assert Overcounting(2).fit(observation).powers_[0] > 100
    assert Overcounting().fit(observation).powers_ == pytest.approx([0.9], abs=0.3)


def past_the_horizon(places, steeper):
    rng = np.random.default_rng(0)
    delays = steeper * places @ [np.sin(np.radians(25)), np.cos(np.radians(25))]
    samples = np.exp(2j * np.pi * rng.random((50, 1)) - 1j * np.pi * delays)
    samples += noise(rng, samples.shape, 1e-3)
    return Observation(Radar(places.tolist(), 1, 1), samples[:, None, None])


@pytest.mark.parametrize("name", ["ml", "sml", "bartlett", "music", "omp"])
def test_a_peak_beyond_the_horizon_gives_the_best_real_direction(warns, name):
    """On an ellipse, that is not in line with the peak."""
    observation = past_the_horizon(CIRCLE * [1.3, 0.8], 1.3)
    azimuths = np.arange(0, 60, 0.01)
    beams = observation.radar.steering({"elevation": 90, "azimuth": azimuths})
    powers = np.sum(beams.conj() * (observation.covariance @ beams), axis=0).real
    with warns("beyond-horizon"):
        fitted = make_estimator(name, n_targets=1).fit(observation)
    assert fitted.targets_[0, :2] == pytest.approx([90, azimuths[powers.argmax()]], abs=0.05)
    assert np.hypot(*fitted.direction_cosines_[0]) <= 1


@pytest.mark.parametrize(("name", "search"), [("esprit", None), ("ml", {"u_x": (0, 0.9)})])
def test_otherwise_it_keeps_its_azimuth(warns, name, search):
    observation = past_the_horizon(0.6 * SQUARE, 1.3)
    observation.search = search
    with warns("beyond-horizon"):
        fitted = make_estimator(name, n_targets=1).fit(observation)
    assert fitted.targets_[0, :2] == pytest.approx([90, 25], abs=0.2)
    assert np.hypot(*fitted.direction_cosines_[0]) == pytest.approx(1)


def test_or_the_nearest_in_its_sector():
    observation = past_the_horizon(0.6 * SQUARE, 1.3)
    observation.search = {"u_x": (0.5, 0.9)}
    assert Bartlett(1).fit(observation).targets_[0, :2] == pytest.approx([90, 30], abs=0.11)


@pytest.mark.filterwarnings("error")
def test_a_source_on_the_horizon_has_its_standard_error_and_no_warning():
    radar, scene = Radar(CIRCLE.tolist(), 1, 1), Scene({"elevation": 90, "azimuth": 25})
    fits = [MaximumLikelihood(1).fit(simulate(radar, scene, 10, seed=seed)) for seed in range(6)]
    assert any(fitted.targets_[0, 0] > 89.99 for fitted in fits)
    assert all(0.1 < fitted.standard_errors_[0, 1] < 1 for fitted in fits)


def taking_turns(delays, offsets=1):
    return Radar(len(delays), offsets, 8, arms=1, delays=list(delays))


@pytest.mark.parametrize("name", ["ml", "music", "omp"])
@pytest.mark.parametrize(("transmitters", "speed"), [(2, 1.5), (2, -1.2), (6, 3.4)])
def test_a_fast_target_keeps_its_bearing(warns, name, transmitters, speed):
    radar = taking_turns(np.repeat(np.arange(transmitters) / transmitters, 4))
    limit = radar.max_velocity
    scene = Scene({"bearing": [20, -35], "velocity": [speed * limit, 0.2 * limit]}, [1, 0.1])
    with warns("velocity-folded"):
        fitted = make_estimator(name, n_targets=2).fit(simulate(radar, scene, 25, 10))
    assert fitted.bearings_ == pytest.approx([20, -35], abs=0.3)
    folded = (speed + 1) % 2 - 1
    assert fitted.estimates_["velocity"] / limit == pytest.approx([folded, 0.2], abs=0.01)


def test_so_does_a_clear_echo_in_coloured_noise():
    radar = taking_turns(np.repeat([0, 0.5], 4), offsets=64)
    scene = Scene({"bearing": 20, "range": 3000, "velocity": 1.5 * radar.max_velocity})
    clutter = noise(np.random.default_rng(0), (1, *radar.shape), 0.02).cumsum(axis=1)
    echo = simulate(radar, scene, 30, 1, amplitudes="steady").samples
    observation = Observation(radar, echo + clutter)
    assert observation.detection.echoes is not None
    assert MaximumLikelihood().fit(observation).bearings_[0] == pytest.approx(20, abs=0.3)


@pytest.mark.filterwarnings("error")
def test_a_slow_target_stays_where_its_alias_fits_as_well():
    """With one sensor after another, a velocity's alias is exactly a change of bearing."""
    radar = taking_turns(np.arange(6) / 6)
    scene = Scene({"bearing": 20, "velocity": 0.4 * radar.max_velocity})
    for seed in range(5):
        fitted = MaximumLikelihood(1).fit(simulate(radar, scene, 10, 5, seed))
        assert fitted.bearings_ == pytest.approx([20], abs=1)
