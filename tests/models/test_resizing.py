import numpy as np
import pytest

from copulse.models import InputError, Radar, families
from copulse.models.resizing import resized


@pytest.mark.parametrize("name", ["U-Cube", "C-Cube", "UCU", "C-U"])
def test_a_named_radar_at_its_own_size_is_itself(name):
    assert resized(Radar.named(name), "size", 6).radar == Radar.named(name)


def test_each_axis_keeps_its_family():
    radar = Radar("nested(3, 3)", "mirrored coprime(2, 3)", "minimum-redundancy(7)", carrier=3e9)
    larger = resized(radar, "size", 9).radar
    assert larger.sensors.tolist() == families.nested(4, 5).tolist()
    assert larger.offsets.tolist() == families.mirrored(families.coprime(3, 4)).tolist()
    assert larger.pulses.tolist() == families.minimum_redundancy(9).tolist()
    assert larger.carrier == 3e9


@pytest.mark.parametrize(
    ("what", "n", "shape"),
    [
        ("sensors", 8, (11, 6, 15)),
        ("offsets", 15, (15, 6, 11)),
        ("offsets", 16, (16, 6, 11)),
        ("pulses", 9, (11, 9, 11)),
    ],
)
def test_only_the_named_axis_grows(c_cube, what, n, shape):
    assert resized(c_cube, what, n).radar.shape == shape


def test_spacings_grids_and_transmitters_are_kept():
    line = resized(Radar([0, 0.5, 1], 1, 1, arms=1), "size", 5).radar
    assert line == Radar(0.5 * np.arange(5), 1, 1, arms=1)
    grid = resized(Radar({"x": 2, "z": [0, 2, 4]}, 1, 1), "sensors", 4).radar
    assert grid == Radar({"x": 4, "z": [0, 2, 4, 6]}, 1, 1)
    mimo = resized(Radar(4, 2, 1, arms=1, transmitters=[0, 4]), "offsets", 3).radar
    assert mimo.transmitters.tolist() == [0, 4, 8]


def test_a_circle_keeps_the_distance_between_neighbours():
    angles = 0.3 + 2 * np.pi * np.array([0, 3, 1, 5, 2, 4]) / 6
    hexagon = Radar(np.round(np.c_[np.cos(angles) + 2, np.sin(angles)], 3), 1, 1)
    points = resized(hexagon, "sensors", 9).radar.sensors @ [1, 1j]
    assert np.abs(points - np.roll(points, 1)) == pytest.approx([1] * 9, abs=0.002)
    assert np.ptp(np.abs(points)) < 1e-12


def test_a_size_at_which_the_family_is_uniform_is_told(c_cube):
    assert resized(c_cube, "sensors", 11).as_uniform == ["sensors"]
    assert resized(c_cube, "sensors", 10).as_uniform == []


@pytest.mark.parametrize("sensors", [[0, 1, 7, 20], [[0, 0], [1, 0], [3, 2]]])
def test_positions_without_a_rule_are_refused(sensors):
    with pytest.raises(InputError):
        resized(Radar(sensors, 1, 1, arms=1), "sensors", 6)
