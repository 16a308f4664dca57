"""The plan of a study whose scenes are simulated, by the built-in simulator or a user's."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ....models import InputError, Radar
from ....models.bounds import ZIV_ZAKAI
from ....models.columns import PARAMETERS
from ....models.inputs.expressions import variables_in
from ....models.inputs.validation import located
from ...bounds.base import PRIOR_SPAN, bounds_named, ziv_zakai_misfit
from ...config.estimators import Entrant
from ...config.schema import OF_RECORDINGS, StudyKeys
from ...config.sweeps import (
    AXIS_LABELS,
    IDEAL,
    IMPERFECTIONS,
    Grid,
    Point,
    count_points,
    essence,
    points_of,
)
from ...config.targets import is_random, random_counts
from ...config.variables import Setting, numbers_of, setting_at, variables_of
from ...usercode.code_version import trial_code
from ...usercode.hashing import digest
from ..plan import Cell, Plan, check_size
from ..source import Source
from ..user_simulator.entry import Simulator


class SimulatedPlan(Plan):
    """With variables under `vary`, `radars` and `scenario` are those at their first values."""

    def __init__(self, table: StudyKeys, folder: Path) -> None:
        if given := [key for key in OF_RECORDINGS if key in table.model_fields_set]:
            raise InputError(
                f'{given[0]}: it needs a table of files, as in recordings = "labels.csv".'
            )
        if table.targets is None:
            raise InputError("targets: this key is required; add it.")
        self._table, self.trials = table, table.trials
        with located("bound"):
            self.bounds = bounds_named(table.bound)
        with located("vary"):
            self.variables = variables_of(table)
        self._settings = {
            tuple(values.values()): setting_at(table, values, folder)
            for values in points_of([self.variables])
        }
        self.radars, self.scenario, _ = next(iter(self._settings.values()))
        self._simulator = None
        self.files = []
        if table.simulator is not None:
            with located("simulator"):
                self._simulator = Simulator(table.simulator, folder, self.variables)
            self.code = self._simulator.code
            self.files = self._simulator.files.watched
            self.fits_in_a_file = self._simulator.python_only is None
        self.grids = self._grids()
        check_size(count_points(self.grids) * len(self.radars))
        self.points = list(filter(self._counted, points_of(self.grids)))
        self._check_scenes()
        if self._simulator:
            self._check_no_options_of_ours()
        if ZIV_ZAKAI in self.bounds:
            self._check_ziv_zakai()

    def _grids(self) -> list[Grid]:
        """Listed targets are as many as each value of the variables makes them: see `_counted`."""
        table = self._table
        sizes = {len(setting.scenario.targets or ()) for setting in self._settings.values()}
        counts = random_counts(table) if is_random(table) else sorted(sizes)
        base: Grid = {"n_targets": counts} | table.grid() | self.variables
        base |= self._simulator.grid if self._simulator else {}
        for distances in table.separation.values():
            base |= {"n_targets": [n + 1 for n in counts], "separation": sorted(set(distances))}
        return [base | sweep.grid(given_only=True) for sweep in table.sweeps] or [base]

    def _counted(self, point: Point) -> bool:
        """Whether the point's number of targets is the one that its variables give."""
        scenario = self.setting(point).scenario
        listed = point["n_targets"] - 1 if scenario.twin else point["n_targets"]
        return scenario.targets is None or len(scenario.targets) == listed

    def _check_scenes(self) -> None:
        axes = ["n_targets", "power_spread", "separation", *self.variables]
        for point in {tuple(map(point.get, axes)): point for point in self.points}.values():
            scenario = self.setting(point).scenario
            if point["power_spread"] and scenario.powers:
                raise InputError("powers: give either powers or power_spread, not both.")
            scenario.check(point)

    def _check_ziv_zakai(self) -> None:
        for point in self.points:
            radars, scenario, bearings = self.setting(point)
            for radar in radars:
                if misfit := ziv_zakai_misfit(radar, scenario, bearings, point):
                    raise InputError(f"bound: {misfit}")

    def setting(self, point: Point) -> Setting:
        return self._settings[tuple(point[name] for name in self.variables)]

    def prior_span(self, cell: Cell) -> float | None:
        """The span of bearings for Ziv-Zakai's bound, where that applies."""
        _, scenario, bearings = self.setting(cell.point)
        if bearings is None or ziv_zakai_misfit(cell.radar, scenario, bearings, cell.point):
            return None
        return bearings[1] - bearings[0]

    def _check_no_options_of_ours(self) -> None:
        """The built-in simulator's options would do nothing, and yet be on the figures' axes."""
        given = [axis for axis in IMPERFECTIONS if any(p[axis] != IDEAL[axis] for p in self.points)]
        if given := given + ["amplitudes"] * (self.scenario.amplitudes != "gaussian"):
            raise InputError(
                f"{given[0]}: it is an option of the built-in simulator. Make it a parameter of "
                f'yours, as in simulator = {{ name = "…", {given[0]} = … }}.'
            )

    def cell(self, place: int, entrant: Entrant, point: Point) -> Cell:
        """Variables reach a key only through the radar and scene, so equal cells share rows."""
        radars, scenario, _ = self.setting(point)
        axes = {k: v for k, v in essence(point).items() if k not in self.variables}
        model = [self._simulator.key_at(point)] if self._simulator else []
        key = digest((trial_code(), vars(scenario), *model), radars[place].key, entrant.key, axes)
        return Cell(key, radars[place], entrant, point, scenario)

    def has_changed(self) -> bool:
        simulator = self._simulator
        return bool(simulator and (simulator.code.has_changed() or simulator.files.has_changed()))

    @property
    def has_users_data(self) -> bool:
        return self._simulator is not None

    def trials_at(self, point: Point) -> range:
        return range(self.trials)

    def source(self, cell: Cell, trial: int) -> Source:
        scenario = self.setting(cell.point).scenario
        return self._simulator.model_at(cell.point, scenario) if self._simulator else scenario

    def snapshots(self, point: Point, trial: int) -> int:
        return point["snapshots"]

    def largest_cube(self) -> tuple[Radar, int]:
        radars = (radar for setting in self._settings.values() for radar in setting.radars)
        snapshots = max(point["snapshots"] for point in self.points)
        return max(radars, key=lambda radar: radar.channels), snapshots

    def source_table(self) -> dict[str, Any]:
        if (simulator := self._simulator) is None:
            return {}
        return {
            "simulator": simulator.name,
            "identity": simulator.identity,
            "titles": simulator.titles,
        }

    def cell_table(self, cell: Cell) -> dict[str, Any]:
        """`weakest` is the last of the weakest targets, or -1 in a study of equal powers."""
        powers = self.setting(cell.point).scenario.powers
        weakest = cell.point["n_targets"] - 1 if cell.point["power_spread"] else -1
        if powers:
            weakest = max(place for place, power in enumerate(powers) if power == min(powers))
        return {"weakest": weakest, "powers": powers, PRIOR_SPAN: self.prior_span(cell)}

    def scenario_table(self) -> dict[str, Any]:
        """The scenario, with variables as they are written."""
        written = {
            "targets": self._table.targets,
            "powers": [self._table.powers, self._table.powers_db],
            "region": self._table.region,
            "min_separation": self._table.min_separation,
            "jitter": self._table.jitter,
        }
        if not is_random(self._table):
            del written["region"]  # it serves a bound, and no sample
        table = asdict(self.scenario) | {k: v for k, v in written.items() if self._varies(v)}
        return table | ({"simulator": self._simulator.name} if self._simulator else {})

    def _varies(self, value: Any) -> bool:
        return not variables_in(value).isdisjoint(self.variables)

    def to_table(self, folder: Path) -> dict[str, Any]:
        table, scenario = self._table, self.scenario
        resolved: dict[str, Any] = {
            "bound": self.bounds if len(self.bounds) > 1 else self.bounds[0],
            "snr_reference": scenario.snr_reference,
            "amplitudes": scenario.amplitudes,
            "min_separation": scenario.min_separation,
            "jitter": scenario.jitter,
            "radars": [
                item | {"name": radar.name} if self._varies(numbers_of(item)) else radar.to_dict()
                for item, radar in zip(table.radars, self.radars, strict=True)
            ],
            "targets": scenario.targets or random_counts(table),
            "sweeps": [sweep.grid(given_only=True) for sweep in table.sweeps],
        }
        if scenario.region:
            resolved["region"] = dict(zip(PARAMETERS, scenario.region, strict=True))
            if scenario.by_bearing:
                resolved["region"]["bearing"] = resolved["region"].pop("elevation")
                del resolved["region"]["azimuth"]
        if table.powers:
            resolved["powers"] = scenario.powers
        for key in ("targets", "region", "powers", "min_separation", "jitter"):
            if self._varies(getattr(table, key)):
                resolved[key] = getattr(table, key)
        if self._simulator:
            resolved["simulator"] = self._simulator.to_table(folder)
        left_out = {*resolved, *AXIS_LABELS, *OF_RECORDINGS, "vary", "estimators"}
        keys = table.model_dump(exclude=left_out, exclude_none=True)
        axes = table.grid()
        if all(grid["jammer_db"] == [IDEAL["jammer_db"]] for grid in self.grids):
            del axes["jammer_db"]  # JSON has no infinity
        swept = {key: getattr(table, key) for key in ("separation", "vary") if getattr(table, key)}
        return {"format": table.format, "title": table.title} | keys | axes | swept | resolved
