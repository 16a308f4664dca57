"""Counting the eigenvalues that stand out from those of noise.

White noise stays white however the cube is unfolded into a matrix, and Q targets give any
unfolding a rank of at most Q. So each unfolding is tested against the Tracy-Widom law of the
largest noise eigenvalue, which holds with fewer snapshots than channels, and the highest count
wins. Joining the snapshots to another axis uncovers coherent targets and serves one snapshot.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zherk
from scipy.special import betainccinv, gammaln

from ..inputs.errors import NotApplicable

_COMPLEX_QUANTILE, _REAL_QUANTILE = 1.3141, 3.2722  # the 99.9% points of the two laws
_CHANCE, _SMALL_MATRIX = 3e-4, 400  # of a false alarm, in each test of so few entries
_NUMERICAL_ZERO, _ROUNDING, _STEP_TO_ZERO = 1e-12, 1e-14, 300
_FEW = 6
_AMPLE_SIDE, _COSTLY_SIDE = 32, 512


class ModelOrder(NamedTuple):
    n_targets: int
    noise_power: float


class Unfolded(NamedTuple):
    order: ModelOrder
    most: int  # that the count could have been
    coloured: bool = False
    sloping: bool = False


def by_unfolding(cube: np.ndarray, real: bool, redundancy: float = 1) -> Unfolded:
    """`redundancy` snapshots of the cube are worth one independent one."""
    sides = {}
    for joined in ((), *((axis,) for axis in (1, 2, 3) if cube.shape[axis] > 1)):
        rows = len(cube) * int(np.prod([cube.shape[axis] for axis in joined]))
        sides[joined] = rows, min(rows, cube.size // rows)
    widest = max(side for _, side in sides.values())
    if widest < 2:
        raise NotApplicable(
            "one snapshot along a single axis cannot tell targets from noise by its eigenvalues; "
            "give the number of targets and the noise power, or use ml."
        )
    # A narrow unfolding holds few targets and mistakes uneven channel noise for them.
    narrowest = min(side for _, side in sides.values() if side >= min(_AMPLE_SIDE, widest / 2))
    spectra = [
        _spectrum(np.moveaxis(cube, joined, (1,) * len(joined)).reshape(rows, -1))
        for joined, (rows, side) in sides.items()
        if narrowest <= side <= max(narrowest, _COSTLY_SIDE)
    ]
    ranks, most = list(map(_rank, spectra)), max(map(len, spectra)) - 1
    if max(ranks) <= 0.75 * (most + 1):  # more zeros than dead channels give
        count = max(rank for rank, values in zip(ranks, spectra, strict=True) if rank < len(values))
        return Unfolded(ModelOrder(count, 0.0), most)
    orders = []
    for rank, values in zip(ranks, spectra, strict=True):
        independent = max(cube.size / len(values) / redundancy, rank)
        count, noise = standing_out(values[:rank] + _ROUNDING * values[0], independent, real)
        orders.append(ModelOrder(count, noise * independent * len(values) / cube.size))
    widest_at = int(np.argmax(ranks))
    coloured = _is_coloured(spectra[widest_at][: ranks[widest_at]], orders[widest_at].n_targets)
    if coloured:
        orders = [_clear_of_median(values, cube.size // len(values)) for values in spectra]
    order, values = max(zip(orders, spectra, strict=True), key=lambda pair: pair[0].n_targets)
    count = order.n_targets
    return Unfolded(order, most, coloured, count > _FEW and values[count - 1] < 2 * values[count])


def _rank(values: np.ndarray) -> int:
    """Those that are not zero. Very faint noise also passes the limit, but without a step at it."""
    rank = int(np.sum(values > _NUMERICAL_ZERO * values[0]))
    is_step = rank == len(values) or values[rank] < values[rank - 1] / _STEP_TO_ZERO
    return rank if is_step else len(values)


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


def standing_out(values: np.ndarray, long_side: float, real: bool) -> ModelOrder:
    """The count is the last k + 1 for which λ_k is too large a share of itself and all below it.

    Removing k strong targets leaves an m × n noise matrix, k smaller each way.
    """
    removed = np.arange(len(values))
    short, long = len(values) - removed, np.maximum(long_side - removed, 1)
    rest = np.cumsum(values[::-1])[::-1]
    is_large = values > rest * _largest_share(short, long, real)
    count = int(np.flatnonzero(is_large[:-1]).max(initial=-1)) + 1
    return ModelOrder(count, float(rest[count] / (short[count] * long[count])))


def _largest_share(m: np.ndarray, n: np.ndarray, real: bool) -> np.ndarray:
    """What noise's largest eigenvalue seldom passes, as a share of the sum of all.

    By Tracy and Widom it is (μ² + quantile · s) / mn, with μ = √m + √n and
    s = μ (1/√m + 1/√n)^(1/3). For a small matrix that can pass 1, so that nothing would ever count.
    There the tail of a beta law bounds the chance, as a gamma density bounds that eigenvalue's.
    """
    edge = np.sqrt(m) + np.sqrt(n)
    spread = edge * np.cbrt(1 / np.sqrt(m) + 1 / np.sqrt(n))
    shares = (edge**2 + (_REAL_QUANTILE if real else _COMPLEX_QUANTILE) * spread) / (m * n)
    small = (m * n < _SMALL_MATRIX) & (m > 1) & (n > 1)
    m, n, half = m[small], n[small], 0.5 if real else 1
    a, b = half * (m + n - 1), half * (m - 1) * (n - 1)
    log_factor = gammaln(a) + gammaln(half) - gammaln(half * m) - gammaln(half * n)
    shares[small] = np.minimum(shares[small], betainccinv(a, b, _CHANCE * np.exp(-log_factor)))
    return shares
