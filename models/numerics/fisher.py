"""One snapshot's Fisher information on the phases, at unit noise power.

Rows run over (phase, target), with the blocks of B = [A, D] as in `steering.py`. The
projected form is from Stoica and Nehorai, "Performance Study of Conditional and Unconditional
Direction-of-Arrival Estimation", 1990.
"""

from typing import NamedTuple

import numpy as np

from .steering import Stacks, derivative_gram, full_length

# Eigenvalues of a unit-diagonal matrix below this are lost in its rounding error.
_SINGULAR = 1e-11
_IN_NULL_SPACE = 1e-6  # of a row's energy; rounding leaks about (1e-16 / _SINGULAR)² into it
_LEAST_DIAGONAL = 1e-150  # so that the product of two scales cannot overflow


class Whitened(NamedTuple):
    """Products with W = (I + A diag(p) Aᴴ)⁻¹, the inverse covariance of uncorrelated targets."""

    aa: np.ndarray  # AᴴWA
    ad: np.ndarray  # AᴴWD
    dd: np.ndarray  # DᴴWD
    twice: np.ndarray  # a_qᴴW²b_q for each block b of B: (block, Q)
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
    aa = once[:, :count]
    ad = once[:, count:]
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
    count = len(powers)
    columns = full_length(stacks)
    basis, values, _ = np.linalg.svd(columns[:, :count] * np.sqrt(powers))
    gains = np.ones(len(basis))
    gains[: len(values)] = 1 / (1 + values**2)
    columns = basis.conj().T @ columns
    once = (columns.conj().T * gains) @ columns
    blocks = columns.shape[1] // count
    twice = gains**2 @ (np.tile(columns[:, :count], blocks).conj() * columns)
    rank = min(len(values), dimension)
    whitened = Whitened(
        aa=once[:count, :count],
        ad=once[:count, count:],
        dd=once[count:, count:],
        twice=twice.reshape(blocks, count),
        trace_twice=np.sum(gains[:rank] ** 2) + (dimension - rank),
    )
    return whitened, Rotation(basis, gains, columns)


def has_many_targets(count: int, channels: int) -> bool:
    """Whether the signal subspace is larger than the noise subspace."""
    return 2 * count > channels


def uncorrelated_information(whitened: Whitened, powers: np.ndarray) -> np.ndarray:
    """Slepian-Bangs, F_ij = tr(W ∂_i R W ∂_j R), over the phases, the powers and the noise.

    ∂R is p_q (d aᴴ + a dᴴ) for a phase, a aᴴ for a power, and I for the noise.
    """
    aa, ad, dd, twice, trace_twice = whitened
    count = len(powers)
    phases = len(dd) // count  # of each target
    weight = np.tile(powers, phases)
    rows = np.tile(ad, (phases, 1))
    products = rows * rows.T + np.tile(aa, (phases, phases)) * dd.T
    phase_phase = 2 * np.outer(weight, weight) * products.real
    phase_power = 2 * weight[:, None] * (np.tile(aa, (phases, 1)) * ad.T).real
    with_noise = np.r_[2 * weight * twice[1:].real.ravel(), twice[0].real, trace_twice]
    fisher = np.empty((len(with_noise), len(with_noise)))
    of_phases = slice(len(dd))
    of_powers = slice(len(dd), -1)
    fisher[of_phases, of_phases] = phase_phase
    fisher[of_phases, of_powers] = phase_power
    fisher[of_powers, of_phases] = phase_power.T
    fisher[of_powers, of_powers] = np.abs(aa) ** 2
    fisher[-1] = fisher[:, -1] = with_noise
    return fisher


def information_of(stacks: Stacks, powers: np.ndarray, channels: int) -> np.ndarray:
    """`uncorrelated_information`, by the route that suits the number of targets."""
    if has_many_targets(len(powers), channels):
        whitened = whiten_in_full(stacks, powers, channels)[0]
    else:
        whitened = whiten_by_gram(derivative_gram(stacks), powers, channels)[0]
    return uncorrelated_information(whitened, powers)


def projected_information(gram: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """2 Re[(Dᴴ P⊥ D) ⊙ Pᵀ] for P = `sources`, and the targets whose vectors are dependent."""
    count = len(sources)
    inverse, dependent = invert(gram[:count, :count])
    cross = gram[count:, :count]
    outside = gram[count:, count:] - cross @ inverse @ cross.conj().T
    phases = len(outside) // count  # of each target
    return 2 * (outside * np.tile(sources.T, (phases, phases))).real, dependent


def invert(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Hermitian matrix's pseudo-inverse, and which rows have a share in its null space."""
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix).real, _LEAST_DIAGONAL))
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    kept = values > _SINGULAR
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    null_shares = np.sum(np.abs(vectors[:, ~kept]) ** 2, axis=1)
    return root @ root.conj().T, null_shares > _IN_NULL_SPACE


def singular_alone(derivatives: np.ndarray) -> np.ndarray:
    """(target, parameter): what could not be estimated even without the other targets.

    `derivatives` are (parameter, target, channel), without any part that an amplitude absorbs.
    """
    by_target = derivatives.transpose(1, 0, 2)
    return np.array([invert((own.conj() @ own.T).real)[1] for own in by_target])


def joint_covariance(
    fisher: np.ndarray, observed: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """F⁻¹ as (phase, target, phase, target), and (target, phase) where F is singular."""
    phases = len(observed)
    of_phases = slice(phases * count)
    free = np.ones(len(fisher), bool)
    free[of_phases] = np.repeat(observed, count)
    covariance = np.zeros_like(fisher)
    singular = np.zeros(len(fisher), bool)
    covariance[np.ix_(free, free)], singular[free] = invert(fisher[np.ix_(free, free)])
    blocks = covariance[of_phases, of_phases].reshape(phases, count, phases, count)
    return blocks, singular[of_phases].reshape(phases, count).T


def phase_covariances(
    fisher: np.ndarray, observed: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each target's own block of `joint_covariance`, and where F is singular."""
    joint, singular = joint_covariance(fisher, observed, count)
    return np.einsum("iqjq->qij", joint), singular
