"""The arrays in MATLAB's v5 to v7 files, from their headers.

SciPy's loadmat, like any reader that wraps it, unpacks a whole variable before it tells what a
struct or cell holds, so a size limit could not be kept. It also stops at text with an emoji.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..inputs.errors import InputError
from .stored import MAX_ARRAYS, Arrays, Index, StoredArray, member_name

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2
_COMPLEX, _LOGICAL = 0x800, 0x200
_PACKINGS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_CHUNK, _MAX_DEPTH = 2**22, 32


class _Variable:
    """One variable's bytes, unpacked only as far as they are read."""

    def __init__(self, file: IO[bytes], start: int, order: str) -> None:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self.file, self.start, self.end, self.order = file, start, start + 8 + size, order
        self.unpacker = zlib.decompressobj() if kind == _COMPRESSED else None
        self.place = 0
        if self.unpacker is None:
            file.seek(start)

    def read(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            if self.unpacker is None:
                packed = more = self.file.read(count - len(data))
            else:
                packed = self.unpacker.unconsumed_tail or self.file.read(2**16)
                more = self.unpacker.decompress(packed, count - len(data))
            if not more and (not packed or (self.unpacker and self.unpacker.eof)):
                raise EOFError("a variable ends early")
            data += more
        self.place += count
        return data

    def skip_to(self, place: int) -> None:
        if self.unpacker is None:
            self.place = self.file.seek(self.start + place) - self.start
        while self.place < place:
            self.read(min(place - self.place, _CHUNK))

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        return kind, size

    def element(self, most: int = _CHUNK) -> tuple[int, bytearray]:
        """The type and data of the next element, which may be packed into its tag."""
        self.skip_to(self.place + -self.place % 8)
        (first,) = struct.unpack(f"{self.order}I", self.read(4))
        if size := first >> 16:
            return first & 0xFFFF, self.read(4)[:size]
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        if size > most:
            raise ValueError("an element is larger than its array")
        return first, self.read(size)

    def numbers(self, most: int = _CHUNK) -> np.ndarray:
        kind, data = self.element(most)
        return np.frombuffer(data, self.order + _PACKINGS[kind])


def mat_arrays(path: Path, order: str) -> Arrays:
    return dict(itertools.islice(_variables(path, order), MAX_ARRAYS))


def _variables(path: Path, order: str) -> Iterator[tuple[str, StoredArray]]:
    start, size = HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        while start < size:
            variable = _Variable(file, start, order)
            if variable.end > size:
                raise EOFError("the file ends inside a variable")
            kind, unpacked = variable.tag()
            if unpacked >= 2**32 - 8:
                raise InputError(
                    f"{path} has a variable past the limit of 4 GiB; save it with -v7.3."
                )
            if kind == _MATRIX:
                yield from _members(path, variable, None, 0)
            start = variable.end


def _members(
    path: Path, variable: _Variable, name: str | None, depth: int
) -> Iterator[tuple[str, StoredArray]]:
    """The numeric arrays in the matrix that `variable` has reached. All else is passed over."""
    flags = int(variable.numbers()[0])
    kind = flags & 0xFF
    if (
        (kind not in _CLASSES and kind not in (_CELL, _STRUCT))
        or flags & _LOGICAL
        or depth > _MAX_DEPTH
    ):
        return
    shape = tuple(variable.numbers().tolist())
    own_name = variable.element()[1].decode(errors="replace")
    if not (name := name or own_name):  # MATLAB's own store of objects has no name
        return
    if kind in _CLASSES:
        where = path, variable.start, variable.order, variable.place
        read = partial(_read, *where, shape, _CLASSES[kind], bool(flags & _COMPLEX))
        yield name, StoredArray(shape, read, _CLASSES[kind][0] == "u", whole=True)
        return
    count, fields = math.prod(shape), list[str | None]([None])
    if kind == _STRUCT:
        length, packed = int(variable.numbers()[0]), variable.element()[1]
        starts = range(0, len(packed), max(length, 1))
        fields = [
            packed[at : at + length].partition(b"\0")[0].decode(errors="replace") for at in starts
        ]
    following = variable.place
    for number in range(1, count + 1 if fields and count <= MAX_ARRAYS else 0):
        for field in fields:
            variable.skip_to(following + -following % 8)
            size = variable.tag()[1]
            following = variable.place + size
            if size:
                yield from _members(
                    path, variable, member_name(name, number, count, field), depth + 1
                )


def _read(
    path: Path,
    start: int,
    order: str,
    place: int,
    shape: tuple[int, ...],
    declared: str,
    is_complex: bool,
    index: Index = (),
) -> np.ndarray:
    with path.open("rb") as file:
        variable = _Variable(file, start, order)
        variable.skip_to(place)
        parts = [
            variable.numbers(8 * math.prod(shape)).reshape(shape, order="F")[index]
            for _ in range(2 if is_complex else 1)
        ]
    return parts[0] + 1j * parts[1] if is_complex else parts[0].astype(declared)
