import json

import numpy as np
import pytest
from scipy.io import savemat

from copulse.models import (
    CopulseWarning,
    InputError,
    Radar,
    Scene,
    load_frames,
    load_recording,
    simulate,
)

KEYS = {"carrier": 77e9, "frequency_step": 24e6, "pri": 184e-6, "arms": 1, "sensors": 8}
KEYS |= {"offsets": 16, "pulses": 6, "delays": [0] * 4 + [0.5] * 4}
BOARD = Radar(**KEYS)
CUBE = np.rint(500 * simulate(BOARD, Scene({"u_x": 0.2, "range": 3, "velocity": 4}), 20, 3).samples)
AS_CAPTURED = CUBE.transpose(0, 2, 3, 1)  # frame, chirp, tx × rx, sample


@pytest.fixture
def saved(here):
    def save(array):
        np.save("a.npy", array)
        return "a.npy"

    return save


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((3, 6, 2, 4, 16), "frame,chirp,tx,rx,sample"),
        ((3, 12, 4, 16), "frame, chirp*tx, rx, samples"),
        ((18, 128), "frame*chirp,antenna*sample"),
    ],
)
def test_transmitters_and_receivers(saved, shape, axes):
    assert np.array_equal(
        load_recording(saved(AS_CAPTURED.reshape(shape)), BOARD, axes=axes).samples, CUBE
    )


@pytest.mark.parametrize(
    ("sample_type", "iq", "values"),
    [
        (
            "int16",
            "IIQQ",
            np.stack(
                [part.reshape(-1, 2) for part in (AS_CAPTURED.real, AS_CAPTURED.imag)], 1
            ).astype("<i2"),
        ),
        (">float32", "qi", np.stack([AS_CAPTURED.imag, AS_CAPTURED.real], -1).astype(">f4")),
        ("complex64", None, AS_CAPTURED.astype("<c8")),
    ],
)
def test_raw_captures(here, sample_type, iq, values):
    (here / "adc.bin").write_bytes(b"head" + values.tobytes())
    options = {"axes": "frame,chirp,tx=2,rx,sample", "sample_type": sample_type, "iq": iq}
    assert np.array_equal(load_recording("adc.bin", BOARD, header_bytes=4, **options).samples, CUBE)
    part = load_recording("adc.bin", BOARD, header_bytes=4, select="frame=2,sample=4:8", **options)
    assert np.array_equal(part.samples, CUBE[1:2, 3:8])
    with pytest.raises(InputError, match=r"holds 3.00\d* frames of 6 pulse"):
        load_recording("adc.bin", BOARD, **options)


def test_a_selection_takes_its_part_of_the_radar(saved):
    path, axes = (
        saved(np.stack([0 * CUBE, CUBE]).reshape(2, 3, 16, 6, 2, 4)),
        "pol,frame,sample,chirp,tx,rx",
    )
    part = load_recording(path, BOARD, axes=axes, select=["pol=2", "rx=2:3", "chirp=1:2:end"])
    assert np.array_equal(part.samples, CUBE[:, :, ::2][..., [1, 2, 5, 6]])
    assert part.radar == Radar(
        **KEYS | {"sensors": [1, 2, 5, 6], "pulses": [0, 2, 4], "delays": [0, 0, 0.5, 0.5]}
    )
    shorter = Radar(**KEYS | {"offsets": 4})  # a radar may also describe just the selected part
    assert (
        load_recording(path, shorter, axes=axes, select={"pol": 2, "sample": "5:8"}).radar
        == shorter
    )


@pytest.mark.parametrize(
    ("select", "complaint"),
    [
        ("frame=0", "counting from 1"),
        ("frame=4", "from 1 to 3"),
        ("tx=1", "no axis tx"),
        ("frame", "frame=3"),
    ],
)
def test_bad_selections(saved, select, complaint):
    with pytest.raises(InputError, match=complaint):
        load_recording(saved(CUBE), BOARD, select=select)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_dead_subcarriers_and_channels_are_left_out(saved, filler):
    cube = CUBE.copy()
    cube[:, [0, 8]] = cube[..., 5] = filler
    with pytest.warns(CopulseWarning) as caught:
        observation = load_recording(saved(cube), BOARD)
    assert [str(note.message)[:11] for note in caught] == ["Frequencies", "Channels 6 "]
    assert np.array_equal(observation.samples, np.delete(np.delete(CUBE, [0, 8], 1), 5, 3))
    assert (8 in observation.radar.offsets, 5 in observation.radar.sensors) == (False, False)


