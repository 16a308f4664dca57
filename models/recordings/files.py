"""The numeric arrays in a file, whose format is told by its content."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from ..inputs.errors import InputError
from ..inputs.text_files import check_file
from ..observation import check_cube_size
from .hdf5_files import hdf5_arrays
from .matlab_files import HEADER_BYTES, mat_arrays
from .numpy_files import npy_arrays, npz_arrays
from .stored import Arrays, Index, StoredArray, as_numbers


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:  # each reader has its own dozen ways of saying so
        detail = " ".join(str(error).split())[:120]
        if isinstance(error, MemoryError) or "allocat" in detail:
            raise InputError(
                f"there is too little memory to read {path}; --select a part."
            ) from None
        if isinstance(error, BlockingIOError):
            raise InputError(f"{path} is open for writing; close it there first.") from None
        raise InputError(
            f"{path} is truncated or damaged ({detail}); save or copy it again."
        ) from None


def stored_arrays(path: Path) -> Arrays:
    """The file's arrays by name, with MATLAB's own names inside its structs and cells."""
    check_file(path, math.inf)
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
    with _damage_reported(path):
        if header.startswith(b"\x93NUMPY"):
            arrays = npy_arrays(path)
        elif header.startswith((b"PK\3\4", b"PK\5\6")):
            arrays = npz_arrays(path)
        elif h5py.is_hdf5(path):
            arrays = hdf5_arrays(path, from_matlab=header.startswith(b"MATLAB"))
        elif header[124:128] in (b"\0\1IM", b"\1\0MI"):
            arrays = mat_arrays(path, "<" if header[126:128] == b"IM" else ">")
        else:
            raise InputError(_unknown_format(path, header))
    return {name: limited(path, name, array) for name, array in arrays.items()}


def _unknown_format(path: Path, header: bytes) -> str:
    octave = header.startswith((b"# Created by Octave", b"# name:", b"Octave-1-"))
    zipped = header.startswith(b"\x1f\x8b") and path.suffix.lower() != ".gz"
    version_4 = (
        len(header) > 20
        and path.suffix.lower() == ".mat"
        and struct.unpack("<I", header[:4])[0] < 60
    )
    if octave or zipped or version_4:
        kind = "MATLAB's v4 format" if version_4 else "one of Octave's own formats"
        return f"{path} is in {kind}; in Octave or MATLAB, load it and write it with save -v7."
    if header.startswith(b"\x1f\x8b"):
        return f"{path} is compressed with gzip; unpack it first."
    return (
        f"{path} is empty, truncated, or not a .npy, .npz, HDF5 or MATLAB (v5 to v7.3) file; save "
        "it in one of those formats, or for a raw capture give --sample-type and --axes."
    )


def limited(path: Path, name: str, array: StoredArray) -> StoredArray:
    """The same array, whose reading is refused unread if it would pass the limit of a cube."""
    return array._replace(read=partial(_read, path, name, array))


def _read(path: Path, name: str, array: StoredArray, index: Index = ()) -> np.ndarray:
    lengths = list(array.shape)
    if index and not array.whole:
        lengths = [len(range(length)[part]) for length, part in zip(lengths, index, strict=True)]
    fix = "save a part of it, or use MATLAB's v7.3" if array.whole else "--select a part of it"
    check_cube_size(f"{name} in {path}", math.prod(lengths), fix)
    with _damage_reported(path):
        return as_numbers(np.asarray(array.read(index)))
