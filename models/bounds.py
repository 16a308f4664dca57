"""The stochastic Cramér-Rao bound."""

import warnings

import numpy as np

from .inputs.errors import CopulseWarning, InputError, check_count
from .numerics.steering import derivative_gram, steering_stacks, target_deviations
from .radar import PARAMETERS, Radar
from .scene import Scene, check_pair

# Eigenvalues of the unit-diagonal Fisher matrix below this are lost in its rounding error.
_SINGULAR = 1e-11


def root_crb(
    radar: Radar, scene: Scene, snr_db: float, snapshots: int = 100, *, known_powers: bool = True
) -> np.ndarray:
    """The root CRB of each target's elevation (°), azimuth (°), range (m) and velocity (m/s).

    This is the Slepian-Bangs bound, F_ij = snapshots · tr(R⁻¹ ∂_i R R⁻¹ ∂_j R), for
    R = A diag(powers) Aᴴ + σ² I with uncorrelated targets. Every target's four parameters are
    unknown. The powers and σ² are known, as in the paper, unless `known_powers` is false.

    What the radar cannot observe is NaN. Where no bound exists the entry is infinite, and a
    `CopulseWarning` says which parameters and why.
    """
    check_pair(radar, scene)
    snapshots = check_count("snapshots", snapshots)
    noise = scene.noise_power(snr_db)
    if noise == 0:
        raise InputError("the bound needs noise; give a finite snr_db.")
    count, phases = len(scene), radar.to_phases(scene.targets)
    fisher = _fisher(radar, phases, scene.powers / noise, known_powers)
    live = np.ones(len(fisher), bool)
    live[: 4 * count] = np.repeat(radar.observed_phases, count)
    covariance, lost = np.zeros_like(fisher), np.zeros(len(fisher), bool)
    covariance[np.ix_(live, live)], lost[live] = _invert(snapshots * fisher[np.ix_(live, live)])

    blocks = np.einsum(
        "iqjq->qij", covariance[: 4 * count, : 4 * count].reshape(4, count, 4, count)
    )
    bound = target_deviations(radar, phases, blocks)
    _warn(np.isinf(bound), "the angles are not smooth functions of the phases at θ = 0° or 90°")
    singular = lost[: 4 * count].reshape(4, count).T
    singular[:, :2] = singular[:, :2].any(axis=1, keepdims=True)
    singular &= radar.observed
    _warn(singular, "the Fisher matrix is singular, as targets coincide or are too many")
    return np.where(singular, np.inf, bound)


def _fisher(radar: Radar, phases: np.ndarray, powers: np.ndarray, known: bool) -> np.ndarray:
    """One snapshot's information on the phases (then powers and noise), at unit noise power.

    By the Woodbury identity R⁻¹A = A (I + PAᴴA)⁻¹, so only Gram matrices are needed.
    """
    count = len(powers)
    gram = derivative_gram(steering_stacks(radar, phases))
    reducer = np.linalg.inv(np.eye(count) + powers[:, None] * gram[:count, :count])
    whitened = reducer.conj().T @ gram[:count]  # Aᴴ R⁻¹ [A, D]
    aa, ad = whitened[:, :count], whitened[:, count:]
    dd = gram[count:, count:] - gram[count:, :count] @ (powers[:, None] * ad)
    owner = np.tile(np.arange(count), 4)
    weight = powers[owner]
    pairs = ad[owner] * ad[owner].T + aa[np.ix_(owner, owner)] * dd.T
    phase_block = 2 * np.outer(weight, weight) * pairs.real
    if known:
        return phase_block

    twice = (reducer.conj().T @ whitened).real  # Aᴴ R⁻² [A, D]
    coupling = np.column_stack(
        [(aa[owner] * ad.T).real, twice[owner, count + np.arange(4 * count)]]
    )
    coupling *= 2 * weight[:, None]
    power_noise = np.diag(twice)[:, None]
    noise_noise = radar.channels - count + np.trace(reducer @ reducer).real
    nuisance = np.block(
        [[np.abs(aa) ** 2, power_noise], [power_noise.T, np.array([[noise_noise]])]]
    )
    return np.block([[phase_block, coupling], [coupling.T, nuisance]])


def _invert(fisher: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pseudo-inverse, and which parameters have a share in the null space."""
    scale = 1 / np.sqrt(np.maximum(np.diag(fisher), 1e-150))
    values, vectors = np.linalg.eigh(fisher * np.outer(scale, scale))
    kept = values > _SINGULAR
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T, np.sum(vectors[:, ~kept] ** 2, axis=1) > 1e-6


def _warn(missing: np.ndarray, reason: str) -> None:
    if missing.any():
        which = "; ".join(
            f"{', '.join(np.compress(row, PARAMETERS))} of target {number}"
            for number, row in enumerate(missing, 1)
            if row.any()
        )
        warnings.warn(f"No CRB exists for {which}: {reason}.", CopulseWarning, stacklevel=3)
