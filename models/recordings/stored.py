"""An array in a file, which is read only on demand and within the limit of a cube."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..inputs.notes import Note, warn

Index = tuple[slice, ...]
MAX_ARRAYS = 100_000

# The names that programs give to the real and the imaginary part.
_PARTS = (("r", "i"), ("i", "q"), ("r", "j"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))


class StoredArray(NamedTuple):
    """`shape` is as the user sees it in NumPy or MATLAB, and `read(index)` gives that part.

    `unsigned` is about the declared type, whatever the file packs the values into. Names with the
    same `identity` are links to one array. If `whole`, reading a part costs as much as all.
    `file` is where the values are, in a format that can link to another file.
    """

    shape: tuple[int, ...]
    read: Callable[..., np.ndarray]
    unsigned: bool = False
    identity: object = None
    whole: bool = False
    file: Path | None = None


Arrays = dict[str, StoredArray]


def mapped_part(
    path: Path, dtype: np.dtype, offset: int, shape: tuple[int, ...], index: Index
) -> np.ndarray:
    """A copy of part of an array that lies in a file from `offset` on, slowest axis first.

    Only the span of the slowest axis that holds the part is mapped, as a long capture may be
    larger than the memory that a job is allowed to map.
    """
    if not math.prod(shape) or math.prod(shape) == 1:
        return np.fromfile(path, dtype, math.prod(shape), offset=offset).reshape(shape)[index]
    parts = [*index, *[slice(None)] * (len(shape) - len(index))]
    slowest = next(axis for axis, length in enumerate(shape) if length > 1)
    wanted, inner = range(shape[slowest])[parts[slowest]], shape[slowest + 1 :]
    offset += wanted[0] * math.prod(inner) * dtype.itemsize
    span = (*shape[:slowest], wanted[-1] - wanted[0] + 1, *inner)
    parts[slowest] = slice(None, None, wanted.step)
    return np.array(np.memmap(path, dtype, "r", offset, span)[tuple(parts)])


def is_numeric(dtype: np.dtype) -> bool:
    if dtype.names:
        return len(dtype.names) == 2 and all(dtype[part].kind in "iuf" for part in dtype.names)
    return dtype.kind in "iufc"


def is_unsigned(dtype: np.dtype) -> bool:
    return (dtype[0] if dtype.names else dtype).kind == "u"


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Pairs of named parts as complex numbers, in whichever order they were stored."""
    if not (names := values.dtype.names):
        return values
    folded = tuple(name.casefold() for name in names)
    if folded[::-1] in _PARTS or (folded not in _PARTS and folded[0].startswith("im")):
        names = names[::-1]
    elif folded not in _PARTS and not folded[1].startswith("im"):
        message = f"Of the parts {names[0]} and {names[1]}, the first is taken to be the real one."
        warn(Note("unnamed-parts", message))
    return values[names[0]] + 1j * values[names[1]]


def member_name(name: str, number: int, count: int, field: str | None = None) -> str:
    """As MATLAB writes it: frames{2}, rec.cube or rec(2).cube. `number` counts from 1."""
    if field is None:
        return f"{name}{{{number}}}"
    return f"{name}.{field}" if count == 1 else f"{name}({number}).{field}"
