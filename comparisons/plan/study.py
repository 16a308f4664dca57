"""A study: which estimators meet which radars and observations."""

from pathlib import Path
from typing import Any, Self

from ...models import InputError
from ...models.inputs.errors import match_name
from ...models.inputs.text_files import read_toml
from ...models.inputs.validation import located
from ...models.system.watched import Watched
from .entrants import Entry
from .keys import StudyKeys
from .plans import Cell, Plan, check_size
from .recorded import RecordedPlan
from .settings import Setting, need_distinct
from .simulated import SimulatedPlan
from .sweeps import Point


def built_in_studies() -> dict[str, Path]:
    folder = Path(__file__).parents[1] / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def built_in_study(name: str) -> Path:
    studies = built_in_studies()
    return studies[match_name("study", name, studies)]


class Study:
    """Takes the keys of a study file, and checks all of them before any trial runs.

    From Python, `radars` may also hold `Radar` objects, `estimators` classes or instances, and
    `simulator` any callable. Files are looked for relative to `folder`. With variables under
    `vary`, the attributes `radars` and `scenario` are those at their first values. `bound` is the
    first of `bounds`. A study of recordings has no bound and no scenario.
    """

    def __init__(self, folder: str | Path = ".", /, **keys: Any) -> None:
        table, self._folder, self._keys = StudyKeys.parse(keys), Path(folder).absolute(), keys
        self.title, self.time_limit = table.title, table.time_limit
        self.seed, self.detect_targets = table.seed, table.detect_targets
        kind = SimulatedPlan if table.recordings is None else RecordedPlan
        self.plan: Plan = kind(table, Path(folder))
        inputs = {file.path.resolve() for file in self.plan.files}
        with located("estimators"):
            self._entries = [Entry(item, Path(folder), inputs) for item in table.estimators]
            self.entrants = [entrant for entry in self._entries for entrant in entry.entrants]
            need_distinct([entrant.label for entrant in self.entrants], "label")
        plan = self.plan
        check_size(len(plan.points) * len(plan.radars) * len(self.entrants))
        self.fits_in_a_file = all(part.fits_in_a_file for part in (plan, *self._entries))
        self.radars, self.grids, self.points = plan.radars, plan.grids, plan.points
        self.trials, self.bounds, self.bound = plan.trials, plan.bounds, "".join(plan.bounds[:1])
        self.scenario, self.variables = (
            getattr(plan, "scenario", None),
            getattr(plan, "variables", {}),
        )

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

    def up_to_date(self) -> Self:
        """Itself; or, if a file whose contents are in its keys has changed, the study made anew."""
        files_changed = any(file.has_changed() for file in self.plan.files)
        if files_changed or any(entry.has_changed() for entry in self._entries):
            return type(self)(self._folder, **self._keys)
        return self

    def watched_files(self) -> dict[str, list[Watched]]:
        """By entrant's key, the files in its rows' keys that are read while the study runs."""
        common = self.plan.files if isinstance(self.plan, SimulatedPlan) else []
        return {e.key: entry.watched + common for entry in self._entries for e in entry.entrants}

    def cells(self) -> list[Cell]:
        return [
            self.plan.cell(place, entrant, point)
            for place in range(len(self.radars))
            for entrant in self.entrants
            for point in self.points
        ]

    def setting(self, point: Point) -> Setting:
        if not isinstance(self.plan, SimulatedPlan):
            raise InputError("a study of recordings has no scenario; use its radars.")
        return self.plan.setting(point)

    def scenario_table(self) -> dict[str, Any]:
        """What must stay the same in one result folder."""
        return self.plan.scenario_table()

    def to_table(self, folder: Path) -> dict[str, Any]:
        """The study with nothing left implicit, as a file in `folder` would give it."""
        estimators = [entry.to_table(folder) for entry in self._entries]
        return self.plan.to_table(folder) | {"estimators": estimators}

    def __repr__(self) -> str:
        sizes = len(self.radars), len(self.entrants), len(self.points), self.trials
        return "<Study {!r}: {} radars, {} estimators, {} points, {} trials>".format(
            self.title, *sizes
        )
