"""Counting the eigenvalues that stand out from those of noise.

White noise stays white however the cube is unfolded into a matrix, and Q targets give any
unfolding a rank of at most Q. So each unfolding is tested against the Tracy-Widom law of the
largest noise eigenvalue, which holds with fewer snapshots than channels, and the highest count
wins. Joining the snapshots to another axis uncovers coherent targets and serves one snapshot.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zherk

from ..inputs.errors import NotApplicable

_COMPLEX_QUANTILE, _REAL_QUANTILE = 1.3141, 3.2722  # the 99.9% points of the two laws
_NUMERICAL_ZERO = 1e-12
_FEW = 6
_AMPLE_SIDE, _COSTLY_SIDE = 32, 512


class ModelOrder(NamedTuple):
    n_targets: int
    noise_power: float


def by_unfolding(cube: np.ndarray, real: bool) -> tuple[ModelOrder, int, bool, bool]:
    """The count, the most it could have been, and whether the noise is coloured or it slopes."""
    sides = {}
    for joined in ((), *((axis,) for axis in (1, 2, 3) if cube.shape[axis] > 1)):
        rows = len(cube) * int(np.prod([cube.shape[axis] for axis in joined]))
        sides[joined] = rows, min(rows, cube.size // rows)
    widest = max(side for _, side in sides.values())
    if widest < 2:
        raise NotApplicable(
            "one snapshot along a single axis cannot tell targets from noise; "
            "give the number of targets and the noise power."
        )
    # A narrow unfolding holds few targets and mistakes uneven channel noise for them.
    narrowest = min(side for _, side in sides.values() if side >= min(_AMPLE_SIDE, widest / 2))
    spectra = [
        _spectrum(np.moveaxis(cube, joined, (1,) * len(joined)).reshape(rows, -1))
        for joined, (rows, side) in sides.items()
        if narrowest <= side <= max(narrowest, _COSTLY_SIDE)
    ]
    ranks = [int(np.sum(values > _NUMERICAL_ZERO * values[0])) for values in spectra]
    most = max(map(len, spectra)) - 1
    if max(ranks) <= 0.75 * (most + 1):
        return ModelOrder(max(ranks), 0.0), most, False, False  # more zeros than dead channels give
    orders = [
        _test(
            values[:rank], cube.size // len(values), _REAL_QUANTILE if real else _COMPLEX_QUANTILE
        )
        for rank, values in zip(ranks, spectra, strict=True)
    ]
    widest_at = int(np.argmax(ranks))
    coloured = _is_coloured(spectra[widest_at][: ranks[widest_at]], orders[widest_at].n_targets)
    if coloured:
        orders = [_clear_of_median(values, cube.size // len(values)) for values in spectra]
    order, values = max(zip(orders, spectra, strict=True), key=lambda pair: pair[0].n_targets)
    count = order.n_targets
    return order, most, coloured, count > _FEW and values[count - 1] < 2 * values[count]


def _is_coloured(values: np.ndarray, count: int) -> bool:
    """Measured noise slopes, so nearly every eigenvalue stands out, with no step at the end."""
    return count > 0.75 * len(values) and values[count - 1] < 2 * values[count]


def _clear_of_median(values: np.ndarray, long_side: int) -> ModelOrder:
    edge = np.median(values) * (1 + np.sqrt(len(values) / long_side)) ** 2
    count = int(np.sum(values > 10 * edge))
    return ModelOrder(count, float(values[count:].mean() / long_side))


def _spectrum(matrix: np.ndarray) -> np.ndarray:
    gram = zherk(1.0, matrix.T, trans=2 if len(matrix) <= matrix.shape[1] else 0)
    return np.linalg.eigvalsh(gram, UPLO="U")[::-1]


def _test(values: np.ndarray, long_side: int, quantile: float) -> ModelOrder:
    """The count is the last k + 1 with λ_k > σ̂² (μ² + quantile · s), for λ descending from λ_0.

    Removing k strong targets leaves an m × n noise matrix, k smaller each way, for which
    σ̂² = Σ_{i ≥ k} λ_i / (m n), μ = √m + √n and s = μ (1/√m + 1/√n)^(1/3).
    """
    removed = np.arange(len(values))
    short, long = len(values) - removed, long_side - removed
    noise = np.cumsum(values[::-1])[::-1] / (short * long)
    edge = np.sqrt(short) + np.sqrt(long)
    spread = edge * np.cbrt(1 / np.sqrt(short) + 1 / np.sqrt(long))
    standing_out = np.flatnonzero(values > noise * (edge**2 + quantile * spread))
    count = int(standing_out[-1]) + 1 if len(standing_out) else 0
    return ModelOrder(count, float(noise[count]))
