"""A study: which estimators meet which radars, scenes and sweeps."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, Self

from ...models import InputError, Radar
from ...models.bounds import ZIV_ZAKAI
from ...models.inputs.errors import match_name
from ...models.inputs.expressions import variables_in
from ...models.inputs.text_files import read_toml
from ...models.inputs.validation import located
from ...models.radar import PARAMETERS
from .bounds import bounds_named, ziv_zakai_misfit
from .entrants import Entrant, Entry
from .hashing import digest
from .keys import StudyKeys
from .own_code import trial_code
from .scenario import Scenario
from .scenes import is_random, random_counts
from .settings import Setting, need_distinct, numbers_of, setting_at, variables_of
from .sweeps import AXIS_LABELS, IDEAL, Grid, Point, count_points, essence, points_of

MAX_CELLS = 100_000


class Cell(NamedTuple):
    """One row of the summary. `key` names its trials in the store."""

    key: str
    radar: Radar
    entrant: Entrant
    point: Point
    scenario: Scenario


def built_in_studies() -> dict[str, Path]:
    folder = Path(__file__).parents[1] / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def built_in_study(name: str) -> Path:
    studies = built_in_studies()
    return studies[match_name("study", name, studies)]


class Study:
    """Takes the keys of a study file, and checks all of them before any trial runs.

    From Python, `radars` may also hold `Radar` objects, and `estimators` classes or instances.
    Files are looked for relative to `folder`. With variables under `vary`, the attributes `radars`
    and `scenario` are those at their first values. `bound` is the first of `bounds`.
    """

    def __init__(self, folder: str | Path = ".", /, **keys: Any) -> None:
        table = self._table = StudyKeys.parse(keys)
        self.title, self.trials, self.time_limit = table.title, table.trials, table.time_limit
        with located("bound"):
            self.bounds = bounds_named(table.bound)
        self.bound = self.bounds[0]
        with located("vary"):
            self.variables = variables_of(table)
        self._settings = {
            tuple(values.values()): setting_at(table, values, Path(folder))
            for values in points_of([self.variables])
        }
        self.radars, self.scenario, _ = next(iter(self._settings.values()))
        with located("estimators"):
            self._entries = [Entry(item, Path(folder)) for item in table.estimators]
            self.entrants = [entrant for entry in self._entries for entrant in entry.entrants]
            self.fits_in_a_file = all(entry.fits_in_a_file for entry in self._entries)
            need_distinct([entrant.label for entrant in self.entrants], "label")
        self.grids = self._grids()
        cells = count_points(self.grids) * len(self.radars) * len(self.entrants)
        if cells > MAX_CELLS:
            raise InputError(
                f"the study has {cells:,} combinations of radar, estimator and sweep point, past "
                f"the limit of {MAX_CELLS:,}; shorten its lists, or split it with [[sweeps]]."
            )
        self.points = list(filter(self._counted, points_of(self.grids)))
        self._check_scenes()
        if ZIV_ZAKAI in self.bounds:
            self._check_ziv_zakai()

    def _grids(self) -> list[Grid]:
        """Listed targets are as many as each value of the variables makes them: see `_counted`."""
        table = self._table
        sizes = {len(setting.scenario.targets or ()) for setting in self._settings.values()}
        counts = random_counts(table) if is_random(table) else sorted(sizes)
        base: Grid = {"n_targets": counts} | table.grid() | self.variables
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
        bearings = self.setting(cell.point).bearings
        if bearings is None or ziv_zakai_misfit(cell.radar, cell.scenario, bearings, cell.point):
            return None
        return bearings[1] - bearings[0]

    @classmethod
    def load(cls, source: str | Path = "default", **changes: Any) -> Self:
        """A built-in study by name, or a TOML file. `changes` replace its keys."""
        path = Path(source)
        if not path.suffix and not path.is_file():
            if source not in built_in_studies() and Path(f"{source}.toml").is_file():
                raise InputError(
                    f"no built-in study is called '{source}'. Did you mean {source}.toml?"
                )
            path = built_in_study(str(source))
        keys = read_toml(path)
        with located(source):
            replaced = {key for key in keys if key.casefold() in changes}
            return cls(path.parent, **{k: keys[k] for k in keys if k not in replaced} | changes)

    def cells(self) -> list[Cell]:
        """Variables reach a key only through the radar and scene, so equal cells share rows."""
        cells = []
        for place in range(len(self.radars)):
            for entrant in self.entrants:
                for point in self.points:
                    radars, scenario, _ = self.setting(point)
                    axes = {k: v for k, v in essence(point).items() if k not in self.variables}
                    context = trial_code(), vars(scenario)
                    key = digest(context, radars[place].key, entrant.key, axes)
                    cells.append(Cell(key, radars[place], entrant, point, scenario))
        return cells

    def scenario_table(self) -> dict[str, Any]:
        """What must stay the same in one result folder: the scenario, with variables as written."""
        written = {
            "targets": self._table.targets,
            "powers": [self._table.powers, self._table.powers_db],
            "region": self._table.region,
            "min_separation": self._table.min_separation,
            "jitter": self._table.jitter,
        }
        if not is_random(self._table):
            del written["region"]  # it serves a bound, and no sample
        return asdict(self.scenario) | {k: v for k, v in written.items() if self._varies(v)}

    def _varies(self, value: Any) -> bool:
        return not variables_in(value).isdisjoint(self.variables)

    def to_table(self, folder: Path) -> dict[str, Any]:
        """The study with nothing left implicit, as a file in `folder` would give it."""
        table, scenario = self._table, self.scenario
        resolved: dict[str, Any] = {
            "bound": self.bounds if len(self.bounds) > 1 else self.bound,
            "snr_reference": scenario.snr_reference,
            "amplitudes": scenario.amplitudes,
            "min_separation": scenario.min_separation,
            "jitter": scenario.jitter,
            "radars": [
                item | {"name": radar.name} if self._varies(numbers_of(item)) else radar.to_dict()
                for item, radar in zip(table.radars, self.radars, strict=True)
            ],
            "estimators": [entry.to_table(folder) for entry in self._entries],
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
        keys = table.model_dump(exclude={*resolved, *AXIS_LABELS, "vary"}, exclude_none=True)
        axes = table.grid()
        if all(grid["jammer_db"] == [IDEAL["jammer_db"]] for grid in self.grids):
            del axes["jammer_db"]  # JSON has no infinity
        swept = {key: getattr(table, key) for key in ("separation", "vary") if getattr(table, key)}
        return {"format": table.format, "title": table.title} | keys | axes | swept | resolved

    def __repr__(self) -> str:
        sizes = len(self.radars), len(self.entrants), len(self.points), self.trials
        return "<Study {!r}: {} radars, {} estimators, {} points, {} trials>".format(
            self.title, *sizes
        )
