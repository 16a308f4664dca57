"""Two ways in which a receiver's noise is not white, and that would pass for targets.

A filter makes successive snapshots alike, and unequal gains make some channels noisier.
"""

import numpy as np

from .eigenvalues import standing_out

_NOTABLE = 1.2
_CLEAR = 4  # standard deviations
_WEAK, _CONCENTRATED = 4, 0.7
_ITERATIONS = 30
_TRIED_COUNTS = 8


def redundancy(noise: np.ndarray) -> float:
    """How many snapshots of `noise` (snapshot, series) are worth one independent one.

    It is Σ |ρ_k|² over all lags k of their autocorrelation, and just 1 unless that is clearly more.
    """
    if len(noise) < 4 or not _follows_on(noise) or not _follows_on(noise - noise.mean(axis=0)):
        return 1.0
    spectrum = np.sum(np.abs(np.fft.fft(noise, axis=0)) ** 2, axis=1)[1:]
    spectrum /= spectrum.mean()
    factor = np.mean(spectrum**2) / (1 + 1 / noise.shape[1])
    return float(factor) if factor > _NOTABLE else 1.0


def _follows_on(noise: np.ndarray) -> bool:
    """Whether each snapshot clearly correlates with the next."""
    chance = _CLEAR / noise.size**0.5 + 1 / len(noise)
    return bool(abs(np.vdot(noise[:-1], noise[1:])) > chance * np.vdot(noise, noise).real)


def uneven_levels(gram: np.ndarray, snapshots: float, count: int, real: bool) -> np.ndarray | None:
    """Each channel's noise power, if with those fewer than `count` targets explain Y Yᴴ.

    Uneven noise gives an eigenvalue that is weak, or whose vector is mostly one channel.
    """
    values, vectors = np.linalg.eigh(gram)
    is_doubtful = values < _WEAK * values[:-count].mean()
    is_doubtful |= np.abs(vectors).max(axis=0) ** 2 > _CONCENTRATED
    channels, sure = len(gram), count - int(is_doubtful[-count:].sum())
    for fewer in range(sure, min(count, sure + _TRIED_COUNTS)):
        if (channels - fewer) ** 2 < channels + 2:  # any matrix is so many targets and some noise
            break
        levels = _factor_analysis(gram, fewer)
        whitened = np.linalg.eigvalsh(gram / np.sqrt(np.outer(levels, levels)))[::-1]
        if standing_out(whitened, snapshots, real).n_targets <= fewer:
            return levels
    return None


def _factor_analysis(gram: np.ndarray, rank: int) -> np.ndarray:
    """The diagonal D for which gram - D is nearest to this rank, by alternating between the two."""
    powers = gram.diagonal().real
    levels = 1 / np.linalg.inv(gram).diagonal().real  # what the other channels cannot predict
    for _ in range(_ITERATIONS):
        values, vectors = np.linalg.eigh(gram / np.sqrt(np.outer(levels, levels)))
        noise = len(gram) - rank
        shares = np.abs(vectors[:, noise:]) ** 2
        # The mean power of each channel outside the signal's subspace, over its share of it.
        left = (powers / levels - shares @ values[noise:]) / (1 - shares.sum(axis=1)).clip(1e-3)
        levels = levels * np.sqrt(left.clip(0.1, 10))
    return levels
