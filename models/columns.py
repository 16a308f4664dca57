"""The columns that describe a target, and the ways of giving its direction."""

from collections.abc import Mapping, Set

import numpy as np
from numpy.typing import ArrayLike

from .inputs.errors import InputError, match_name

PARAMETERS = ("elevation", "azimuth", "range", "velocity")
COORDINATES = (*PARAMETERS, "bearing", "u_x", "u_z")
BEARING, COSINES = 4, slice(5, 7)


def angles_of(cosines: np.ndarray) -> np.ndarray:
    """(θ°, φ°) from (u_x, u_z) on the last axis. Beyond the horizon, θ stops at 90°."""
    u_x, u_z = cosines[..., 0], cosines[..., 1]
    elevation = np.degrees(np.arcsin(np.minimum(np.hypot(u_x, u_z), 1)))
    return np.stack([elevation, 180 - (180 - np.degrees(np.arctan2(u_x, u_z))) % 360], axis=-1)


def cosines_of(angles: np.ndarray) -> np.ndarray:
    """(u_x, u_z) = sin θ (sin φ, cos φ), from (θ°, φ°) on the last axis."""
    elevation, azimuth = np.radians(angles[..., 0]), np.radians(angles[..., 1])
    return np.sin(elevation)[..., None] * np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1)


def bearings_of(angles: np.ndarray) -> np.ndarray:
    """The bearing along x, asin u_x in degrees, from (θ°, φ°) on the last axis."""
    return np.degrees(np.arcsin(cosines_of(angles)[..., 0]))


def check_one_way_of_direction(names: Set[str]) -> None:
    ways = {"elevation", "azimuth"}, {"u_x", "u_z"}, {"bearing"}
    if sum(not way.isdisjoint(names) for way in ways) > 1:
        raise InputError("give elevation and azimuth, or u_x and u_z, or bearing; not a mixture.")


def filled_columns(columns: Mapping[str, ArrayLike], line_phase: int | None) -> np.ndarray:
    """Rows of `COORDINATES` from some of them by name, with whatever follows; the rest is NaN.

    The bearing is that of a radar's line, which lies along z if `line_phase` is 1, and else x.
    """
    rows = np.full((max(map(np.size, columns.values()), default=0), len(COORDINATES)), np.nan)
    for name, values in columns.items():
        rows[:, COORDINATES.index(name)] = values
    angles, cosines = rows[:, :2], rows[:, COSINES]
    along = cosines[:, line_phase or 0]
    np.copyto(cosines, cosines_of(angles), where=np.isnan(cosines))
    np.copyto(along, np.sin(np.radians(rows[:, BEARING])), where=np.isnan(along))
    np.copyto(angles, angles_of(cosines), where=np.isnan(angles))
    rows[:, BEARING] = np.degrees(np.arcsin(along.clip(-1, 1)))
    return rows


def finite_numbers(given: ArrayLike, complaint: str) -> np.ndarray:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(complaint) from None
    if not np.all(np.isfinite(values)):
        raise InputError(complaint)
    return values


def checked_columns(table: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """Targets' columns by our names, each as long as the longest: one value serves all."""
    complaint = "give each column one finite number, or one for each target."
    columns = {
        match_name("parameter", name, COORDINATES): finite_numbers(values, complaint).ravel()
        for name, values in table.items()
    }
    count = max(map(len, columns.values()), default=0)
    if any(len(values) not in (1, count) for values in columns.values()):
        raise InputError(complaint)
    check_one_way_of_direction(columns.keys())
    return {name: np.broadcast_to(values, count) for name, values in columns.items()}
