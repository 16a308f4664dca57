"""Sums of y[a]·conj(y[b]) over all pairs at each lag, by the cheapest route.

A route is the number of leading axes (frequency, then pulse) that are correlated through a
zero-padded DFT. The other axes are correlated through a Gram matrix in each DFT bin. Route 0 is
the plain covariance. Every route gives the same sums.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import fft, sparse
from scipy.linalg.blas import zherk

from .errors import NotApplicable
from .lags import differences, on_whole_grid
from .radar import Radar

_SNAPSHOT_BLOCK = 128
_BLOCK_SAMPLES = 2**15  # transformed samples held at a time
_MAX_GRAM_ROWS = 8192
_CALL_COST = 20_000  # one BLAS call, in multiply-adds


def _axes(radar: Radar) -> list[tuple[np.ndarray, int]]:
    space, frequency, time = radar.max_lags
    return [(radar.offsets, frequency), (radar.pulses, time), (radar.sensors, space)]


def _dft_size(positions: np.ndarray, max_lag: int) -> int:
    """The fewest bins at which no lag aliases into -L … L."""
    return round(np.ptp(positions)) + max_lag + 1


def cheapest_route(radar: Radar, snapshots: int) -> int:
    axes, costs = _axes(radar), {}
    bins, rows, transforms = 1, math.prod(len(positions) for positions, _ in axes), 0
    for route, (positions, max_lag) in enumerate(axes):
        if rows <= _MAX_GRAM_ROWS:
            grams = rows * (rows + 16) * (snapshots / 2 + 8) + _CALL_COST
            costs[route] = transforms * snapshots + bins * grams
        if not on_whole_grid(positions):
            break
        bins *= _dft_size(positions, max_lag)
        transforms += bins * rows
        rows //= len(positions)
    if not costs:
        raise NotApplicable(
            f"with positions off the whole grid the coarray needs a covariance of more than "
            f"{_MAX_GRAM_ROWS} rows, which is the limit; use the ml estimator."
        )
    return min(costs, key=costs.__getitem__)


@lru_cache(maxsize=8)
def _collector(radar: Radar, route: int) -> sparse.csr_array:
    """The matrix that adds one triangle of a Gram matrix into its lags (the diagonal halved)."""
    axes = _axes(radar)[route:]
    shape = [len(positions) for positions, _ in axes]
    rows = math.prod(shape)
    first, second = np.tril_indices(rows)
    lag_index, kept = np.zeros(len(first), int), np.ones(len(first), bool)
    for (positions, max_lag), place in zip(axes, np.indices(shape).reshape(-1, rows), strict=True):
        lag = differences(positions)[place[first], place[second]]
        kept &= (np.abs(lag) <= max_lag) & (lag % 1 == 0)
        lag_index = lag_index * (2 * max_lag + 1) + lag.astype(int) + max_lag
    weights = np.where(first == second, 0.5 + 0j, 1)[kept]
    size = math.prod(2 * max_lag + 1 for _, max_lag in axes), rows * rows
    return sparse.csr_array((weights, (lag_index[kept], (first * rows + second)[kept])), size)


def _dft_rows(positions: np.ndarray, size: int, bins: range) -> np.ndarray:
    steps = np.rint(positions - positions[0]).astype(int)
    return np.exp(-2j * np.pi / size * np.arange(size))[np.outer(bins, steps) % size]


def lag_sums(radar: Radar, samples: np.ndarray, route: int) -> np.ndarray:
    """The sums, with axes (arm, frequency, time, space) and every lag axis running -L … L."""
    axes, count = _axes(radar), len(radar.sensors)
    # An axis that is not transformed has one "bin", which passes it through.
    bins = [_dft_size(*axes[axis]) if axis < route else 1 for axis in (0, 1)]
    sums = np.zeros((radar.arms, *bins, _collector(radar, route).shape[0]), complex)
    for first in range(0, len(samples), _SNAPSHOT_BLOCK):
        block = samples[first : first + _SNAPSHOT_BLOCK].transpose(1, 2, 3, 0)
        data = np.empty((*radar.shape[:2], count, block.shape[-1]), complex)
        data[:, :, 0] = block[:, :, 0]
        for arm, total in enumerate(sums):
            data[:, :, 1:] = block[:, :, 1 + arm * (count - 1) :][:, :, : count - 1]
            _add_arm(radar, data, route, total)

    for axis, (_, max_lag) in enumerate(axes[:route], 1):
        sums = fft.ifft(sums, axis=axis, overwrite_x=True)
        sums = sums.take(np.arange(-max_lag, max_lag + 1), axis)
    half = sums.reshape([radar.arms] + [2 * max_lag + 1 for _, max_lag in axes])
    return half + half[:, ::-1, ::-1, ::-1].conj()


def _frequency_slabs(radar: Radar, data: np.ndarray, size: int) -> Iterator[tuple[int, np.ndarray]]:
    """Each bin of the DFT over frequency, with its slab of data, which the next one overwrites.

    Bins k and -k come from the same cosine and sine sums, which are real products at half the
    cost. The buffers are reused, as fresh memory costs more here than the arithmetic.
    """
    flat, half = data.reshape(len(data), -1), size // 2 + 1
    step = min(half, max(len(data) // 4 + 1, _BLOCK_SAMPLES // (2 * flat.shape[1])))
    sums, slab = np.empty((2 * step, flat.shape[1]), complex), np.empty(flat.shape[1], complex)
    for start in range(0, half, step):
        bins = range(start, min(start + step, half))
        dft = _dft_rows(radar.offsets, size, bins)
        parts = sums[: 2 * len(bins)]
        np.matmul(np.vstack([dft.real, dft.imag]), flat.view(float), out=parts.view(float))
        for at, cosine, sine in zip(bins, parts, parts[len(bins) :], strict=False):
            sine *= 1j
            yield at, np.add(cosine, sine, out=slab)
            if 2 * at % size:
                yield -at, np.subtract(cosine, sine, out=slab)


def _add_arm(radar: Radar, data: np.ndarray, route: int, sums: np.ndarray) -> None:
    """Add one arm's (frequency, pulse, sensor, snapshot) into `sums` (bin, bin, lag)."""
    collector, (frequency_bins, time_bins, _) = _collector(radar, route), sums.shape
    rows, snapshots = math.isqrt(collector.shape[1]), data.shape[-1]
    grams = np.zeros((time_bins, rows, rows), complex)
    pulse_dft = _dft_rows(radar.pulses, time_bins, range(time_bins))
    spectrum = np.empty((time_bins, data[0, 0].size), complex)
    for at, slab in _frequency_slabs(radar, data, frequency_bins) if route else [(0, data)]:
        if route == 2:
            slab = np.matmul(pulse_dft, slab.reshape(len(radar.pulses), -1), out=spectrum)
        for matrix, gram in zip(slab.reshape(-1, rows, snapshots).mT, grams.mT, strict=True):
            zherk(1.0, matrix, 0.0, gram, 2, 0, 1)  # in place, into the lower triangle in `grams`
        sums[at] += (collector @ grams.reshape(time_bins, -1).T).T