def test_a_background_in_the_same_file(here):
    savemat("a.mat", {"scene": CUBE + 5j, "empty": np.full(CUBE.shape, 5j)})
    for options in ({"background_variable": "empty"}, {"background": "empty"}):
        assert np.allclose(load_recording("a.mat", BOARD, **options).samples, CUBE)


GAINS = np.arange(1, 9) * (0.5 - 0.25j)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(f"{g.real} - {-g.imag}i" for g in GAINS),
        "Real;Imag\r\n" + "\r\n".join(f"{g.real};{g.imag}".replace(".", ",") for g in GAINS),
        ", ".join(map(str, GAINS)),
    ],
)
def test_a_calibration_is_divided_out(saved, here, text):
    (here / "gains.csv").write_text(text, "utf-16")
    np.save("gains.npy", GAINS)
    for given in ("gains.csv", "gains.npy", GAINS):
        assert np.allclose(
            load_recording(saved(CUBE * GAINS), BOARD, calibration=given).samples, CUBE
        )
    with pytest.raises(InputError, match="each of the 8 channels"):
        load_recording("a.npy", BOARD, calibration="1,1j")
    with pytest.raises(InputError, match="is not a number"):
        load_recording("a.npy", BOARD, calibration="1,1,1,1,1,1,1,(0.2)")


def test_int16_read_as_unsigned(saved):
    with pytest.warns(CopulseWarning, match="int16 that was read as unsigned"):
        load_recording(saved(CUBE.real % 65536 + 1j * (CUBE.imag % 65536)), BOARD)


def test_a_walker_frame_by_frame(saved, cli, here, steering):
    (here / "b.toml").write_text("\n".join(f"{key} = {value}" for key, value in KEYS.items()))
    walk = np.array([steering(BOARD, [np.degrees(np.arcsin(0.2)), 90, 1 + n, 4]) for n in range(3)])
    path = saved(walk + 1e-3 * np.random.default_rng(0).normal(size=(3, 16, 6, 16)).view(complex))
    assert [number for number, _ in load_frames(path, BOARD, select="frame=2:")] == [2, 3]
    found = json.loads(
        cli("estimate", path, "--radar", "b.toml", "--each-frame", "--format", "json")[1]
    )
    rows = [[row[name] for name in ("frame", "range", "u_x")] for row in found]
    assert np.array(rows) == pytest.approx(np.array([[n, n, 0.2] for n in (1, 2, 3)]), abs=1e-3)


def test_a_quiet_board_with_coloured_noise_gives_its_reflectors(saved, cli, here):
    (here / "b.toml").write_text(
        "carrier = 60e9\nfrequency_step = 80e6\nsensors = 2\noffsets = 64\npulses = 32"
    )
    rng, beat = np.random.default_rng(1), 4 * np.pi * 80e6 / 299792458 * np.arange(64)
    echoes = sum(
        size * np.cos(beat * metres + 1) for size, metres in ((70, 0.25), (30, 0.5), (6, 0.8))
    )
    noise = rng.normal(size=(2, 12, 3, 32, 64))
    path = saved(np.rint(2000 + echoes + 0.3 * noise[0].cumsum(-1) + noise[1]).astype("u2"))
    _, out, err = cli(
        "estimate",
        path,
        "--radar",
        "b.toml",
        "--axes",
        "frame,antenna,chirp,sample",
        "--format",
        "json",
    )
    assert [row["range"] for row in json.loads(out)] == pytest.approx([0.25, 0.5, 0.8], abs=0.002)
    assert "To go on, give a larger number of targets" in err
