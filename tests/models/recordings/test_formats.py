import shutil
import struct
import subprocess
import warnings
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from copulse.models import InputError, Radar, Scene, load_recording, simulate
from copulse.models.recordings.files import stored_arrays

RADAR = Radar(2, 4, 5)
CUBE = simulate(RADAR, Scene([[25, 40, 1500, 300]]), 30, 6).samples
HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix_start(flags, shape, name):
    return (
        element(6, struct.pack("<II", flags, 0))
        + element(5, np.array(shape, "<i4").tobytes())
        + element(1, name)
    )


def as_v73(path):
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("parts", [("r", "i"), ("I", "Q"), ("re", "im"), ("Real", "Imag")])
@pytest.mark.parametrize("order", [1, -1])
def test_compounds_are_read_by_their_names(tmp_path, parts, order):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = np.rec.fromarrays([CUBE.real, CUBE.imag][::order], names=parts[::order])
    assert np.array_equal(load_recording(tmp_path / "a.h5", RADAR).samples, CUBE)


def test_v73_has_the_names_of_v7(tmp_path):
    cells, structs = np.empty((1, 2), object), np.zeros((1, 2), [("cube", object)])
    cells[0, 0], cells[0, 1] = structs["cube"][0, 0], structs["cube"][0, 1] = (
        CUBE.real,
        2 * CUBE.real,
    )
    savemat(
        tmp_path / "v7.mat",
        {"frames": cells, "rec": structs, "mask": CUBE.real > 0},
        do_compression=True,
    )
    with h5py.File(tmp_path / "v73.mat", "w", userblock_size=512) as file:
        items = [file.create_dataset(f"#refs#/{n}", data=n * CUBE.real.T).ref for n in (1, 2)]
        for name in ("frames", "rec/cube"):
            file.create_dataset(name, data=np.array(items)[:, None], dtype=h5py.ref_dtype)
        file["frames"].attrs["MATLAB_class"] = np.bytes_("cell")
        file.create_dataset("mask", data=np.ones(CUBE.T.shape, "u1")).attrs["MATLAB_class"] = (
            np.bytes_("logical")
        )
    as_v73(tmp_path / "v73.mat")
    for name in ("v7.mat", "v73.mat"):
        arrays = stored_arrays(tmp_path / name)
        assert list(arrays) == ["frames{1}", "frames{2}", "rec(1).cube", "rec(2).cube"]
        assert np.array_equal(arrays["rec(2).cube"].read(), 2 * CUBE.real)


def test_links_are_followed_and_are_one_candidate(tmp_path):
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file["raw/x"] = CUBE
        file["soft"], file["hard"], file["raw/loop"] = h5py.SoftLink("/raw/x"), file["raw/x"], file
        file["broken"] = h5py.ExternalLink("gone.h5", "/x")
    with h5py.File(tmp_path / "master.h5", "w") as file:
        file["data"] = h5py.ExternalLink("data.h5", "/raw/x")
    for name, variable in (("data.h5", None), ("data.h5", "/soft"), ("master.h5", None)):
        assert np.array_equal(
            load_recording(tmp_path / name, RADAR, variable=variable).samples, CUBE
        )


