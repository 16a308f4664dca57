"""Every number by which a target is scored, and the aliases that fit the samples equally."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .columns import BEARING, COORDINATES, COSINES, angles_of, cosines_of
from .positions import read_only
from .radar import Radar

UNITS = dict(zip(COORDINATES, ("°", "°", "m", "m/s", "°", "", ""), strict=True))


class Cut(NamedTuple):
    """A spectrum along `phase`, with the other phases held at those of target `through`."""

    phase: int
    through: int
    places: list[float]  # in u_x, u_z, metres or m/s
    decibels: list[float]


class SpectrumMap(NamedTuple):
    """A spectrum over range, and over the direction cosine of `phase`."""

    phase: int
    cosines: list[float]
    ranges: list[float]
    decibels: list[list[float]]  # (range, cosine)


@lru_cache(maxsize=64)
def measured(radar: Radar) -> np.ndarray:
    """Which of `COORDINATES` the radar measures. Only a line of sensors has a bearing."""
    return read_only(np.r_[radar.observed, radar.line_phase is not None, radar.observed_phases[:2]])


def coordinates(radar: Radar, targets: np.ndarray, cosines: np.ndarray | None = None) -> np.ndarray:
    """Rows of four parameters as rows of `COORDINATES`, NaN where not measured.

    The bearing is the angle from broadside, asin u. `cosines` default to those of the angles.
    """
    return np.where(measured(radar), all_coordinates(radar, targets, cosines), np.nan)


def all_coordinates(radar: Radar, targets: np.ndarray, cosines: np.ndarray | None) -> np.ndarray:
    """The same with nothing hidden. Off a line, the bearing is that along x."""
    cosines = cosines_of(targets) if cosines is None else cosines
    bearing = np.degrees(np.arcsin(cosines[..., [radar.line_phase or 0]].clip(-1, 1)))
    return np.concatenate([targets, bearing, cosines], axis=-1)


def coordinates_of(radar: Radar, phases: np.ndarray) -> np.ndarray:
    """Rows of `COORDINATES` from wrapped phases, which are NaN where not observed."""
    values = phases / radar.phase_scales
    # Range, velocity, u_x and u_z go to their columns; the angles and the bearing are set below.
    rows = values.take([0, 1, 2, 3, 0, 0, 1], axis=1)
    if radar.line_phase is None:
        rows[:, :2], rows[:, BEARING] = angles_of(values), np.nan
    else:  # a wrapped phase on a line is within ±π, so it has a bearing
        rows[:, :2], rows[:, BEARING] = np.nan, np.degrees(np.arcsin(values[:, radar.line_phase]))
    return rows


def phases_of(radar: Radar, rows: np.ndarray) -> np.ndarray:
    """The four phases of rows of `COORDINATES`."""
    return np.concatenate([rows[..., COSINES], rows[..., 2:4]], axis=-1) * radar.phase_scales


def jacobians(radar: Radar, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of `COORDINATES`, as (target, coordinate, phase), and where they are singular.

    With s = sin θ: dθ = (u_x du_x + u_z du_z) / (s cos θ), dφ = (u_z du_x - u_x du_z) / s², and
    d bearing = du / √(1 - u²). These are singular for both angles at θ = 0, and for elevation or
    bearing at 90°.
    """
    u_x, u_z = np.where(radar.observed_phases[:2], phases[:, :2], 0).T / np.pi
    radius = np.hypot(u_x, u_z)
    on_axis, on_horizon = radius < 1e-12, radius > 1 - 1e-12
    cosine = np.sqrt(np.where(on_horizon, 1, 1 - radius**2))
    radius = np.where(on_axis, 0.5, radius)
    jacobian = np.zeros((len(phases), len(COORDINATES), 4))
    jacobian[:, 0, :2] = np.degrees([u_x, u_z] / (radius * cosine)).T
    jacobian[:, 1, :2] = np.degrees([u_z, -u_x] / radius**2).T
    jacobian[:, [2, 3, 5, 6], [2, 3, 0, 1]] = 1
    jacobian[:, BEARING, radar.line_phase or 0] = np.degrees(1 / cosine)
    singular = np.zeros(jacobian.shape[:2], bool)
    singular[on_axis, :2] = singular[on_horizon, 0] = singular[on_horizon, BEARING] = True
    return jacobian / radar.phase_scales, singular & measured(radar)


