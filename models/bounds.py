"""Cramér-Rao bounds, which differ in what is unknown besides the targets."""

import warnings
from collections.abc import Sequence

import numpy as np

from .conventions import noise_power_at
from .coordinates import COORDINATES, deviations, measured
from .inputs.errors import CopulseWarning, InputError, check_count, check_number, match_name
from .numerics.fisher import information_of, phase_covariances, projected_information
from .numerics.steering import centre, derivative_gram, steering_stacks
from .radar import PARAMETERS, Radar
from .scene import Scene, check_pair

# Each bound, with what it takes to be unknown besides the targets.
BOUNDS = {
    "paper": "uncorrelated targets whose powers and noise power are known",
    "uncorrelated": "uncorrelated targets with unknown powers and noise power",
    "stochastic": "an unknown source covariance and noise power",
    "deterministic": "unknown amplitudes in every snapshot",
}


def root_crb(
    radar: Radar,
    scene: Scene,
    snr_db: float,
    snapshots: int = 100,
    *,
    known_powers: bool = True,
    bound: str = "paper",
    correlation: float = 0.0,
    parameters: Sequence[str] | str = PARAMETERS,
    snr_reference: str = "total",
) -> np.ndarray:
    """The root CRB of each target's elevation (°), azimuth (°), range (m) and velocity (m/s).

    With T snapshots, R = A P Aᴴ + σ² I, D the derivatives of A, and P⊥ = I - A A⁺:

    "paper": F_ij = T tr(R⁻¹ ∂_i R R⁻¹ ∂_j R) over the targets alone, with P diagonal and known.
    "uncorrelated": the same, with the powers and σ² unknown too (also `known_powers=False`).
    "stochastic": F = 2T/σ² Re[(Dᴴ P⊥ D) ⊙ (P Aᴴ R⁻¹ A P)ᵀ], with all of P and σ² unknown.
    "deterministic": F = 2T/σ² Re[(Dᴴ P⊥ D) ⊙ Pᵀ], with every amplitude unknown.

    The last two (Stoica and Nehorai, 1990) need fewer targets than channels, and their P has the
    targets' `correlation`. `parameters` chooses the columns, also from "bearing", "u_x" and "u_z".
    `snr_reference` is as for `simulate`.

    What the radar cannot observe is NaN. Where no bound exists the entry is infinite, and a
    `CopulseWarning` says which parameters and why.
    """
    check_pair(radar, scene)
    snapshots, bound = check_count("snapshots", snapshots), match_name("bound", bound, BOUNDS)
    if bound == "paper" and not known_powers:
        bound = "uncorrelated"
    correlation = check_number("correlation", correlation, 0, 1)
    names = [parameters] if isinstance(parameters, str) else parameters
    names = [match_name("parameter", name, COORDINATES) for name in names]
    columns = [COORDINATES.index(name) for name in names]
    if (noise := noise_power_at(radar, scene, snr_db, snr_reference)) == 0:
        raise InputError("the bound needs noise; give a finite snr_db.")

    phases = radar.to_phases(scene.targets)
    fisher, unbounded = _information(radar, phases, scene.powers / noise, bound, correlation)
    blocks, lost = phase_covariances(snapshots * fisher, radar.observed_phases, len(scene))
    roots = deviations(radar, phases, blocks)[:, columns]
    _warn(
        np.isinf(roots), names, "the angles are not smooth functions of the phases at θ = 0° or 90°"
    )
    x, z, ranging, doppler = (lost | unbounded[:, None]).T
    singular = np.column_stack([x | z, x | z, ranging, doppler, x | z, x, z]) & measured(radar)
    singular = singular[:, columns]
    _warn(singular, names, "the Fisher matrix is singular, as targets coincide or are too many")
    return np.where(singular, np.inf, roots)


def _information(
    radar: Radar, phases: np.ndarray, powers: np.ndarray, bound: str, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """One snapshot's Fisher matrix at unit noise power, and the targets that it cannot bound."""
    count, stacks = len(powers), steering_stacks(radar, phases)
    if bound in ("paper", "uncorrelated"):
        unknown = slice(4 * count if bound == "paper" else None)
        return information_of(stacks, powers, radar.channels)[unknown, unknown], np.zeros(
            count, bool
        )

    # The correlation is that of the echoes at the origin, and the stacks refer to the centre.
    roots = np.sqrt(powers) * np.exp(-1j * phases @ centre(radar))
    sources = np.outer(roots, roots.conj()) * (correlation + (1 - correlation) * np.eye(count))
    gram = derivative_gram(stacks)
    if bound == "stochastic":
        seen = sources @ gram[:count, :count]
        sources = np.linalg.solve(np.eye(count) + seen, seen @ sources)  # P Aᴴ R⁻¹ A P
    fisher, dependent = projected_information(gram, sources)
    return fisher, dependent | (count >= radar.channels)


def _warn(missing: np.ndarray, names: list[str], reason: str) -> None:
    if not missing.any():
        return
    which = [
        f"{', '.join(np.compress(row, names))} of target {number}"
        for number, row in enumerate(missing, 1)
        if row.any()
    ]
    listed = "; ".join(which) if len(which) <= 4 else f"{which[0]}, and {len(which) - 1} more"
    warnings.warn(f"No CRB exists for {listed}: {reason}.", CopulseWarning, stacklevel=3)
