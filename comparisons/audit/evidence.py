"""The measurements that several claims share."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from ...estimators import CCing
from ...models import Radar, Scene, exact_observation, simulate
from ...models.columns import PARAMETERS, angles_of
from ...models.radar import NAMED_RADARS
from ...models.scene import PAPER_REGION
from ..analysis.pairing import rmse_ratio
from ..analysis.scoring import resolved_share
from ..analysis.statistics import Interval, proportion_interval
from ..results import Results
from .claims import PUBLISHED, Finding, NotRun

FDA_RADARS = [name for name, code in NAMED_RADARS.items() if "-" not in code]
# The paper shows one scene for each such claim, so success in one scene out of ten upholds it.
RECOVERY_SHARE = 0.1
_SQUARES = [f"mse_{name}" for name in PARAMETERS]
_EXACT_SCENES, _SEPARATED_SCENES = 10, 50

Experiments = dict[str, Results]


def select(experiments: Experiments, name: str, estimator: str, **values: object) -> pd.DataFrame:
    if name not in experiments:
        raise NotRun(name)
    trials = experiments[name].trials
    chosen = trials["estimator"] == estimator
    for column, value in values.items():
        chosen &= trials[column] == value
    return trials[chosen]


def paper_ratio(rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str]) -> Interval:
    """A ratio of the paper's own RMSE, the mean over trials of each trial's root."""
    first, second = (
        part[["trial", *axes]].join(np.sqrt(part[_SQUARES])) for part in (rows, baseline)
    )
    return Interval(*np.square(rmse_ratio(first, second, axes, _SQUARES)).tolist())


def recovery(rows: pd.DataFrame) -> Finding:
    """Whether every target is within half a Rayleigh cell of its own estimate often enough."""
    if rows["status"].eq("skipped").all():
        return Finding(-1, "is refused by the paper's own condition C6")
    share = proportion_interval(rows["resolved"].eq(1).mean(), len(rows))
    return Finding(share.side_of(RECOVERY_SHARE), f"recovers all in {share:.0%} of scenes")


def ccing(setting: str, count: int | None = None) -> CCing:
    return CCing(count, "literal", "picked") if setting == PUBLISHED else CCing(count)


def spread_scenes(radar: Radar, count: int) -> list[Scene]:
    """Targets evenly spaced in each phase, in ten different pairings."""
    steps = np.linspace([-2.1, -2.1, 0.2, -2.9], [2.1, 2.1, 6.0, 2.9], count) / radar.phase_scales
    shuffled = (
        np.random.default_rng(seed).permuted(steps, axis=0) for seed in range(_EXACT_SCENES)
    )
    return [Scene(np.column_stack([angles_of(rows), rows[:, 2:]])) for rows in shuffled]


def separated_scenes(count: int, shared: tuple[str, ...] = ()) -> list[Scene]:
    """Scenes as an author would pick one: evenly spaced through the paper's region.

    The first two targets have the `shared` parameters in common.
    """
    low, high = np.transpose(PAPER_REGION)
    steps, scenes = low + (high - low) * (np.arange(count)[:, None] + 0.5) / count, []
    for seed in range(_SEPARATED_SCENES):
        targets = np.random.default_rng(seed).permuted(steps, axis=0)
        columns = [PARAMETERS.index(name) for name in shared]
        targets[1, columns] = targets[0, columns]
        scenes.append(Scene(targets))
    return scenes


def kindest_recovery(rows: pd.DataFrame, setting: str, shared: tuple[str, ...] = ()) -> Finding:
    """The better of a study's random scenes and of separated ones, at the study's size and SNR."""
    at_random = recovery(rows)
    if rows["status"].eq("skipped").all():
        return at_random
    radar, first = Radar.named(rows["radar"].iloc[0]), rows.iloc[0]
    scenes = separated_scenes(int(first["n_targets"]), shared)
    share = proportion_interval(
        recovered_share(setting, radar, scenes, float(first["snr_db"])), len(scenes)
    )
    side = max(at_random.side, share.side_of(RECOVERY_SHARE))
    return Finding(side, f"{at_random.measurement} at random, and in {share:.0%} of separated ones")


def recovered_share(
    setting: str, radar: Radar, scenes: list[Scene], snr_db: float | None = None
) -> float:
    """The share of equal-power scenes wholly recovered: at this SNR, or from exact covariances."""
    rows = (tuple(map(tuple, scene.targets.tolist())) for scene in scenes)
    outcomes = [_is_recovered(setting, radar, row, snr_db, seed) for seed, row in enumerate(rows)]
    return float(np.mean(outcomes))


@cache  # these few hundred fits are the same in every audit
def _is_recovered(
    setting: str,
    radar: Radar,
    targets: tuple[tuple[float, ...], ...],
    snr_db: float | None,
    seed: int,
) -> bool:
    scene = Scene(targets)
    observation = (
        exact_observation(radar, scene)
        if snr_db is None
        else simulate(radar, scene, snr_db, seed=seed)
    )
    with warnings.catch_warnings(action="ignore"):
        found = ccing(setting, len(scene)).fit(observation).targets_
    return bool(resolved_share(radar, scene.targets[None], found[None]).item() == 1)