def test_text_with_an_emoji_beside_the_cube(tmp_path):
    savemat(tmp_path / "a.mat", {"cube": CUBE})
    note = "run \U0001f4e1".encode("utf-16-le")
    with (tmp_path / "a.mat").open("ab") as file:
        file.write(element(14, matrix_start(4, (1, len(note) // 2), b"note") + element(17, note)))
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(load_recording(tmp_path / "a.mat", RADAR).samples, CUBE)


@pytest.mark.filterwarnings("ignore:The samples are real")
def test_only_a_declared_unsigned_type_loses_its_mean(tmp_path):
    counts = np.rint(2048 + 200 * CUBE.real).astype("<u2")
    for name, declared in (("double.mat", 6), ("uint16.mat", 11)):  # both packed as uint16
        contents = matrix_start(declared, counts.shape, b"x") + element(4, counts.tobytes("F"))
        (tmp_path / name).write_bytes(HEADER + element(14, contents))
    with h5py.File(tmp_path / "pairs.h5", "w") as file:
        file["x"] = np.rec.fromarrays([counts, counts[::-1]], names="real,imag")
    means = [
        abs(load_recording(tmp_path / n, RADAR).samples.mean())
        for n in ("double.mat", "uint16.mat", "pairs.h5")
    ]
    assert means == pytest.approx([2 * counts.mean(), 0, 0], abs=1e-9)


def test_an_oversized_compressed_cube_is_refused_from_its_header(tmp_path):
    start = struct.pack("<II", 14, 2**31) + matrix_start(10 | 0x800, (10**7, 4, 5, 3), b"cube")
    (tmp_path / "a.mat").write_bytes(
        HEADER + struct.pack("<II", 15, len(packed := zlib.compress(start))) + packed
    )
    with pytest.raises(InputError, match="past the limit of 2 GiB"):
        load_recording(tmp_path / "a.mat", RADAR)


def test_a_part_of_an_oversized_cube_can_be_selected(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("cube", (10**8, 4, 5, 3), complex, chunks=(1, 4, 5, 3))[-6:] = CUBE
    assert np.array_equal(
        load_recording(tmp_path / "a.h5", RADAR, select=f"frame={10**8 - 5}:end").samples, CUBE
    )


def test_a_missing_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = {"chunks": CUBE.shape, "compression": 399, "allow_unknown_filter": True}
        file.create_dataset("x", CUBE.shape, complex, **options).id.write_direct_chunk(
            (0,) * 4, b"x" * 9
        )
    with pytest.raises(InputError, match="filter 399, which is not installed"):
        load_recording(tmp_path / "a.h5", RADAR)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_files_saved_by_octave(here):
    savemat("given.mat", {"cube": CUBE})
    script = """load given.mat; rec.cube = cube; rec.name = 'x'; frames = {1, cube};
        runs(2).cube = cube; mask = real(cube) > 0; thin = sparse(3, 3);
        for f = {'hdf5', 'v7', 'v6', 'text', 'binary', 'zip'}
            save(['-' f{1}], [f{1} '.mat'], 'cube', 'rec', 'frames', 'runs', 'mask', 'thin');
        end"""
    subprocess.run(["octave", "--no-history", "--eval", script], check=True, capture_output=True)
    for name in ("hdf5.mat", "v7.mat", "v6.mat"):
        for variable in ("cube", "rec.cube", "frames{2}", "runs(2).cube"):
            loaded = load_recording(
                name, RADAR, variable=variable, axes="snapshot,frequency,pulse,sensor"
            )
            assert np.array_equal(loaded.samples, CUBE)
        assert "mask" not in stored_arrays(here / name)
    for name in ("text.mat", "binary.mat", "zip.mat"):
        with pytest.raises(InputError, match="save -v7"):
            load_recording(name, RADAR)


def test_the_items_of_a_v73_cell_are_not_sought_by_name(tmp_path, monkeypatch):
    """Finding one's name searches the whole file, which made opening it quadratic."""
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["cube"] = CUBE.T
        items = [file.create_dataset(f"#refs#/{n}", data=[[n]]).ref for n in range(3)]
        file.create_dataset("stamps", data=np.array(items)[:, None], dtype=h5py.ref_dtype)
    as_v73(tmp_path / "a.mat")
    monkeypatch.setattr(h5py.HLObject, "name", property(lambda _: pytest.fail("a name was sought")))
    assert stored_arrays(tmp_path / "a.mat")["stamps{3}"].read() == 2
    assert list(stored_arrays(tmp_path / "a.mat", ["cube"])) == ["cube"]
    assert len(stored_arrays(tmp_path / "a.mat", ["Cube"])) == 4  # a slip gets every name to choose


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"RIFF\x24\0\0\0WAVEfmt " + bytes(200), "is a sound file"),
        (b"re,im\r\n" + b"0.5,-1\r\n" * 40, "is text, such as CSV"),
        ("0.5;-1\n".encode("utf-16"), "is text, such as CSV"),
        (b"", "is empty"),
        (bytes(range(200)), "is truncated, or not"),
    ],
)
def test_other_files_are_refused_for_their_true_cause(tmp_path, contents, cause):
    (tmp_path / "a.dat").write_bytes(contents)
    with pytest.raises(InputError, match=cause):
        load_recording(tmp_path / "a.dat", RADAR)


def test_microphones_are_refused_as_sound():
    with pytest.raises(InputError, match="Sound is not modelled"):
        Radar([0, 0.034, 0.068], 1, 1, carrier=2300, arms=1, sensor_unit="m")