def deviations(radar: Radar, phases: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Standard deviations of `COORDINATES`, √diag(J C Jᵀ), from each 4 × 4 phase covariance C.

    They are infinite where J is singular.
    """
    jacobian, singular = jacobians(radar, phases)
    spreads = np.sqrt(np.einsum("qij,qjk,qik->qi", jacobian, covariances, jacobian).clip(0))
    return np.where(measured(radar), np.where(singular, np.inf, spreads), np.nan)


def _alias_spacing(radar: Radar) -> np.ndarray:
    """How far apart aliases lie in u_x and u_z; 0 for sensors no wider than half a wavelength."""
    return np.where(radar.phase_steps[:2] > 1, radar.phase_periods[:2] / np.pi, 0)


def nearest_aliases(radar: Radar, rows: np.ndarray, towards: np.ndarray) -> np.ndarray:
    """Rows of `COORDINATES`, each moved to its real direction that is nearest to `towards`."""
    spacing = _alias_spacing(radar)
    if not spacing.any() and not len(radar.joint_aliases):
        return rows
    # Noise may carry the estimate of a target near the horizon a little beyond it.
    horizon = 1 + radar.rayleigh_cells[:2].min() / np.pi / 4
    gaps = np.nan_to_num(towards[..., COSINES] - rows[..., COSINES])
    moves = np.zeros((*gaps.shape[:-1], 3))  # in u_x, u_z and range
    for joint in np.vstack([np.zeros(4), radar.joint_aliases / radar.phase_scales]):
        shifts = joint[:2] + spacing * np.rint((gaps - joint[:2]) / np.where(spacing, spacing, 1))
        is_real = np.nansum((rows[..., COSINES] + shifts) ** 2, axis=-1) <= horizon**2
        left, before = (np.sum((gaps - m) ** 2, axis=-1) for m in (shifts, moves[..., :2]))
        nearer = is_real & (left < before)
        moves[nearer, :2], moves[nearer, 2] = shifts[nearer], joint[2]
    cosines = rows[..., COSINES] + moves[..., :2]
    targets = np.broadcast_to(rows[..., :4], (*cosines.shape[:-1], 4)).copy()
    targets[..., :2] = angles_of(cosines)
    targets[..., 2] += moves[..., 2]
    is_moved = moves.any(axis=-1, keepdims=True) & ~np.isnan(rows)
    return np.where(is_moved, all_coordinates(radar, targets, cosines), rows)


def is_ambiguous(radar: Radar, targets: np.ndarray) -> bool:
    """Whether any of these targets wraps round, or has an alias in another real direction."""
    cosines = np.where(radar.observed_phases[:2], cosines_of(targets), 0)
    spacing = _alias_spacing(radar)
    for joint in np.vstack([np.zeros(4), radar.joint_aliases / radar.phase_scales])[:, :2]:
        for steps in itertools.product((-1, 0, 1), repeat=2):
            shift = joint + spacing * steps
            if np.abs(shift).max() > 1e-9 and np.any(np.hypot(*(cosines + shift).T) <= 1):
                return True
    return radar.aliases(targets)


def other_directions(radar: Radar, cosines: np.ndarray) -> np.ndarray:
    """The other real (u_x, u_z), nearest zero first, that give the same samples as `cosines`."""
    shifts = [
        spacing * np.arange(-reach, reach + 1)
        for spacing in _alias_spacing(radar)
        for reach in [min(int(2 / spacing), 8) if spacing else 0]
    ]
    others = np.array([cosines + shift for shift in itertools.product(*shifts) if any(shift)])
    radii = np.nansum(others.reshape(-1, 2) ** 2, axis=1)
    return others.reshape(-1, 2)[np.argsort(radii)[: np.sum(radii <= 1)]]


def alias_notes(radar: Radar, rows: np.ndarray) -> list[str]:
    """What else fits as well as these rows of `COORDINATES`, where positions share a wide step."""
    notes, seen = joint_alias_notes(radar, rows), radar.observed_phases[:2]
    if radar.phase_steps.max() <= 1:
        return notes
    names = ", ".join(np.compress(seen, COORDINATES[COSINES]))

    def worded(cosines: np.ndarray) -> str:
        text = ", ".join(f"{value:.3f}" for value in cosines[seen])
        return f"({text})" if seen.all() else text

    for cosines in rows[:, COSINES]:
        if np.isfinite(cosines[seen]).all() and len(others := other_directions(radar, cosines)):
            listed = " and ".join(map(worded, others[:6])) + (
                " and more" if others[6:].size else ""
            )
            notes.append(f"{names} = {worded(cosines)} has an alias that fits equally: {listed}.")
    if len(rows) and radar.phase_steps[2] > 1:
        notes.append(f"Each range plus any multiple of {radar.max_range:.5g} m fits equally.")
    if len(rows) and radar.phase_steps[3] > 1 and radar.periodic[3]:
        span = 2 * radar.max_velocity
        notes.append(f"Each velocity plus any multiple of ±{span:.5g} m/s fits equally.")
    return notes


def joint_alias_notes(radar: Radar, rows: np.ndarray) -> list[str]:
    """The same for aliases that differ in both direction and range."""
    seen = radar.observed_phases[:3]
    names = ", ".join(np.compress(seen, ["u_x", "u_z", "range"]))

    def worded(phases: np.ndarray) -> str:
        u_x, u_z, metres, _ = phases / radar.phase_scales
        return f"({', '.join(np.compress(seen, [f'{u_x:.3f}', f'{u_z:.3f}', f'{metres:.5g} m']))})"

    notes = []
    for phases in phases_of(radar, rows) if len(radar.joint_aliases) else ():
        others = phases + radar.joint_aliases
        radii = np.nansum(others[:, :2] ** 2, axis=1)
        fitting = np.isfinite(phases[:3][seen]).all() & radar.is_in_range(others[:, 2])
        kept = np.flatnonzero(fitting & (radii <= np.pi**2))
        others = others[kept[np.argsort(radii[kept])]]
        others[:, 2] %= radar.phase_periods[2]
        if len(others):
            listed = " and ".join(map(worded, others[:6])) + (
                " and more" if len(others) > 6 else ""
            )
            notes.append(f"{names} = {worded(phases)} has an alias that fits equally: {listed}.")
    return notes
