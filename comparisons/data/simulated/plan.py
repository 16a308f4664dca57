"""The plan of a study whose scenes are simulated."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ....models import InputError
from ....models.inputs.expressions import variables_in
from ....models.inputs.validation import located
from ....models.interface import RadarModel
from ...analysis.columns import reserved_names
from ...bounds import bound_named, bounds_named
from ...config.radars import numbers_of, radar_models
from ...config.scenario import Scenario
from ...config.schema import OF_RECORDINGS, StudyKeys, tolerances_of
from ...config.sweeps import (
    AXIS_LABELS,
    IDEAL,
    Grid,
    Point,
    check_size,
    count_points,
    non_default_axes,
    points_of,
)
from ...config.targets import is_random, make_scenario, random_counts
from ...config.variables import check_not_reserved, variables_of
from ..plan import Plan
from .source import SimulatedSource


class _RadarsAndScenario(NamedTuple):
    """The radars and the scenario at one value of each of the study's variables."""

    models: list[RadarModel]
    scenario: Scenario


class SimulatedPlan(Plan):
    """With variables under `vary`, `models` and `scenario` are those at their first values."""

    def __init__(self, keys: StudyKeys, folder: Path) -> None:
        _check_keys(keys)
        self.keys = keys
        self.trials = keys.trials
        self.input_files = []
        with located("bound"):
            self.bounds = bounds_named(keys.bound)
        with located("vary"):
            self.variables = variables_of(keys)
        self._settings = {
            tuple(values.values()): self._make_setting(values, folder)
            for values in points_of([self.variables])
        }
        self.models, self.scenario = next(iter(self._settings.values()))
        self.snr_reference = self.scenario.snr_reference
        self.fits_in_a_file = all(model.fits_in_a_file for model in self.models)
        with located("vary"):
            check_not_reserved(self.variables, reserved_names(self.models[0]))

        self.grids = self._grids(self.more_axes(folder))
        check_size(count_points(self.grids) * len(self.models))
        self.points = list(filter(self._has_its_count, points_of(self.grids)))
        self._check_scenes()
        with located("bound"):
            self._check_bounds()

    def more_axes(self, folder: Path) -> Grid:
        """Any axes that a subclass adds."""
        return {}

    def source(self, place: int, point: Point) -> SimulatedSource:
        """Variables reach a key only through the radar and scene, so equal sources share rows."""
        models, scenario = self.setting(point)
        axes = {axis: value for axis, value in point.items() if axis not in self.variables}
        return SimulatedSource(models[place], scenario, axes, range(self.trials))

    def setting(self, point: Point) -> _RadarsAndScenario:
        return self._settings[tuple(point[name] for name in self.variables)]

    def _make_setting(self, values: dict[str, float], folder: Path) -> _RadarsAndScenario:
        models = radar_models(self.keys, values, folder)
        takes_prior = any(bound_named(name).takes_prior for name in self.bounds)
        return _RadarsAndScenario(models, make_scenario(self.keys, values, models, takes_prior))

    def _grids(self, more_axes: Grid) -> list[Grid]:
        if is_random(self.keys):
            counts = random_counts(self.keys)
        else:  # a variable may change the number of listed targets
            counts = sorted({len(own.scenario.targets or ()) for own in self._settings.values()})
        base: Grid = {"n_targets": counts} | self.keys.grid() | self.variables | more_axes
        for distances in self.keys.separation.values():
            base["n_targets"] = [count + 1 for count in counts]
            base["separation"] = sorted(set(distances))
        return [base | sweep.grid(given_only=True) for sweep in self.keys.sweeps] or [base]

    def _has_its_count(self, point: Point) -> bool:
        """Whether the point's number of targets is the one that its variables give."""
        scenario = self.setting(point).scenario
        return scenario.targets is None or len(scenario.targets) == scenario.own_count(point)

    def _check_scenes(self) -> None:
        axes = ["n_targets", "power_spread", "separation", *self.variables]
        for point in {tuple(map(point.get, axes)): point for point in self.points}.values():
            self.setting(point).scenario.check(point)

    def _check_bounds(self) -> None:
        for bound in map(bound_named, self.bounds):
            for point in self.points:
                models, scenario = self.setting(point)
                for model in models:
                    bound.check(model, scenario, point)

    def has_changed(self) -> bool:
        return False

    def lacks(self, manifest: Mapping[str, Any]) -> str:
        def points(grids: list[Grid]) -> set[Any]:
            return {frozenset(non_default_axes(point).items()) for point in points_of(grids)}

        if points(manifest["grids"]) <= points(self.grids):
            return ""
        return "sweep points that this one lacks"

    def source_table(self) -> dict[str, Any]:
        return {}

    def scenario_table(self) -> dict[str, Any]:
        """The scenario, with variables as they are written."""
        written = {
            "targets": self.keys.targets,
            "powers": [self.keys.powers, self.keys.powers_db],
            "min_separation": self.keys.min_separation,
            "jitter": self.keys.jitter,
        }
        if is_random(self.keys):  # otherwise it serves a bound, and no sample
            written["region"] = self.keys.region
        varying = {key: value for key, value in written.items() if self._varies(value)}
        return self.scenario.table() | varying

    def _varies(self, value: Any) -> bool:
        return not variables_in(value).isdisjoint(self.variables)

    def to_table(self, folder: Path) -> dict[str, Any]:
        keys = self.keys
        resolved = self._resolved_keys()
        left_out = {*resolved, *AXIS_LABELS, *OF_RECORDINGS, "vary", "estimators", "simulator"}
        table = {"format": keys.format, "title": keys.title}
        table |= keys.model_dump(exclude=left_out, exclude_none=True)
        table["tolerances"] = tolerances_of(keys.tolerances, self.models[0])
        table |= keys.grid()
        if all(grid["jammer_db"] == [IDEAL["jammer_db"]] for grid in self.grids):
            del table["jammer_db"]  # JSON has no infinity
        table |= {key: getattr(keys, key) for key in ("separation", "vary") if getattr(keys, key)}
        return table | resolved

    def _resolved_keys(self) -> dict[str, Any]:
        keys = self.keys
        scenario = self.scenario
        resolved: dict[str, Any] = {
            "bound": self.bounds if len(self.bounds) > 1 else self.bounds[0],
            "snr_reference": scenario.snr_reference,
            "amplitudes": scenario.amplitudes,
            "min_separation": scenario.min_separation,
            "jitter": scenario.jitter,
            "radars": [
                item | {"name": model.name} if self._varies(numbers_of(item)) else model.to_dict()
                for item, model in zip(keys.radars, self.models, strict=True)
            ],
            "targets": scenario.targets or random_counts(keys),
            "sweeps": [sweep.grid(given_only=True) for sweep in keys.sweeps],
        }
        if scenario.targets is None:
            resolved["region"] = scenario.spans
        if keys.powers:
            resolved["powers"] = scenario.powers
        for key in ("targets", "region", "powers", "min_separation", "jitter"):
            if self._varies(getattr(keys, key)):
                resolved[key] = getattr(keys, key)
        return resolved


def _check_keys(keys: StudyKeys) -> None:
    for key in OF_RECORDINGS:
        if key in keys.model_fields_set:
            raise InputError(f'{key}: it needs a table of files, as in recordings = "labels.csv".')
    if keys.targets is None:
        raise InputError("targets: this key is required; add it.")
