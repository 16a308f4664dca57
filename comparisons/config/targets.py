"""From a study's keys about targets to its scenario, with every mistake named."""

import itertools
from typing import Any

import numpy as np

from ...models import InputError
from ...models.conventions import amplitudes_named, snr_reference_named
from ...models.inputs.errors import check_count, check_number, match_name
from ...models.inputs.expressions import substitute
from ...models.inputs.validation import located
from ...models.interface import Placement, RadarModel, Region
from ...models.scene import MAX_SNR_DB, MAX_TARGETS
from .scenario import Scenario
from .schema import StudyKeys
from .sweeps import with_ranges

Variables = dict[str, float]

_LONGEST_DISTANCE = 1e12  # far beyond any radar's range, and still exact in a float


def is_random(keys: StudyKeys) -> bool:
    """Whether `targets` gives counts, and not rows or columns."""
    if isinstance(keys.targets, dict):
        return False
    return not any(isinstance(item, list | tuple | np.ndarray) for item in keys.targets)


def random_counts(keys: StudyKeys, placement: Placement) -> list[int]:
    with located("targets"):
        counts = with_ranges(keys.targets)
        if len(counts) == 4 and not all(n in range(1, MAX_TARGETS + 1) for n in counts):
            raise InputError(f"for one target write [{counts}]; a flat list gives counts.")
        try:
            return sorted({check_count("a count", n, 1, MAX_TARGETS) for n in counts})
        except InputError as error:
            example = f"{{ {placement.example} = [-20, 30] }}"
            raise InputError(f"{error} For the targets' own values, write {example}.") from None


def make_scenario(
    keys: StudyKeys,
    variables: Variables,
    models: list[RadarModel],
    placement: Placement,
    takes_prior: bool,
) -> Scenario:
    """With these values of the variables. `takes_prior` says that a bound needs a region."""
    targets = None
    if not is_random(keys):
        with located("targets"):
            if keys.shared or (keys.region and not takes_prior):
                raise InputError(
                    "region and shared apply to random targets; give a count, or leave them out. "
                    "Listed targets take a region only for a bound that needs one as its prior."
                )
            targets = _listed_targets(
                substitute(keys.targets, variables), models, placement
            ).tolist()
    with located("region"):
        region = placement.region(substitute(keys.region or {}, variables))
    with located("shared"):
        shared = {match_name("parameter", name, placement.shareable) for name in keys.shared}
    with located("min_separation"):
        gaps = _distances(keys.min_separation, variables, placement)
        if gaps and targets:
            raise InputError(
                "it applies to random targets; give a count in targets, or leave it out."
            )
        _check_gaps(gaps, shared, region, placement)
    with located("jitter"):
        jitter = _distances(keys.jitter, variables, placement)
        if jitter and not targets:
            raise InputError("it moves listed targets, and these are random already; leave it out.")
        placement.check_jitter(jitter)
    with located("amplitudes"):
        amplitudes = amplitudes_named(keys.amplitudes)
    with located("separation"):
        twin = _twin_parameter(keys, placement)
    return Scenario(
        placement,
        seed=keys.seed,
        targets=targets,
        powers=_powers(keys, variables),
        spans=region,
        shared=sorted(shared),
        detect_targets=keys.detect_targets,
        twin=twin,
        snr_reference=snr_reference_named(keys.snr_reference),
        amplitudes=amplitudes,
        min_separation=gaps,
        jitter=jitter,
    )


def _listed_targets(given: Any, models: list[RadarModel], placement: Placement) -> np.ndarray:
    if not isinstance(given, dict):
        return placement.scene(given).targets
    columns = {
        match_name("parameter", name, placement.names): with_ranges(given[name]) for name in given
    }
    rows = placement.rows(columns)
    for model in models:
        if lacking := model.required_columns(set(columns)):
            raise InputError(f"{model.name} observes {' and '.join(lacking)}; add those columns.")
    return rows


def _twin_parameter(keys: StudyKeys, placement: Placement) -> str | None:
    names = [match_name("parameter", name, placement.names) for name in keys.separation]
    if len(names) > 1:
        raise InputError(f"name one parameter, as in {{ {names[0]} = [1, 2, 4] }}.")
    return names[0] if names else None


def _distances(table: dict[str, Any], variables: Variables, placement: Placement) -> Variables:
    """Those above zero, in the radar's order so that the file's order changes no draw."""
    given = {}
    for key, value in table.items():
        name = match_name("parameter", key, placement.names)
        if name in given:
            raise InputError(f"{name} is given twice; keep one.")
        if isinstance(value, list | tuple):
            raise InputError(f'give {name} one number; to sweep it, write "d" and add d to vary.')
        given[name] = check_number(name, substitute(value, variables), 0, _LONGEST_DISTANCE)
    return {name: given[name] for name in placement.names if given.get(name)}


def _check_gaps(gaps: Variables, shared: set[str], region: Region, placement: Placement) -> None:
    for name, common in itertools.product(gaps, shared):
        if not placement.are_independent(name, common, region):
            raise InputError(
                f"two targets that share their {common} cannot be kept apart in {name}; leave one "
                "of the two out."
            )


def _powers(keys: StudyKeys, variables: Variables) -> list[float] | None:
    if keys.powers and keys.powers_db:
        raise InputError("powers: give either powers or powers_db, not both.")
    if keys.powers_db:
        with located("powers_db"):
            levels = [
                check_number("each", level, -MAX_SNR_DB, MAX_SNR_DB)
                for level in substitute(keys.powers_db, variables)
            ]
        return [10 ** (level / 10) for level in levels]
    if keys.powers is None:
        return None
    with located("powers"):
        return [check_number("each", power, 1e-300) for power in substitute(keys.powers, variables)]
