"""The columns that describe a target, and the ways of giving its direction."""

from collections.abc import Set

import numpy as np

from .inputs.errors import InputError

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


def check_one_way_of_direction(names: Set[str]) -> None:
    ways = {"elevation", "azimuth"}, {"u_x", "u_z"}, {"bearing"}
    if sum(not way.isdisjoint(names) for way in ways) > 1:
        raise InputError("give elevation and azimuth, or u_x and u_z, or bearing; not a mixture.")
