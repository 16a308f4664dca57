"""Whether two fits of one trial saw the same samples, and gave the same estimates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models import Observation

# Rounding differs between processors. This allows for some ten roundings in single precision.
_RELATIVE = 1e-6
_ABSOLUTE = 1e-7  # the same, for a value near zero
# The period is a prime, so that it is not the length of an axis of an ordinary cube.
_CHIRP = np.exp(1j * np.arange(1021) ** 2)

Row = Mapping[str, Any]


def samples_summary(observation: Observation) -> list[float]:
    """The samples' norm, and their product with a chirp. Unlike a hash, it allows for rounding."""
    samples = observation.samples.ravel()
    product = samples @ np.resize(_CHIRP, len(samples))
    return [float(np.linalg.norm(samples)), float(product.real), float(product.imag)]


def same_samples(first: Any, second: Any) -> bool:
    """From two summaries. True if either is missing."""
    if np.ndim(first) == 0 or np.ndim(second) == 0:
        return True
    return bool(np.allclose(first, second, rtol=0, atol=_RELATIVE * first[0]))


def same_estimates(first: Row, second: Row) -> bool:
    if first["status"] != second["status"]:
        return False
    ours = _numbers(first)
    theirs = _numbers(second)
    if ours.shape != theirs.shape:
        return False
    return bool(np.allclose(ours, theirs, _RELATIVE, _ABSOLUTE, equal_nan=True))


def largest_difference(first: Row, second: Row) -> float:
    """Of any one value, as a share of the larger. It is 1 if the numbers of targets differ."""
    ours = _numbers(first)
    theirs = _numbers(second)
    if ours.shape != theirs.shape:
        return 1.0
    sizes = np.maximum(np.abs(ours), np.abs(theirs)) + _ABSOLUTE
    return float(np.nanmax(np.abs(ours - theirs) / sizes, initial=0))


def _numbers(row: Row) -> np.ndarray:
    """Rows in format 1 have no cosines."""
    parts = [row["estimates"], row["cosines"]]
    return np.array([value for part in parts if np.ndim(part) for value in part], float)
