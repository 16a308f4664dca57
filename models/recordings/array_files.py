"""The numeric arrays in a .npy, .npz, HDF5 or MATLAB file. Nothing is ever unpickled."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import h5py
import numpy as np
from scipy.io import loadmat

from ..inputs.errors import InputError, format_bytes
from ..inputs.text_files import check_file
from ..observation import MAX_CUBE_BYTES, check_cube_size

MAX_FILE_BYTES = 2 * MAX_CUBE_BYTES
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


class StoredArray(NamedTuple):
    """`shape` is as the user sees it in NumPy or MATLAB. `read` gives the values in that order."""

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:  # each reader has its own dozen ways of saying so
        detail = " ".join(str(error).split())[:120]
        raise InputError(
            f"{path} is truncated or damaged ({detail}); save or copy it again."
        ) from None


def stored_arrays(path: Path) -> dict[str, StoredArray]:
    """The file's arrays by name, with dots for MATLAB structs. The format is told by content."""
    check_file(path, MAX_FILE_BYTES)
    with path.open("rb") as file:
        header = file.read(_MAT_HEADER)
    with _damage_reported(path):
        if header.startswith(b"\x93NUMPY"):
            arrays = _npy(path)
        elif header.startswith(b"PK"):
            arrays = _npz(path)
        elif h5py.is_hdf5(path):
            arrays = _hdf5(path, from_matlab=header.startswith(b"MATLAB"))
        elif header[126:128] in (b"IM", b"MI"):
            arrays = _mat(path, "<" if header[126:128] == b"IM" else ">")
        else:
            raise InputError(
                f"{path} is empty, truncated, or not a .npy, .npz, HDF5 or MATLAB (v5 to v7.3) "
                "file; save it in one of those formats."
            )

    def guarded(name: str) -> np.ndarray:
        check_cube_size(f"{name} in {path}", int(np.prod(arrays[name].shape, dtype=float)))
        with _damage_reported(path):
            values = np.asarray(arrays[name].read())
        if values.dtype.names:  # HDF5 keeps complex numbers as pairs, the real part first
            real, imaginary = sorted(
                values.dtype.names, key=lambda part: part.lower().startswith("im")
            )
            return values[real] + 1j * values[imaginary]
        return values

    return {
        name: StoredArray(array.shape, partial(guarded, name)) for name, array in arrays.items()
    }


def _is_numeric(dtype: np.dtype) -> bool:
    if dtype.names:
        return len(dtype.names) == 2 and all(dtype[part].kind in "iuf" for part in dtype.names)
    return dtype.kind in "iufc"


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    return shape, dtype


def _npy(path: Path) -> dict[str, StoredArray]:
    with path.open("rb") as file:
        shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled objects, which are never loaded; save a numeric array."
        )
    read = partial(np.load, path, allow_pickle=False)
    return {path.stem: StoredArray(shape, read)} if _is_numeric(dtype) else {}


def _npz(path: Path) -> dict[str, StoredArray]:
    def read(member: str) -> np.ndarray:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[member]

    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                shape, dtype = _npy_header(file)
            if _is_numeric(dtype):
                arrays[member.removesuffix(".npy")] = StoredArray(shape, partial(read, member))
    return arrays


def _hdf5(path: Path, from_matlab: bool) -> dict[str, StoredArray]:
    arrays = {}

    def read(name: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            values = np.asarray(file[name][()])
        return values.T if from_matlab else values

    def visit(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or node.shape is None or not _is_numeric(node.dtype):
            return
        if not from_matlab:
            arrays[name] = StoredArray(node.shape, partial(read, name))
        elif node.attrs.get("MATLAB_class") not in (b"char", b"logical", b"canonical empty"):
            # MATLAB v7.3 stores its axes reversed.
            arrays[name.replace("/", ".")] = StoredArray(node.shape[::-1], partial(read, name))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return arrays


def _mat(path: Path, order: str) -> dict[str, StoredArray]:
    if (size := _unpacked_size(path, order)) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to {format_bytes(size)}, past the limit of "
            f"{format_bytes(MAX_FILE_BYTES)}; save only the part that is needed."
        )
    variables = loadmat(path, appendmat=False)
    arrays = (item for name, value in variables.items() for item in _mat_members(name, value))
    return {name: StoredArray(values.shape, partial(np.asarray, values)) for name, values in arrays}


def _unpacked_size(path: Path, order: str) -> int:
    """The sum of the sizes that a v5 file's variables declare, without unpacking them."""
    total = 0
    with path.open("rb") as file:
        file.seek(_MAT_HEADER)
        while tag := file.read(8):
            kind, stored = struct.unpack(f"{order}II", tag)
            size, end = stored, file.tell() + stored
            if kind == _MAT_COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(stored, 4096)), 8)
                size = struct.unpack(f"{order}II", inner)[1]
            total += size
            file.seek(end)
    return total


def _mat_members(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if name.startswith("__") or not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.hasobject:
        for number, item in enumerate(value.ravel(order="F"), 1):
            if not value.dtype.names:
                yield from _mat_members(f"{name}{{{number}}}", item)
            for field in value.dtype.names or ():
                place = name if value.size == 1 else f"{name}({number})"
                yield from _mat_members(f"{place}.{field}", item[field])
