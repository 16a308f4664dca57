"""From a study's keys about targets to its scenario, with every mistake named."""

import itertools
from typing import Any

import numpy as np

from ...models import InputError, Radar, Scene
from ...models.bounds import ZIV_ZAKAI
from ...models.columns import COORDINATES, PARAMETERS, check_one_way_of_direction
from ...models.conventions import amplitudes_named, snr_reference_named
from ...models.inputs.errors import check_count, check_number, match_name
from ...models.inputs.expressions import substitute
from ...models.inputs.validation import located
from ...models.interface.cube_placement import DIRECTIONS
from ...models.scene import MAX_TARGETS
from ..bounds.base import bounds_named
from .scenario import Scenario
from .schema import Region, StudyKeys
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
            # Listed targets may have a region of bearings, as the prior of Ziv-Zakai's bound.
            if keys.shared or (keys.region and ZIV_ZAKAI not in bounds_named(keys.bound)):
                raise InputError(
                    "region and shared apply to random targets; give a count, or leave them out. "
                    'Listed targets take a region only as the prior of the bound "ziv-zakai".'
                )
            targets = _fixed_targets(substitute(keys.targets, variables), radars)
    with located("shared"):
        shared = {match_name("parameter", name, [*PARAMETERS, "bearing"]) for name in keys.shared}
    with located("min_separation"):
        gaps = _distances(keys.min_separation, variables)
        _check_gaps(gaps, shared, by_bearing, random=is_random(keys))
    with located("jitter"):
        jitter = _distances(keys.jitter, variables)
        if jitter and is_random(keys):
            raise InputError("it moves listed targets, and these are random already; leave it out.")
        check_one_way_of_direction(jitter.keys())
    with located("amplitudes"):
        amplitudes = amplitudes_named(keys.amplitudes)
    return Scenario(
        seed=keys.seed,
        targets=targets,
        powers=_powers(keys, variables),
        region=region,
        shared=sorted(shared),
        detect_targets=keys.detect_targets,
        by_bearing=by_bearing,
        twin=twin_parameter(keys),
        snr_reference=snr_reference_named(keys.snr_reference),
        amplitudes=amplitudes,
        min_separation=gaps,
        jitter=jitter,
    )


def _distances(table: dict[str, Any], variables: dict[str, float]) -> dict[str, float]:
    """Those above zero, in the order of `COORDINATES` so that the file's order changes no draw."""
    given = {}
    for key, value in table.items():
        name = match_name("parameter", key, COORDINATES)
        if name in given:
            raise InputError(f"{name} is given twice; keep one.")
        if isinstance(value, list | tuple):
            raise InputError(f'give {name} one number; to sweep it, write "d" and add d to vary.')
        given[name] = check_number(name, substitute(value, variables), 0, 1e12)
    return {name: given[name] for name in COORDINATES if given.get(name)}


def _check_gaps(gaps: dict[str, float], shared: set[str], by_bearing: bool, random: bool) -> None:
    if gaps and not random:
        raise InputError("it applies to random targets; give a count in targets, or leave it out.")
    for name, common in itertools.product(gaps, shared):
        independent = not by_bearing and {name, common} == {"elevation", "azimuth"}
        if name == common or ({name, common} <= DIRECTIONS and not independent):
            raise InputError(
                f"two targets that share their {common} cannot be kept apart in {name}; leave one "
                "of the two out."
            )


def bearing_span(keys: StudyKeys, variables: dict[str, float]) -> list[float] | None:
    """The least and the greatest bearing, if the region is given in bearings."""
    with located("region"):
        spans, by_bearing = _region(substitute(keys.region or {}, variables))
    return spans[0] if by_bearing else None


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
