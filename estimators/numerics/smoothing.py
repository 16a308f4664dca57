"""ESPRIT on the coarray tensor smoothed over frequency and time.

Sliding a window over the two axes makes a matrix with rows (arm, space, window) and a column
for each shift. Its left singular vectors are shift-invariant in all four phases.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .subspace import (
    eigenphases,
    joint_eigenvectors,
    left_subspace,
    rows_after_shift,
    shift_operator,
    solve_normal,
)

Window = tuple[int, int]


class SmoothedSubspace(NamedTuple):
    """The signal subspace, with its stacked arms given in the coordinates of `spatial`."""

    spatial: np.ndarray  # (arm, space, component), orthonormal
    basis: np.ndarray  # (component, frequency, time, target)
    singular_values: np.ndarray


def window_capacities(shape: tuple[int, ...], widest: Window) -> dict[Window, int]:
    """How many targets each window holds, from `widest` down to the least that has a shift."""
    _, space, frequency, time = shape
    capacities = {}
    for trimmed in range(max(widest)):
        rows, columns = (
            min(max(widest[0] - trimmed, 2), frequency),
            min(max(widest[1] - trimmed, 2), time),
        )
        shifts = (frequency - rows + 1) * (time - columns + 1)
        capacities[rows, columns] = min(shifts, rows_after_shift(space, rows, columns))
    return capacities


def widest_window(shape: tuple[int, ...], widest: Window, count: int) -> Window:
    return next(
        window for window, most in window_capacities(shape, widest).items() if most >= count
    )


def smoothed_subspace(
    tensor: np.ndarray, count: int, window: Window, components: int
) -> SmoothedSubspace:
    """Keep `components` spatial components first; `count` or more of them lose no signal."""
    arms, space, frequency, time = tensor.shape
    stacked = tensor.reshape(arms * space, -1)
    spatial = left_subspace(stacked, min(components, *stacked.shape))[0]
    core = (spatial.conj().T @ stacked).reshape(-1, frequency, time)
    slid = sliding_window_view(core, (frequency - window[0] + 1, time - window[1] + 1), (1, 2))
    basis, values = left_subspace(slid.reshape(len(core) * window[0] * window[1], -1), count)
    return SmoothedSubspace(
        spatial.reshape(arms, space, -1), basis.reshape(len(core), *window, count), values
    )


def joint_phases(subspace: SmoothedSubspace) -> np.ndarray:
    """Solve U[1:] = U[:-1] Ψ_k along each axis; then Ψ_k = V diag(exp(-jω_k)) V⁻¹ with one V."""
    spatial, basis, _ = subspace
    count = basis.shape[-1]
    adjoint, flat = basis.reshape(-1, count).conj().T, basis.reshape(len(basis), -1)
    operators = np.zeros((4, count, count), complex)
    for arm, rows in enumerate(spatial):
        early = rows[:-1].conj().T
        gram, right = (
            adjoint @ (early @ other @ flat).reshape(-1, count) for other in (rows[:-1], rows[1:])
        )
        operators[arm] = solve_normal(gram, right)
    operators[2:] = shift_operator(basis, 1), shift_operator(basis, 2)
    return eigenphases(operators, joint_eigenvectors(operators))
