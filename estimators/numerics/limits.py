"""Targets at the edge of what a radar reports, or near what was removed from its samples."""

import numpy as np

from ...models import Observation, Radar
from ...models.inputs.notes import Note, warn
from ...models.numerics.steering import steering_stacks


def within_limits(radar: Radar, phases: np.ndarray) -> np.ndarray:
    """Where the samples never repeat, wrapping would change them, so a phase stops at the edge."""
    if radar.only_wraps:
        return phases
    phases = radar.nearest_broadside(phases)
    bounded = phases.clip(radar.phase_starts, radar.phase_starts + radar.phase_periods - 1e-6)
    limited = np.where(radar.periodic, phases, bounded)
    if np.any(np.abs(limited - phases) > radar.rayleigh_cells / 4):
        message = "A target lies beyond what this radar reports, and is given at the edge."
        warn(Note("at-the-edge", message), stacklevel=4)
    return limited


def warn_if_cleaning_biases(observation: Observation, phases: np.ndarray) -> None:
    """For methods that do not allow for what `remove_static` and `gate_range` took out."""
    for axis, nulls in observation.nulls.items():
        factors = steering_stacks(observation.radar, phases).factors[axis - 1]
        if np.linalg.norm(factors @ nulls.conj(), axis=1).max() ** 2 > 0.05 * len(nulls):
            message = "A target is near the removed echoes, which biases all but ml and sml."
            warn(Note("cleaning-bias", message), stacklevel=4)
