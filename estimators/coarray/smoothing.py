"""ESPRIT on the coarray tensor smoothed over frequency and time.

Sliding a window over the two axes makes a matrix with rows (arm, space, window) and a column
for each shift. Its left singular vectors are shift-invariant in all four phases. A single arm
can be smoothed over space too; two cannot, as a shift would turn each by its own phase.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.subspace import (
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


def preferred_window(frequency: int, time: int) -> Window:
    """Long windows reject noise and many shifts separate targets; longer ones only cost time."""
    return min((frequency + 1) // 2, 14), min((time + 2) // 3, 5)


def line_capacities(shape: tuple[int, ...]) -> dict[Window, int]:
    """As `window_capacities`, with the window over half of the space lags of a single arm."""
    arms, space, frequency, time = shape
    if arms > 1 or space < 3:
        return {}
    half = space // 2 + 1
    return {
        (rows, columns): min(
            (space - half + 1) * (frequency - rows + 1) * (time - columns + 1),
            rows_after_shift(half, rows, columns),
        )
        for rows, columns in window_capacities(shape, preferred_window(frequency, time))
    }


def smoothing_capacity(shape: tuple[int, ...]) -> int:
    plain = window_capacities(shape, preferred_window(*shape[2:]))
    return max([*plain.values(), *line_capacities(shape).values()])


def line_subspace(tensor: np.ndarray, count: int) -> SmoothedSubspace | None:
    """Spatial smoothing (Pal and Vaidyanathan, 2010), if one arm has lags enough for `count`.

    The columns are the windows z_i of the lags. So Σ z_i z_iᴴ is the smoothed covariance, whose
    leading eigenvectors are these singular vectors.
    """
    windows = [window for window, most in line_capacities(tensor.shape).items() if most >= count]
    if not windows:
        return None
    window = tensor.shape[1] // 2 + 1, *windows[0]
    slid = sliding_window_view(tensor[0], np.subtract(tensor.shape[1:], window) + 1)
    matrix = slid.reshape(np.prod(window), -1)
    toeplitz = matrix[:, ::-1]
    if len(matrix) == matrix.shape[1] and np.allclose(
        toeplitz, toeplitz.conj().T, 0, 1e-9 * np.abs(matrix).max()
    ):
        # Signed eigenvalues keep their order whatever noise power was taken off the diagonal.
        values, vectors = np.linalg.eigh(toeplitz)
        basis, values = vectors[:, ::-1][:, :count], values[::-1] - min(values[0], 0)
    else:
        basis, values = left_subspace(matrix, count)
    return SmoothedSubspace(np.eye(window[0])[None], basis.reshape(*window, count), values)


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
