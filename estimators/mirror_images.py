"""Real samples, in which each target also shows at the opposite phases.

Left out of a fit, that mirror image would pull its target towards itself. So both are fitted, and
one of each pair is reported.

With several frequencies, `Estimator.fit` asks every method for both, and the observation's
`range_limits` then leave out the images. With one frequency, a method's `estimate` is asked for
the targets alone, so `ml` and `sml` add the images themselves.
"""

import numpy as np

from ..models import Observation, Radar
from .numerics.lobes import cells_between

_SAME_PLACE = 0.25  # resolution cells; a weak target and its image may each err by half of this


def with_images(observation: Observation, n_targets: int, capacity: int) -> int:
    """How many to fit, if `n_targets` were given. A detected count includes the images."""
    if _is_left_to_method(observation):
        return min(2 * n_targets, capacity)
    return n_targets


def without_images(
    radar: Radar, phases: np.ndarray, powers: np.ndarray, is_weak: np.ndarray, n_targets: int
) -> np.ndarray:
    """The places of the `n_targets` strongest estimates that are not mirror images.

    Of a pair, the image is the one with the lower first phase. If there are too few others, images
    are taken, and then estimates that are no higher than noise.
    """
    if len(phases) == n_targets:
        return np.arange(n_targets)
    side = radar.wrap_phases(phases)[:, radar.observed_phases.argmax()]
    is_image = np.any(_pairs(radar, phases) & (side[:, None] < side), axis=1)
    return np.lexsort([-powers, is_image, is_weak])[:n_targets]


def lacks_image(observation: Observation, phases: np.ndarray) -> np.ndarray:
    """Which estimates should have a mirror image among the others, and have none."""
    if not _is_left_to_method(observation):
        return np.zeros(len(phases), bool)
    is_other = ~np.eye(len(phases), dtype=bool)
    return ~np.any(_pairs(observation.radar, phases) & is_other, axis=1)


def with_its_image(observation: Observation, phases: np.ndarray, target: int) -> list[int]:
    """The place of this target, and in real samples that of its mirror image if it has one."""
    if not observation.is_real:
        return [target]
    is_image = _pairs(observation.radar, phases)[target]
    is_image[target] = False
    return [target, int(is_image.argmax())] if is_image.any() else [target]


def _is_left_to_method(observation: Observation) -> bool:
    return observation.is_real and not observation.mirrored


def _pairs(radar: Radar, phases: np.ndarray) -> np.ndarray:
    return cells_between(radar, phases, -phases) < _SAME_PLACE
