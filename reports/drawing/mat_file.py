"""A MATLAB struct array of texts, cells of texts and row vectors, in the v5 format.

SciPy writes text as UTF-8 with its length in characters, and Octave then cuts it short.
"""

import struct
from collections.abc import Sequence

import numpy as np

_CELL, _STRUCT, _CHAR, _DOUBLE = 1, 2, 4, 6
_NAME_BYTES = 64


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _row(kind: int, length: int, contents: bytes, name: str = "") -> bytes:
    flags, shape = struct.pack("<II", kind, 0), struct.pack("<ii", 1, length)
    return _element(
        14, _element(6, flags) + _element(5, shape) + _element(1, name.encode()) + contents
    )


def _value(value: str | list[str] | np.ndarray) -> bytes:
    if isinstance(value, list):
        return _row(_CELL, len(value), b"".join(map(_value, value)))
    if not isinstance(value, str):
        return _row(_DOUBLE, len(value), _element(9, value.astype("<f8").tobytes()))
    # UTF-16, as MATLAB writes, unless a character takes two units, which SciPy cannot read.
    kind, encoding = (17, "utf-16-le") if max(value, default="") <= "\uffff" else (18, "utf-32-le")
    return _row(_CHAR, len(value), _element(kind, value.encode(encoding, "replace")))


def struct_array(
    name: str, fields: Sequence[str], items: Sequence[Sequence[str | list[str] | np.ndarray]]
) -> bytes:
    """A whole file. A character that no field's name may have is written as its code."""
    names = ("".join(c if c.isascii() else f"u{ord(c):04x}" for c in field) for field in fields)
    packed = b"".join(
        field.encode()[: _NAME_BYTES - 1].ljust(_NAME_BYTES, b"\0") for field in names
    )
    contents = struct.pack("<HHi", 5, 4, _NAME_BYTES) + _element(1, packed)
    contents += b"".join(_value(value) for item in items for value in item)
    header = b"MATLAB 5.0 MAT-file, written by copulse".ljust(116) + bytes(8) + b"\0\1IM"
    return header + _row(_STRUCT, len(items), contents, name)
