import pickle

import numpy as np
import pytest

from copulse.models import InputError, Observation, Radar, Scene, simulate
from copulse.models.radar import NAMED_RADARS
from copulse.models.scene import spread_powers


def test_named_radars_follow_table_one():
    assert len({Radar.named(name.lower()) for name in NAMED_RADARS}) == 12
    mixed = Radar.named("cuc")
    assert mixed.sensors.tolist() == mixed.pulses.tolist() == [0, 2, 3, 4, 6, 9]
    assert mixed.offsets.tolist() == list(range(-5, 6))
    assert Radar.named("U-C").shape == (1, 6, 11)
    with pytest.raises(InputError, match="Did you mean 'C-Cube'"):
        Radar.named("C-Cub")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"sensors": [1, 2]}, "begin the list with 0"),
        ({"sensors": [0, 1, 1]}, "repeated"),
        ({"offsets": []}, "offsets: give a count"),
        ({"offsets": [0, np.nan]}, "offsets: give a count"),
        ({"pulses": 10**9}, "4096"),
        ({"pulses": "nested(3)"}, r"nested\(n1, n2\)"),
        ({"pulses": "coprime(2, 4)"}, "share a factor"),
        ({"offsets": [0, 20e3, 40e3]}, "look like hertz"),
        ({"pri": -1}, "pri"),
        ({"arms": 3}, "arms"),
    ],
)
def test_bad_radars_are_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        Radar(**{"sensors": 3, "offsets": 3, "pulses": 3} | change)


def test_radar_is_immutable_even_after_pickling(c_cube):
    copy = pickle.loads(pickle.dumps(c_cube))
    assert copy == c_cube
    with pytest.raises(ValueError, match="read-only"):
        copy.sensors[1] = 5
    with pytest.raises(AttributeError):
        copy.pri = 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_radar_files_as_people_save_them(tmp_path, encoding):
    text = "# 50 µs\r\nSensors = [0, 1, 3]\r\nOFFSETS = 'Mirrored Uniform(2)'\r\npulses = 4\r\n"
    (tmp_path / "board.toml").write_bytes(text.encode(encoding))
    radar = Radar.load(tmp_path / "board.toml")
    assert radar == Radar([0, 1, 3], [-1, 0, 1], 4)
    assert radar.name == "board"


def test_phases_and_targets_are_inverse(c_cube):
    region = [(1, 89), (-179, 179), (0, 7490), (-1490, 1490)]
    targets = np.vstack([Scene.random(100, 0, region).targets, [40, 180, 0, 0]])
    assert c_cube.to_targets(c_cube.to_phases(targets)) == pytest.approx(targets, abs=1e-8)


@pytest.mark.parametrize("targets", [[[95, 0, 1, 1]], [[1, 2, 3]], [[1, 2, -3, 4]], [], "abc"])
def test_bad_scenes_are_refused(targets):
    with pytest.raises(InputError):
        Scene(targets)


def test_spread_powers_have_the_stated_moments():
    powers = spread_powers(5, 0.8)
    assert powers.mean() == pytest.approx(1)
    assert powers.std() == pytest.approx(0.8)


def test_observation_leaves_the_users_array_writable(c_cube, two_targets):
    cube = simulate(c_cube, two_targets, 0, 3).samples.copy()
    assert not Observation(c_cube, cube).samples.flags.writeable
    assert cube.flags.writeable
