"""The order of a study's fits.

All radars and sweep points advance together, trial by trial. If the machine slows down, it does so
for all of them alike, and a run that is stopped has something at every point.
"""

import math
from collections.abc import Iterable

from ..estimator_spec import EstimatorSpec
from ..trial import Trial
from .warm_up import WARM_RADARS

Work = list[tuple[Trial, list[EstimatorSpec]]]  # each trial, with the estimators to fit to it

# Past `WARM_RADARS`, each return to a radar costs a warm-up, so a block of trials shares it.
_LONGEST_BLOCK = 8  # the warm-ups then add an eighth to the time
_FEWEST_BLOCKS = 10  # so that the radars still share any change in the machine's speed


def in_order(work: Iterable[tuple[Trial, list[EstimatorSpec]]], trials: int) -> Work:
    """By block of trials, then by radar, then by trial. `trials` is the study's number of them."""
    work = list(work)
    radar_keys = dict.fromkeys(trial.condition.model.key for trial, _ in work)
    radars = {key: place for place, key in enumerate(radar_keys)}
    length = 1
    if len(radars) > WARM_RADARS:
        length = max(1, min(_LONGEST_BLOCK, trials // _FEWEST_BLOCKS))

    def place_of(trial: Trial) -> tuple[int, int, int]:
        block = math.ceil(trial.number / length)  # trial 0 is alone, so every point starts soon
        return block, radars[trial.condition.model.key], trial.number

    return sorted(work, key=lambda item: place_of(item[0]))
