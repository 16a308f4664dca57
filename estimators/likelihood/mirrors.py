"""Real samples at one frequency, in which each target also shows at the opposite phases.

Left out of the fit, a mirror image would pull its target towards itself. With several frequencies
the base class fits both, and tells them apart by their range.
"""

import numpy as np

from ...models import Observation, Radar
from ..numerics.lobes import cells_between
from .doubts import Doubt, withheld

_SAME = 0.25  # cells
_UNPAIRED = (
    "In real samples every target has a mirror image, and some estimates have none, so their "
    "standard errors are withheld. They may be too near broadside to part from it, or too many."
)


def echoes_to_fit(observation: Observation, count: int, given: bool, capacity: int) -> int:
    """A detected count has the mirror images in it already."""
    doubled = given and observation.is_real and not observation.mirrored
    return min(2 * count, capacity) if doubled else count


def _are_images(radar: Radar, phases: np.ndarray) -> np.ndarray:
    return cells_between(radar, phases, -phases) < _SAME


def unpaired_doubts(observation: Observation, phases: np.ndarray) -> list[Doubt]:
    if not observation.is_real or observation.mirrored:
        return []
    is_paired = np.any(_are_images(observation.radar, phases) & ~np.eye(len(phases), dtype=bool), 1)
    return withheld(_UNPAIRED, ~is_paired)


def one_of_each_pair(
    radar: Radar, phases: np.ndarray, powers: np.ndarray, is_weak: np.ndarray, count: int
) -> np.ndarray:
    """The places of the strongest `count`, with mirror images, and then those no higher than
    noise, only if there are too few others. Of a pair, the one on the positive side comes first."""
    if len(phases) == count:
        return np.arange(count)
    side = radar.wrap_phases(phases)[:, radar.observed_phases.argmax()]
    is_image = np.any(_are_images(radar, phases) & (side[:, None] < side), axis=1)
    return np.lexsort([-powers, is_image, is_weak])[:count]
