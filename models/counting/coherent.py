"""Counting coherent targets on a uniform line, by forward-backward spatial smoothing.

Coherent targets share one eigenvector of the covariance. Its shifted subarrays, and their
reversed conjugates, span one dimension for each target again.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_LONGEST_WINDOW, _MOST_COLUMNS = 32, 16
_STRONG_SHARE, _STRONG_ON_A_BOARD, _CLEAR_STEP = 0.03, 0.1, 10


def _smoothed_values(columns: np.ndarray, window: int) -> np.ndarray:
    """Descending eigenvalues of Σ h hᴴ over the subarrays h, forward and backward."""
    slid = sliding_window_view(columns, window, axis=-1).reshape(*columns.shape[:-2], -1, window)
    forward = slid.mT @ slid.conj()
    return np.linalg.eigvalsh(forward + forward[..., ::-1, ::-1].conj())[..., ::-1]


@lru_cache(maxsize=32)
def _noise_ceiling(columns: int, sensors: int, window: int) -> float:
    """Above what unit noise reaches: overlapping subarrays follow no law in closed form."""
    noise = np.random.default_rng(0).standard_normal((100, columns, 2 * sensors)).view(complex)
    largest = _smoothed_values(noise / np.sqrt(2), window)[:, 0]
    return float(largest.mean() + 6 * largest.std())


def smoothed_count(cube: np.ndarray, noise_power: float) -> tuple[int, int]:
    """The targets in a cube with its sensors in order, and the most that smoothing could show."""
    rows = cube.reshape(-1, cube.shape[3])
    snapshots, sensors = rows.shape
    if not 3 <= sensors <= 512:
        return 0, 0
    values, vectors = np.linalg.eigh(rows.T @ rows.conj())
    noise = max(noise_power, 1e-12 * values[-1])
    # Only eigenvectors well clear of the noise carry just one snapshot's worth of it.
    strong = values > 2 * noise * (np.sqrt(snapshots) + np.sqrt(sensors)) ** 2
    if not 1 <= (rank := int(strong.sum())) <= _MOST_COLUMNS:
        return 0, 0
    window = min((2 * sensors + 2) // 3, _LONGEST_WINDOW)
    smoothed = _smoothed_values((vectors[:, strong] * np.sqrt(values[strong])).T, window)
    smoothed = smoothed[
        : 2 * rank * (sensors - window + 1)
    ]  # the rest are zero for want of columns
    ceiling = 2 * noise * _noise_ceiling(rank, sensors, window)
    # Errors in the sensors' gains also raise the rank, but weakly and with no step down to noise.
    this, following = smoothed[:-1], smoothed[1:]
    stands_apart = (following < ceiling) & (this > _CLEAR_STEP * following)
    stands_apart[-2:] = False  # the last few of any random matrix fall steeply
    counted = (this > ceiling) & ((this > _STRONG_SHARE * this[0]) | stands_apart)
    if len(rows) > len(cube):  # range and Doppler part most targets, so only a strong one is news
        counted &= this > _STRONG_ON_A_BOARD * this[0]
    return int(np.flatnonzero(counted).max(initial=-1)) + 1, len(this)
