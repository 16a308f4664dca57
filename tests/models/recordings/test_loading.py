import struct
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from copulse.estimators import CCing, MaximumLikelihood
from copulse.models import (
    InputError,
    Observation,
    Radar,
    Scene,
    gate_range,
    load_recording,
    load_truth,
    remove_static,
    save_observation,
    simulate,
)

RADAR = Radar(3, 16, 8)
SCENE = Scene([[25, 40, 1500, 300], [50, -30, 2900, -500]])
CUBE = simulate(RADAR, SCENE, 30, 10).samples
ORDER = "snapshot,frequency,pulse,sensor"


def save_v73(path, cube):
    with h5py.File(path, "w", userblock_size=512) as file:
        pairs = np.rec.fromarrays([cube.T.real, cube.T.imag], names="real,imag")
        file.create_dataset("rec/cube", data=pairs).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(path, cube):
    with h5py.File(path, "w") as file:
        file["rec/cube"], file["notes"], file["rate"] = cube, "text", 3.0


WRITERS = {
    "a.npy": np.save,
    "single.npy": lambda path, cube: np.save(path, np.asfortranarray(cube).astype(">c8")),
    "a.npz": lambda path, cube: np.savez(path, cube=cube, time=np.arange(10), junk=np.array([{}])),
    "a.h5": save_hdf5,
    "v5.mat": lambda path, cube: savemat(path, {"rec": {"cube": cube, "name": "x"}, "fs": 1}),
    "v7.mat": lambda path, cube: savemat(path, {"cube": cube.astype("c8")}, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_cube(tmp_path, name):
    WRITERS[name](tmp_path / name, CUBE.transpose(2, 3, 0, 1))
    for axes in (None, "Pulses, sensors, snapshot, frequencies"):
        assert np.allclose(
            load_recording(tmp_path / name, RADAR, axes=axes).samples, CUBE, atol=1e-5
        )


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0, 0.5])
def test_truncated_files_are_named(tmp_path, name, kept):
    WRITERS[name](path := tmp_path / name, CUBE)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        load_recording(path, RADAR)


@pytest.mark.parametrize(
    ("stored", "axes", "expected"),
    [
        (CUBE[0], None, CUBE[:1]),
        (CUBE[0], "frequency,pulse,sensor,snapshot", CUBE[:1]),
        (CUBE[..., [0, 1, 2, 0, 3, 4]], None, CUBE),
        (CUBE[..., [[0, 1, 2], [0, 3, 4]]], "snapshot,frequency,pulse,arm,sensor", CUBE),
        (np.stack([CUBE.real, CUBE.imag]), f"iq,{ORDER}", CUBE),
    ],
)
def test_layouts(tmp_path, stored, axes, expected):
    np.save(tmp_path / "a.npy", stored)
    assert np.array_equal(load_recording(tmp_path / "a.npy", RADAR, axes=axes).samples, expected)


@pytest.mark.parametrize(
    ("stored", "complaint"),
    [
        (np.ones((100, 11, 6, 11), complex), "ambiguous .* --axes snapshot,frequency,pulse,sensor"),
        (np.ones((100, 11, 7, 11), complex), "does not fit C-Cube"),
        (np.ones((11, 6, 12, 2), "i2"), "ambiguous .*sensor,iq"),
        (np.eye(726), "covariance"),
        (np.zeros((11, 6, 12)), "all zeros"),
        (np.full((11, 6, 12), np.nan), "NaN or infinite"),
        (np.array([{"a": 1}]), "pickled"),
    ],
)
def test_bad_arrays(tmp_path, stored, complaint):
    np.save(tmp_path / "a.npy", stored)
    with pytest.raises(InputError, match=complaint):
        load_recording(tmp_path / "a.npy", "C-Cube")


def test_several_candidates_need_a_variable(tmp_path):
    savemat(tmp_path / "a.mat", {"before": CUBE, "runs": {"after": 2 * CUBE}})
    with pytest.raises(InputError, match=r"before .*runs.after .*--variable"):
        load_recording(tmp_path / "a.mat", RADAR)
    chosen = load_recording(tmp_path / "a.mat", RADAR, variable="runs.after")
    assert np.array_equal(chosen.samples, 2 * CUBE)


