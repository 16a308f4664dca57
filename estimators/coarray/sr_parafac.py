"""SR-PARAFAC, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np
import tensorly as tl
from tensorly.decomposition import parafac, tucker

from ..numerics.subspace import left_subspace
from .base import CoarrayEstimator, lag_factors
from .smoothing import joint_phases, smoothed_subspace, widest_window, window_capacities

_START_WINDOW = (4, 3)
# From the algebraic start the estimates settle in three sweeps. Where targets share a parameter
# the CP model is not unique, and many more sweeps would only let the factors drift.
_SWEEPS = 3
_ATOMS_PER_CELL = 8


class SRParafac(CoarrayEstimator):
    """PARAFAC of the stacked arms, then one steering atom for each factor column.

    The tensor is compressed by Tucker, and PARAFAC starts from a small-window ESPRIT, because
    from the usual start it stalls when targets share a parameter. The paper cites the method for
    passive arrays; this is our adaptation. `lags` is "all", "paper", "picked" or "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        arms, space, frequency, time = shape
        start = max(window_capacities(shape, _START_WINDOW).values())
        kruskal = (arms * space + frequency + time - 2) // 2
        axes = sum(length > 1 for length in (arms * space, frequency, time))
        return min(start, kruskal) if axes > 1 else 1

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        arms, space, *lengths = tensor.shape
        stacked = tensor.reshape(-1, *lengths) / np.linalg.norm(tensor)
        with self.stage("pairing"):
            window = widest_window(tensor.shape, _START_WINDOW, n_targets)
            subspace = smoothed_subspace(tensor, n_targets, window, n_targets + 2)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
            start = lag_factors(
                tuple(map(np.arange, tensor.shape[1:])), arms, joint_phases(subspace)
            )
        with self.stage("decomposition"), tl.backend_context("numpy", local_threadsafe=True):
            spatial, frequency, time = _compressed_parafac(stacked, start)
        with self.stage("refinement"):
            phases = np.zeros((n_targets, 4))
            phases[:, :arms] = np.transpose(
                [_atoms(arm) for arm in spatial.reshape(arms, space, -1)]
            )
            phases[:, 2], phases[:, 3] = _atoms(frequency), _atoms(time)
        return phases


def _compressed_parafac(tensor: np.ndarray, start: list[np.ndarray]) -> list[np.ndarray]:
    """The factors of T ≈ Σ_q s_q ∘ f_q ∘ t_q, fitted to the core of T's Tucker decomposition."""
    count = start[0].shape[1]
    ranks = [min(count, size, tensor.size // size) for size in tensor.shape]
    bases = [left_subspace(tl.unfold(tensor, mode), rank)[0] for mode, rank in enumerate(ranks)]
    core, bases = tucker(tensor, ranks, init=(None, bases), n_iter_max=1, random_state=0)
    factors = [basis.conj().T @ factor for basis, factor in zip(bases, start, strict=True)]
    # Unit columns give the ridge, which guards singular scenes, the same weight for every target.
    factors = [factor / (np.linalg.norm(factor, axis=0) + 1e-300) for factor in factors]
    _, factors = parafac(
        core, count, init=(np.ones(count), factors), n_iter_max=_SWEEPS, tol=0, l2_reg=1e-14
    )
    return [basis @ factor for basis, factor in zip(bases, factors, strict=True)]


def _atoms(columns: np.ndarray) -> np.ndarray:
    """For each column, argmax_ω |Σ_l c_l exp(jωl)|²: by FFT, then Newton off the grid."""
    size = _ATOMS_PER_CELL * len(columns)
    spacing = 2 * np.pi / size
    phases = spacing * np.abs(np.fft.ifft(columns, size, axis=0)).argmax(axis=0)
    lags = 1j * (np.arange(len(columns)) - (len(columns) - 1) / 2)
    for _ in range(3):
        value, slope, bend = np.vander(lags, 3, True).T @ (columns * np.exp(np.outer(lags, phases)))
        curvature = -(np.abs(slope) ** 2 + (value.conj() * bend).real)
        phases += ((value.conj() * slope).real / curvature.clip(1e-200)).clip(-spacing, spacing)
    return phases
