"""A study's variables, and its radars and scenario at each of their values."""

import keyword
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ...models import InputError, Radar
from ...models.inputs.expressions import substitute, variables_in, whole_if_possible
from ...models.inputs.validation import located
from .scenario import Scenario
from .schema import StudyKeys
from .sweeps import AXIS_LABELS, Grid, count_points
from .targets import bearing_span, make_scenario

_MAX_SETTINGS = 1000
# A variable becomes a column of the results, beside these.
_TAKEN = (
    "radar estimator cell row trial trials status message warning warnings truth estimates "
    "cosines crb cpu threads versions note failures skips missed false gospa resolved resolution "
    "spectra place powers geometry weakest curve bound worst_gap milliseconds language hit_rate "
    "snr_reference verdict verdict_error verdict_loss"
)
_OUR_COLUMNS = (
    r"(param|rmse|rcrb|gap|bias|rms|mse|crb|weak|blind|paper|charged|hit|n|same|source|true)_.*"
    r"|.*_(seconds|low|high)|count_correct|timed_trials|left_out|repeated|beats_blind|too_close"
    r"|spectrum_map|drawn|file|frame|file_number|labels|run|variant|point|stored_as"
    r"|error|as_scored|done|blind|under|favoured|slowdown|unit_gap|log_gap"
)


class Setting(NamedTuple):
    """The radars and the scenario at one value of each of the study's variables."""

    radars: list[Radar]
    scenario: Scenario
    bearings: list[float] | None  # the ends of a region that is given in bearings


def axis_name(name: str, prefix: str) -> str:
    """What a user's axis is called as a column, with `prefix` if its name means something else."""
    is_ours = name in (*_TAKEN.split(), *AXIS_LABELS) or re.fullmatch(_OUR_COLUMNS, name)
    return f"{prefix}_{name}" if is_ours or not name.isidentifier() else name


def need_distinct(names: list[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"two are called '{name}'; remove one, or give each its own {key}.")


def numbers_of(radar: Any) -> dict[str, Any]:
    """The keys of a radar's table in which variables may stand."""
    table = radar if isinstance(radar, dict) else {}
    return {k: v for k, v in table.items() if k.casefold() not in ("name", "sensor_unit")}


def variables_of(keys: StudyKeys) -> Grid:
    of_targets = [keys.targets, keys.powers, keys.powers_db, keys.region]
    used = variables_in(
        [*map(numbers_of, keys.radars), of_targets, keys.min_separation, keys.jitter]
    )
    for name in keys.vary:
        if name in AXIS_LABELS:
            raise InputError(f"{name} is a key of its own; give its values outside vary.")
        if not name.isidentifier() or keyword.iskeyword(name) or name in _TAKEN.split():
            raise InputError(f"'{name}' cannot name a variable; choose another word, such as n.")
        if name not in used:
            raise InputError(
                f'nothing uses {name}; write "{name}" for a number of a radar, target or power.'
            )
    variables = {name: sorted(set(map(whole_if_possible, keys.vary[name]))) for name in keys.vary}
    if count_points([variables]) > _MAX_SETTINGS:
        raise InputError(f"its values combine in more than {_MAX_SETTINGS} ways; give fewer.")
    return variables


def setting_at(keys: StudyKeys, variables: dict[str, float], folder: Path) -> Setting:
    radars = setting_radars(keys, variables, folder)
    return Setting(radars, make_scenario(keys, variables, radars), bearing_span(keys, variables))


def setting_radars(keys: StudyKeys, variables: dict[str, float], folder: Path) -> list[Radar]:
    radars = []
    with located("radars"):
        for item in keys.radars:
            numbers = numbers_of(item)
            if not variables_in(numbers).isdisjoint(variables):
                if "name" not in map(str.casefold, item):
                    raise InputError("a radar with a variable in it needs a name for its curve.")
                item = item | substitute(numbers, variables)
            radars.append(Radar.load(item, folder))
        need_distinct([radar.name for radar in radars], "name")
        if blind := [radar.name for radar in radars if not radar.observed_phases.any()]:
            raise InputError(f"{blind[0]} measures nothing; add sensors, offsets or pulses to it.")
    return radars
