"""Every seed in a study. Each is a hash of the study's seed and of what the draw is for.

So no draw depends on the order of the trials or on the worker that runs them. Released versions
promise the same samples for the same seed, so never change what goes into one.
"""

from collections.abc import Mapping
from typing import Any

from .usercode.hashing import seed_from


def scene_seed(study_seed: int, n_targets: int, trial: int) -> int:
    """Of random targets. All radars, and all points with so many targets, get the same scene."""
    return seed_from(study_seed, "scene", n_targets, trial)


def count_seed(study_seed: int, trial: int) -> int:
    """Of a random number of targets."""
    return seed_from(study_seed, "count", trial)


def powers_seed(study_seed: int, n_targets: int, trial: int) -> int:
    """Of random powers."""
    return seed_from(study_seed, "powers", n_targets, trial)


def jitter_seed(study_seed: int, n_targets: int, trial: int) -> int:
    """Of the moves of listed targets."""
    return seed_from(study_seed, "jitter", n_targets, trial)


def samples_seed(study_seed: int, radar_key: str, point: Mapping[str, Any], trial: int) -> int:
    """Of the amplitudes and the noise. A point has no `n_targets` if that is drawn in each trial.

    Imperfections and a simulator's parameters are left out, so their effect is measured on the
    same noise.
    """
    setting = point.get("n_targets"), point["snr_db"], point["snapshots"]
    return seed_from(study_seed, "cube", radar_key, *setting, trial)


def fit_seed(study_seed: int, trial: int) -> int:
    """Of a randomised estimator. `trial` is the number under which the fit is stored."""
    return seed_from(study_seed, "fit", trial)


def prepare_seed(study_seed: int, radar_key: str) -> int:
    """Of an estimator's `prepare`."""
    return seed_from(study_seed, "prepare", radar_key)
