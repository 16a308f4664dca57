"""From a study's keys about targets to its scenario, with every mistake named."""

from typing import Any

import numpy as np

from ...models import InputError, Radar, Scene
from ...models.coordinates import COORDINATES
from ...models.inputs.errors import check_count, check_number, match_name
from ...models.inputs.expressions import substitute
from ...models.inputs.validation import located
from ...models.radar import PARAMETERS
from ...models.scene import MAX_TARGETS
from .keys import Region, StudyKeys
from .scenario import Scenario
from .sweeps import with_ranges


def is_random(keys: StudyKeys) -> bool:
    """Whether `targets` gives counts, and not rows or columns."""
    return not isinstance(keys.targets, dict) and not any(
        isinstance(item, list | tuple | np.ndarray) for item in keys.targets
    )


def random_counts(keys: StudyKeys) -> list[int]:
    with located("targets"):
        counts = with_ranges(keys.targets)
        if len(counts) == 4 and not all(n in range(1, MAX_TARGETS + 1) for n in counts):
            raise InputError(f"for one target write [{counts}]; a flat list gives counts.")
        try:
            return sorted({check_count("a count", n, 1, MAX_TARGETS) for n in counts})
        except InputError as error:
            raise InputError(f"{error} For angles, write {{ bearing = [-20, 30] }}.") from None


def twin_parameter(keys: StudyKeys) -> str | None:
    with located("separation"):
        if len(keys.separation) > 1:
            raise InputError("name one parameter, as in { elevation = [1, 2, 4] }.")
        return next((match_name("parameter", name, COORDINATES) for name in keys.separation), None)


def make_scenario(keys: StudyKeys, variables: dict[str, float], radars: list[Radar]) -> Scenario:
    """The scenario with these values of the study's variables."""
    targets, region, by_bearing = None, None, False
    if is_random(keys):
        with located("region"):
            region, by_bearing = _region(substitute(keys.region or {}, variables))
    else:
        with located("targets"):
            if keys.region or keys.shared:
                raise InputError("region and shared apply to random targets; give a count.")
            targets = _fixed_targets(substitute(keys.targets, variables), radars)
    with located("shared"):
        shared = {match_name("parameter", name, [*PARAMETERS, "bearing"]) for name in keys.shared}
    powers, twin = _powers(keys, variables), twin_parameter(keys)
    return Scenario(
        keys.seed, targets, powers, region, sorted(shared), keys.detect_targets, by_bearing, twin
    )


def _region(table: dict[str, Any]) -> tuple[list[list[float]], bool]:
    given = Region.parse(table)
    spans = [sorted(getattr(given, name)) for name in PARAMETERS]
    Scene(np.transpose(spans))
    if given.bearing is None:
        return spans, False
    if given.model_fields_set & {"elevation", "azimuth"}:
        raise InputError("give either bearing, or elevation and azimuth.")
    Scene({"bearing": given.bearing})
    return [sorted(given.bearing), *spans[1:]], True


def _fixed_targets(given: Any, radars: list[Radar]) -> list[list[float]]:
    if not isinstance(given, dict):
        return Scene(given).targets.tolist()
    columns = {
        match_name("parameter", name, COORDINATES): with_ranges(given[name]) for name in given
    }
    targets = Scene(columns).targets.tolist()
    named = set(columns)
    if "bearing" in named:
        named.add("u_x")
    if named >= {"elevation", "azimuth"}:
        named |= {"u_x", "u_z"}
    for radar in radars:
        needed = set(np.compress(radar.observed_phases, ["u_x", "u_z", "range", "velocity"]))
        if missing := sorted(needed - named):
            direction = "bearing" if radar.line_phase == 0 else "elevation and azimuth"
            names = dict.fromkeys(direction if name[0] == "u" else name for name in missing)
            raise InputError(f"{radar.name} observes {' and '.join(names)}; add those columns.")
    return targets


def _powers(keys: StudyKeys, variables: dict[str, float]) -> list[float] | None:
    if keys.powers and keys.powers_db:
        raise InputError("powers: give either powers or powers_db, not both.")
    if keys.powers_db:
        with located("powers_db"):
            levels = substitute(keys.powers_db, variables)
            return [10 ** (check_number("each", level, -200, 200) / 10) for level in levels]
    if keys.powers is None:
        return None
    with located("powers"):
        return [check_number("each", power, 1e-300) for power in substitute(keys.powers, variables)]
