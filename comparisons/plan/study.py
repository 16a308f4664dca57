"""A study: which estimators meet which radars, scenes and sweeps."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictInt

from ...models import InputError, Radar, Scene
from ...models.inputs.errors import check_count, match_name
from ...models.inputs.text_files import read_toml
from ...models.inputs.validation import Schema, located
from ...models.radar import PARAMETERS
from ...models.scene import MAX_TARGETS, PAPER_REGION
from .entrants import Entrant, Entry
from .hashing import digest
from .own_code import trial_code
from .scenario import Scenario
from .sweeps import Axes, Count, Listed, Point, count_points, essence, points_of

MAX_CELLS = 100_000

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Items = Annotated[list[Any], Listed, Field(min_length=1)]


class Tolerances(Schema):
    elevation: _Positive = 2.0
    azimuth: _Positive = 2.0
    range: _Positive = 75.0
    velocity: _Positive = 30.0


class _Region(Schema):
    elevation: tuple[float, float] = PAPER_REGION[0]
    azimuth: tuple[float, float] = PAPER_REGION[1]
    range: tuple[float, float] = PAPER_REGION[2]
    velocity: tuple[float, float] = PAPER_REGION[3]


class _StudyTable(Axes):
    format: Literal[1] = 1
    title: str = "Comparison of estimators"
    seed: StrictInt = Field(0, ge=0, lt=2**63)
    trials: Count = 200
    radars: _Items
    estimators: _Items
    targets: _Items
    powers: Annotated[list[_Positive], Listed] | None = None
    region: _Region | None = None
    shared: Annotated[list[str], Listed] = []
    detect_targets: bool = False
    tolerances: Tolerances = Tolerances()
    time_limit: _Positive = 120.0
    plot_detections: bool = False
    sweeps: list[Axes] = []


class Cell(NamedTuple):
    """One row of the summary. `key` names its trials in the store."""

    key: str
    radar: Radar
    entrant: Entrant
    point: Point


def built_in_studies() -> dict[str, Path]:
    folder = Path(__file__).parents[1] / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def built_in_study(name: str) -> Path:
    studies = built_in_studies()
    return studies[match_name("study", name, studies)]


class Study:
    """Takes the keys of a study file, and checks all of them before any trial runs.

    From Python, `radars` may also hold `Radar` objects, and `estimators` classes or instances.
    Files are looked for relative to `folder`.
    """

    def __init__(self, folder: str | Path = ".", /, **keys: Any) -> None:
        table = self._table = _StudyTable.parse(keys)
        self.title, self.trials, self.time_limit = table.title, table.trials, table.time_limit
        with located("radars"):
            self.radars = [Radar.load(item, Path(folder)) for item in table.radars]
            _need_distinct([radar.name for radar in self.radars], "name")
            if blind := [radar.name for radar in self.radars if not radar.observed.any()]:
                raise InputError(f"{blind[0]} measures nothing that is scored; add an axis to it.")
        with located("estimators"):
            self._entries = [Entry(item, Path(folder)) for item in table.estimators]
            self.entrants = [entrant for entry in self._entries for entrant in entry.entrants]
            self.fits_in_a_file = all(entry.fits_in_a_file for entry in self._entries)
            _need_distinct([entrant.label for entrant in self.entrants], "label")
        self.scenario, counts = _scenario(table)
        base = {"n_targets": counts} | table.grid()
        self.grids = [base | sweep.grid(given_only=True) for sweep in table.sweeps] or [base]
        cells = count_points(self.grids) * len(self.radars) * len(self.entrants)
        if cells > MAX_CELLS:
            raise InputError(
                f"the study has {cells:,} combinations of radar, estimator and sweep point, past "
                f"the limit of {MAX_CELLS:,}; shorten its lists, or split it with [[sweeps]]."
            )
        self.points = points_of(self.grids)
        for count, spread in {(p["n_targets"], p["power_spread"]) for p in self.points}:
            if spread and table.powers:
                raise InputError("powers: give either powers or power_spread, not both.")
            self.scenario.scene({"n_targets": count, "power_spread": spread}, 0)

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
        context = trial_code(), asdict(self.scenario)
        return [
            Cell(digest(context, radar.key, entrant.key, essence(point)), radar, entrant, point)
            for radar in self.radars
            for entrant in self.entrants
            for point in self.points
        ]

    def to_table(self, folder: Path) -> dict[str, Any]:
        """The study with nothing left implicit, as a file in `folder` would give it."""
        table, scenario = self._table, self.scenario
        resolved = {
            "radars": [radar.to_dict() for radar in self.radars],
            "estimators": [entry.to_table(folder) for entry in self._entries],
            "targets": scenario.targets or self.grids[0]["n_targets"],
            "sweeps": [sweep.grid(given_only=True) for sweep in table.sweeps],
        }
        keys = table.model_dump(mode="json", exclude=set(resolved), exclude_none=True)
        if scenario.region:
            keys["region"] = dict(zip(PARAMETERS, scenario.region, strict=True))
        return {"format": table.format, "title": table.title} | keys | table.grid() | resolved

    def __repr__(self) -> str:
        sizes = len(self.radars), len(self.entrants), len(self.points), self.trials
        return "<Study {!r}: {} radars, {} estimators, {} points, {} trials>".format(
            self.title, *sizes
        )


def _need_distinct(names: list[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"two are called '{name}'; remove one, or give each its own {key}.")


def _scenario(table: _StudyTable) -> tuple[Scenario, list[int]]:
    """The scenario, and the numbers of targets."""
    targets = region = None
    with located("targets"):
        if any(isinstance(item, list | tuple | np.ndarray) for item in table.targets):
            targets = Scene(table.targets).targets.tolist()
            counts = [len(targets)]
            if table.region or table.shared:
                raise InputError("region and shared apply to random targets; give a count.")
        else:
            if len(table.targets) == 4 and not all(
                n in range(1, MAX_TARGETS + 1) for n in table.targets
            ):
                raise InputError(
                    f"for one target write [{table.targets}]; a flat list gives counts."
                )
            counts = sorted({check_count("a count", n, 1, MAX_TARGETS) for n in table.targets})
    if targets is None:
        with located("region"):
            region = [sorted(span) for span in (table.region or _Region()).model_dump().values()]
            Scene(np.transpose(region))
    with located("shared"):
        shared = sorted({match_name("parameter", name, PARAMETERS) for name in table.shared})
    return Scenario(table.seed, targets, table.powers, region, shared, table.detect_targets), counts
