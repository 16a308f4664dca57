"""One snapshot's Fisher information on the phases, at unit noise power.

Rows run over (phase, target), with the blocks of B = [A, D] as in `steering.py`.
"""

from typing import NamedTuple

import numpy as np

from .steering import Stacks, derivative_gram, full_length

# Eigenvalues of a unit-diagonal matrix below this are lost in its rounding error.
_SINGULAR = 1e-11


class Whitened(NamedTuple):
    """Products with W = (I + A diag(p) Aᴴ)⁻¹, the inverse covariance of uncorrelated targets."""

    aa: np.ndarray  # AᴴWA
    ad: np.ndarray  # AᴴWD
    dd: np.ndarray  # DᴴWD
    twice: np.ndarray  # a_qᴴW²b_q for each block b of B: (5, Q)
    trace_twice: float  # tr W²


def own_entries(matrix: np.ndarray) -> np.ndarray:
    """The diagonal of each Q × Q block of a matrix with Q rows."""
    count = len(matrix)
    return np.einsum("qiq->iq", matrix.reshape(count, -1, count))


def whiten_by_gram(
    gram: np.ndarray, powers: np.ndarray, dimension: int
) -> tuple[Whitened, np.ndarray]:
    """For few targets, from BᴴB alone: by Woodbury, WA = AK with K = (I + PAᴴA)⁻¹. Gives K too."""
    count = len(powers)
    reducer = np.linalg.inv(np.eye(count) + powers[:, None] * gram[:count, :count])
    once = reducer.conj().T @ gram[:count]
    aa, ad = once[:, :count], once[:, count:]
    dd = gram[count:, count:] - gram[count:, :count] @ (powers[:, None] * ad)
    twice = own_entries(reducer.conj().T @ once)
    trace = dimension - count + np.sum(reducer * reducer.T).real
    return Whitened(aa, ad, dd, twice, trace), reducer


class Rotation(NamedTuple):
    """W = U diag(gains) Uᴴ, and `columns` = UᴴB."""

    basis: np.ndarray
    gains: np.ndarray
    columns: np.ndarray


def whiten_in_full(stacks: Stacks, powers: np.ndarray, dimension: int) -> tuple[Whitened, Rotation]:
    """For many targets, where Woodbury's differences would lose their digits at high SNR."""
    count, columns = len(powers), full_length(stacks)
    basis, values, _ = np.linalg.svd(columns[:, :count] * np.sqrt(powers))
    gains = np.ones(len(basis))
    gains[: len(values)] = 1 / (1 + values**2)
    columns = basis.conj().T @ columns
    once = (columns.conj().T * gains) @ columns
    twice = gains**2 @ (np.tile(columns[:, :count], 5).conj() * columns)
    trace = np.sum(gains[: min(len(values), dimension)] ** 2) + max(dimension - len(values), 0)
    blocks = once[:count, :count], once[:count, count:], once[count:, count:]
    return Whitened(*blocks, twice.reshape(5, count), trace), Rotation(basis, gains, columns)


def is_crowded(count: int, channels: int) -> bool:
    return 2 * count > channels


def uncorrelated_information(whitened: Whitened, powers: np.ndarray) -> np.ndarray:
    """Slepian-Bangs, F_ij = tr(W ∂_i R W ∂_j R), over the phases, the powers and the noise.

    ∂R is p_q (d aᴴ + a dᴴ) for a phase, a aᴴ for a power, and I for the noise.
    """
    aa, ad, dd, twice, trace_twice = whitened
    count = len(powers)
    weight = np.tile(powers, 4)
    rows = np.tile(ad, (4, 1))
    phase_phase = 2 * np.outer(weight, weight) * (rows * rows.T + np.tile(aa, (4, 4)) * dd.T).real
    phase_power = 2 * weight[:, None] * (np.tile(aa, (4, 1)) * ad.T).real
    with_noise = np.r_[2 * weight * twice[1:].real.ravel(), twice[0].real, trace_twice]
    fisher = np.empty((5 * count + 1, 5 * count + 1))
    fisher[: 4 * count, : 4 * count] = phase_phase
    fisher[: 4 * count, 4 * count : -1] = phase_power
    fisher[4 * count : -1, : 4 * count] = phase_power.T
    fisher[4 * count : -1, 4 * count : -1] = np.abs(aa) ** 2
    fisher[-1] = fisher[:, -1] = with_noise
    return fisher


def information_of(stacks: Stacks, powers: np.ndarray, channels: int) -> np.ndarray:
    """`uncorrelated_information`, by the route that suits the number of targets."""
    if is_crowded(len(powers), channels):
        return uncorrelated_information(whiten_in_full(stacks, powers, channels)[0], powers)
    return uncorrelated_information(
        whiten_by_gram(derivative_gram(stacks), powers, channels)[0], powers
    )


def projected_information(gram: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """2 Re[(Dᴴ P⊥ D) ⊙ Pᵀ] for P = `sources`, and the targets whose vectors are dependent."""
    count = len(sources)
    inverse, dependent = invert(gram[:count, :count])
    cross = gram[count:, :count]
    outside = gram[count:, count:] - cross @ inverse @ cross.conj().T
    return 2 * (outside * np.tile(sources.T, (4, 4))).real, dependent


def invert(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Hermitian matrix's pseudo-inverse, and which rows have a share in its null space."""
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix).real, 1e-150))
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    kept = values > _SINGULAR
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.conj().T, np.sum(np.abs(vectors[:, ~kept]) ** 2, axis=1) > 1e-6


def joint_covariance(
    fisher: np.ndarray, observed: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """F⁻¹ as (phase, target, phase, target), and (target, phase) where F is singular."""
    live = np.ones(len(fisher), bool)
    live[: 4 * count] = np.repeat(observed, count)
    covariance, lost = np.zeros_like(fisher), np.zeros(len(fisher), bool)
    covariance[np.ix_(live, live)], lost[live] = invert(fisher[np.ix_(live, live)])
    blocks = covariance[: 4 * count, : 4 * count].reshape(4, count, 4, count)
    return blocks, lost[: 4 * count].reshape(4, count).T


def phase_covariances(
    fisher: np.ndarray, observed: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each target's own 4 × 4 block of `joint_covariance`, and where F is singular."""
    joint, lost = joint_covariance(fisher, observed, count)
    return np.einsum("iqjq->qij", joint), lost
