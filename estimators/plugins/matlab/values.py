"""Values as they travel to and from MATLAB. Text is UTF-8 bytes, as Octave stores it otherwise."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


def as_text(stored: np.ndarray) -> str:
    return stored.astype(np.uint8).tobytes().decode(errors="replace").strip()


def as_bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def as_cell(items: Sequence[Any]) -> np.ndarray:
    cell = np.empty(len(items), object)
    for place, item in enumerate(items):
        cell[place] = _for_matlab(item)
    return cell


def _for_matlab(value: Any) -> Any:
    """Numbers become doubles, as MATLAB refuses to mix integers with complex numbers."""
    if isinstance(value, str | Path):
        return {"copulse_text": as_bytes(f"{value} ")}
    if isinstance(value, dict):
        return {key: _for_matlab(item) for key, item in value.items()}
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return _for_matlab(array.item()) if array.ndim == 0 else as_cell(list(value))
    return array.astype(float) if array.dtype.kind in "iu" else array
