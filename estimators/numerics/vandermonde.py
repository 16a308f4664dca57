"""Vandermonde vectors [1, z, z², …], which are the factors of evenly spaced samples."""

import numpy as np

from .rounding import TINY

_ATOMS_PER_CELL = 8  # the best is then within a sixteenth of a cell of the peak
_NEWTON_STEPS = 3  # from there, as each doubles the digits, these reach 1e-9 of a cell


def vandermonde(length: int, phases: np.ndarray) -> np.ndarray:
    """The matrix (length, phase) for z = exp(-jω)."""
    return np.exp(-1j * np.outer(np.arange(length), phases))


def scaled_powers(roots: np.ndarray, length: int) -> np.ndarray:
    """The Vandermonde matrix (length, root), with each column's largest entry of modulus 1."""
    exponents = np.outer(np.arange(length), np.log(roots + TINY))
    return np.exp(exponents - exponents.real.max(axis=0))


def nearest_turns(columns: np.ndarray) -> np.ndarray:
    """For each column, argmax_ω |Σ_l c_l exp(jωl)|²: by FFT, then Newton off the grid."""
    size = _ATOMS_PER_CELL * len(columns)
    spacing = 2 * np.pi / size
    phases = spacing * np.abs(np.fft.ifft(columns, size, axis=0)).argmax(axis=0)
    lags = 1j * (np.arange(len(columns)) - (len(columns) - 1) / 2)
    orders = np.vander(lags, 3, increasing=True).T
    for _ in range(_NEWTON_STEPS):
        value, first, second = orders @ (columns * np.exp(np.outer(lags, phases)))
        slope = (value.conj() * first).real
        curvature = -(np.abs(first) ** 2 + (value.conj() * second).real)
        phases += slope / np.maximum(curvature, np.abs(slope) / spacing + TINY)
    return phases
