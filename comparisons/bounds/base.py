"""The bounds that a study asks for, where they apply, and what one trial gives each."""

import warnings
from typing import Any

import numpy as np

from ...models import Radar, Scene, root_crb
from ...models.bounds import BOUNDS, ZIV_ZAKAI, crb_matrix
from ...models.columns import COORDINATES, bearings_of
from ...models.inputs.errors import match_name
from ..config.scenario import Scenario
from ..config.sweeps import Point

STUDY_BOUNDS = (*BOUNDS, ZIV_ZAKAI)
PRIOR_SPAN = "prior span"  # a cell's span of bearings in degrees, if Ziv-Zakai's bound applies


def bounds_named(names: list[Any]) -> list[str]:
    return list(dict.fromkeys(match_name("bound", name, STUDY_BOUNDS) for name in names))


def suffix_of(bound: str) -> str:
    """What a bound adds to the name of a column, as in rcrb_bearing_ziv_zakai."""
    return f"_{bound.replace('-', '_')}"


def stored_columns(bound: str) -> tuple[str, str]:
    """The columns of a stored row that hold a bound's numbers, and why any is missing."""
    return f"bound{suffix_of(bound)}", f"bound{suffix_of(bound)}_note"


def trial_bound(
    bound: str, radar: Radar, scene: Scene, point: Point, snr_reference: str
) -> dict[str, Any]:
    """The `stored_columns` of one trial.

    A CRB gives each target's variances in all `COORDINATES`. Ziv-Zakai's bound belongs to all the
    trials together, so each gives its share: tr C and 1ᵀC1 for the bearings' stochastic CRB C.
    """
    setting = radar, scene, point["snr_db"], point["snapshots"]
    options = {"snr_reference": snr_reference, "correlation": point["correlation"]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        if bound == ZIV_ZAKAI:
            matrix = crb_matrix(*setting, ["bearing"], bound="stochastic", **options)[:, 0, :, 0]
            numbers = np.array([matrix.trace(), matrix.sum()])
        else:
            numbers = root_crb(*setting, bound=bound, parameters=COORDINATES, **options) ** 2
    note = " ".join(str(warning.message) for warning in caught)
    return dict(zip(stored_columns(bound), (numbers.ravel().tolist(), note), strict=True))


def ziv_zakai_misfit(
    radar: Radar, scenario: Scenario, bearings: list[float] | None, point: Point
) -> str | None:
    """Why its derivation does not cover this cell. `bearings` are the ends of the region."""
    reason = _radar_misfit(radar, point) or _scene_misfit(scenario, bearings, point)
    return reason and (
        f"ziv-zakai is for uncorrelated targets at random bearings from a line of sensors, but "
        f"{reason}."
    )


def _radar_misfit(radar: Radar, point: Point) -> str | None:
    if radar.observed_phases.tolist() != [True, False, False, False]:
        return (
            f"{radar.name} measures more than the bearing along x; give it arms = 1, offsets = 1 "
            "and pulses = 1, or choose another bound"
        )
    if radar.phase_steps[0] > 1:
        return f"{radar.name} has aliases, which it does not allow for; choose another bound"
    if point["n_targets"] >= radar.distinct_channels:
        return (
            f"it rests on the stochastic CRB, which needs fewer targets than the "
            f"{radar.distinct_channels} sensors of {radar.name}; use fewer, or choose another bound"
        )
    return None


def _scene_misfit(scenario: Scenario, bearings: list[float] | None, point: Point) -> str | None:
    if bearings is None or bearings[0] == bearings[1]:
        return (
            "these are not drawn from a span of bearings; give a count in targets, and a region "
            "such as { bearing = [-60, 60] }"
        )
    if scenario.twin or "bearing" in scenario.shared or "elevation" in scenario.shared:
        return "separation or shared ties one bearing to another; choose another bound"
    if point["correlation"]:
        return 'these have a correlation; choose "stochastic"'
    if scenario.targets:
        listed = bearings_of(np.array(scenario.targets))
        reach = scenario.jitter.get("bearing", 0) - 1e-9
        if listed.min() - reach < bearings[0] or listed.max() + reach > bearings[1]:
            return "a listed target lies outside the region; widen it"
    return None
