"""The arrays in .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..inputs.errors import InputError
from .stored import Arrays, Index, StoredArray, is_numeric, is_unsigned, mapped_part


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is in Fortran's order, and the type."""
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    return read(file)


def npy_arrays(path: Path) -> Arrays:
    def read(index: Index = ()) -> np.ndarray:
        if is_reversed:
            return mapped_part(path, dtype, offset, shape[::-1], index[::-1]).T
        return mapped_part(path, dtype, offset, shape, index)

    with path.open("rb") as file:
        (shape, is_reversed, dtype), offset = _header(file), file.tell()
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled objects, which are never loaded; save a numeric array."
        )
    return {path.stem: StoredArray(shape, read, is_unsigned(dtype))} if is_numeric(dtype) else {}


def npz_arrays(path: Path) -> Arrays:
    def read(member: str, index: Index = ()) -> np.ndarray:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[member][index]

    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
            if is_numeric(dtype):
                stored = StoredArray(shape, partial(read, member), is_unsigned(dtype), whole=True)
                arrays[member.removesuffix(".npy")] = stored
    return arrays
