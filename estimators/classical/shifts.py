"""ESPRIT on the cube: which channels are shifted copies of others, and the phases between them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...models import NotApplicable, Radar
from ...models.geometry import X, Z
from ..numerics.subspace import eigenphases, joint_eigenvectors, solve_normal
from .modes import cube_modes

_TOLERANCE = 2e-3  # positions typed to three decimals still count as evenly spaced


class Shift(NamedTuple):
    """Each of the `late` channels lies one `step` beyond its `early` one."""

    step: np.ndarray  # what multiplies each of the four phases
    early: np.ndarray
    late: np.ndarray


@lru_cache(maxsize=64)
def uniform_shifts(radar: Radar) -> list[Shift]:
    """A shift along each mode, or along each arm of one, shortest first.

    Every mode must be uniform, and together they must tell each phase that the radar observes.
    """
    modes, shifts = cube_modes(radar), []
    channels = modes.order.reshape(modes.shape)
    for axis, (points, name) in enumerate(zip(modes.positions, modes.names, strict=True)):
        for step in _steps(points):
            if (shift := _shift_by(points, step)) is None:
                raise NotApplicable(
                    f"ESPRIT needs evenly spaced samples, and the {name} of {radar.name} are "
                    "not; use music or ml, or on a coarray joint-esprit."
                )
            early, late = (channels.take(places, axis).ravel() for places in shift[1:])
            shifts.append(Shift(shift.step, early, late))
    steps = np.reshape([shift.step for shift in shifts], (-1, 4))[:, radar.observed_phases]
    if not shifts or np.linalg.matrix_rank(steps, _TOLERANCE) < steps.shape[1]:
        raise NotApplicable(f"the shifts of {radar.name} cannot tell its phases apart; use ml.")
    return sorted(shifts, key=lambda shift: float(np.linalg.norm(shift.step)))


def _steps(points: np.ndarray) -> list[np.ndarray]:
    """The mean step along a straight row of points; otherwise, the least along x and along z."""
    if np.linalg.matrix_rank(points - points[0], _TOLERANCE * np.sqrt(len(points))) == 1:
        along = points[:, np.ptp(points, axis=0).argmax()]
        return [(points[along.argmax()] - points[along.argmin()]) / (len(points) - 1)]
    gaps = {phase: np.diff(np.unique(points[:, phase].round(3))) for phase in (X, Z)}
    return [np.eye(4)[phase] * own.min() for phase, own in gaps.items() if len(own)]


def _shift_by(points: np.ndarray, step: np.ndarray) -> Shift | None:
    """The pairs a `step` apart, if they join up every row of points that runs that way."""
    distances, late = KDTree(points).query(points + step, p=np.inf)
    early = np.flatnonzero(distances < _TOLERANCE)
    across = points - np.outer(points @ step / (step @ step), step)
    rows = len(np.unique(across.round(2), axis=0))
    if not len(early) or len(early) != len(points) - rows:
        return None
    return Shift(np.mean(points[late[early]] - points[early], axis=0), early, late[early])


def shift_capacity(radar: Radar) -> int:
    """Each shift needs as many pairs of channels as there are targets."""
    return min(len(shift.early) for shift in uniform_shifts(radar))


def shift_phases(radar: Radar, signal: np.ndarray) -> np.ndarray:
    """Solve U[late] = U[early] Ψ for each shift; then Ψ = V diag(exp(-j step·ω)) V⁻¹ with one V."""
    shifts = uniform_shifts(radar)
    operators = np.array([_least_squares(signal[s.early], signal[s.late]) for s in shifts])
    turns = eigenphases(operators, joint_eigenvectors(operators))
    return _phases_of(radar, np.array([shift.step for shift in shifts]), turns)


def _least_squares(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    adjoint = early.conj().T
    return solve_normal(adjoint @ early, adjoint @ late)


def _phases_of(radar: Radar, steps: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The phases (Q, 4) that turn by `turns` (Q, shift) over `steps` (shift, 4).

    Where two shifts measure one phase, as a MIMO radar's two arrays do, the shorter one says how
    many whole turns the longer one made.
    """
    steps, first = steps * radar.observed_phases, list[int]()
    for at in range(len(steps)):
        if np.linalg.matrix_rank(steps[[*first, at]], _TOLERANCE) > len(first):
            first.append(at)
    rough = turns[:, first] @ np.linalg.pinv(steps[first]).T
    whole = np.rint((rough @ steps.T - turns) / (2 * np.pi))
    return (turns + 2 * np.pi * whole) @ np.linalg.pinv(steps).T