def test_oversized_arrays_are_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("cube", (10**8, 16, 8, 5), "c8", chunks=True)
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 1))
    variable = struct.pack("<II", 15, len(packed)) + packed
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + 2 * variable)
    for name in ("a.h5", "a.mat"):
        with pytest.raises(InputError, match="past the limit"):
            load_recording(tmp_path / name, RADAR)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("radar", [Radar.named("C-Cube"), Radar(1, "logarithmic(3)", 1, arms=1)])
def test_saved_observations_open_without_flags(tmp_path, suffix, radar):
    path, saved = tmp_path / f"a{suffix}", simulate(radar, SCENE, 5, 3)
    save_observation(path, saved, SCENE)
    loaded, (same_radar, scene) = load_recording(path), load_truth(path)
    assert np.array_equal(loaded.samples, saved.samples)
    assert loaded.radar == radar
    assert same_radar == radar
    assert loaded.noise_power == saved.noise_power
    assert np.array_equal(scene.targets, SCENE.targets)


def test_a_newer_saved_format_is_refused(tmp_path):
    save_observation(tmp_path / "a.mat", Observation(RADAR, CUBE))
    variables = {k: v for k, v in loadmat(tmp_path / "a.mat").items() if not k.startswith("_")}
    savemat(tmp_path / "a.mat", variables | {"copulse_format": 99})
    with pytest.raises(InputError, match="upgrade copulse"):
        load_recording(tmp_path / "a.mat")


@pytest.mark.filterwarnings("ignore:The samples are real")
@pytest.mark.parametrize("estimator", [MaximumLikelihood(2), MaximumLikelihood(), CCing(2)])
@pytest.mark.parametrize(
    "samples", [CUBE.real, (900 * CUBE.real).astype("i2"), (900 * CUBE.real + 2**15).astype("u2")]
)
def test_real_and_integer_samples(tmp_path, worst_cell_error, samples, estimator):
    np.save(tmp_path / "a.npy", samples)
    found = estimator.fit(load_recording(tmp_path / "a.npy", RADAR, conjugate=True)).targets_
    assert worst_cell_error(RADAR, SCENE, found) < 0.05


def test_conjugate_and_background(tmp_path, steering):
    wall = 50 * steering(RADAR, [10, 0, 400, 0])
    np.save(tmp_path / "a.npy", (CUBE + wall).conj())
    np.save(tmp_path / "empty.npy", wall.conj())
    loaded = load_recording(
        tmp_path / "a.npy", RADAR, conjugate=True, background=tmp_path / "empty.npy"
    )
    assert np.allclose(loaded.samples, CUBE)


def test_static_removal_leaves_slow_targets_unbiased(steering, worst_cell_error):
    slow = Scene([[25, 40, 1500, 90]])  # a quarter of a cell from standing still
    cube = simulate(RADAR, slow, 40, 10).samples + 1e3 * steering(RADAR, [10, 0, 1400, 0])
    found = MaximumLikelihood().fit(remove_static(Observation(RADAR, cube))).targets_
    assert worst_cell_error(RADAR, slow, found) < 0.005


@pytest.mark.filterwarnings("ignore:A target is near")
@pytest.mark.parametrize("radar", [Radar(2, 64, 16), Radar.named("C-Cube")])
@pytest.mark.parametrize(("estimator", "cells"), [(MaximumLikelihood(2), 0.02), (CCing(2), 0.25)])
@pytest.mark.filterwarnings("ignore:Point targets in white noise")  # a little does leak
def test_range_gate_shuts_out_strong_leakage(worst_cell_error, radar, estimator, cells):
    leaky = simulate(radar, Scene([[20, 10, 130, 0], *SCENE.targets], [1e6, 1, 1]), 70, 20)
    found = estimator.fit(gate_range(leaky, 700, 7000)).targets_
    assert worst_cell_error(radar, SCENE, found) < cells
