"""Captures that are nothing but samples, given their type and layout."""

import math
from pathlib import Path

import numpy as np

from ..inputs.errors import InputError, check_count, match_name
from ..inputs.text_files import check_file
from .stored import Index, StoredArray

_TYPES = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"]
_TYPES += ["complex64", "complex128"]
_ORDERS = ("IQ", "QI", "IIQQ", "QQII", "real")


def raw_array(
    path: Path, sample_type: str, iq: str | None, header_bytes: int, sizes: dict[str, int | None]
) -> StoredArray:
    """`sizes` are those of the axes, slowest first. One may be None, and takes what is left.

    `iq` is the order of the parts of complex samples; TI's capture card writes IIQQ.
    """
    name = match_name("sample type", sample_type.removeprefix(">").removeprefix("<"), _TYPES)
    dtype = np.dtype(name).newbyteorder(">" if sample_type.startswith(">") else "<")
    if dtype.kind == "c" or "iq" in sizes:
        if iq is not None:
            raise InputError("these samples are complex already; leave out --iq.")
    elif iq is None:
        raise InputError(f"say how the {name} values make samples, with --iq {', '.join(_ORDERS)}.")
    order = match_name("order", iq or "real", _ORDERS)
    check_file(path, math.inf)
    parts, run = (1, 1) if order == "real" else (2, len(order) // 2)
    known = math.prod(size or 1 for size in sizes.values()) * parts * dtype.itemsize
    frames, left = divmod(path.stat().st_size - check_count("header bytes", header_bytes, 0), known)
    if left or frames < 1 or (frames > 1 and None not in sizes.values()):
        listed = " × ".join(f"{size} {axis}" for axis, size in sizes.items() if size)
        raise InputError(
            f"{path} holds {max(frames + left / known, 0):.6g} frames of {listed}, at "
            f"{known} bytes each; check the radar, --sample-type, --iq and --header-bytes, and "
            "name a frame axis in --axes."
        )
    shape = tuple(size or frames for size in sizes.values())
    if shape[-1] % run:
        raise InputError(f"{order} pairs samples along the last axis, whose length must be even.")

    def read(index: Index = ()) -> np.ndarray:
        index = index or (slice(None),) * len(shape)
        stored = np.memmap(
            path, dtype, "r", header_bytes, (*shape[:-1], shape[-1] // run, parts, run)
        )
        values = np.array(np.moveaxis(stored[index[:-1]], -2, 0))
        values = values.reshape(*values.shape[:-2], -1)[..., index[-1]]
        if parts == 1:
            return values[0]
        return values[0] + 1j * values[1] if order[0] == "I" else values[1] + 1j * values[0]

    return StoredArray(shape, read, dtype.kind == "u")
