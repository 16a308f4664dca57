"""One trial of a study again: its observation, and one estimator's fit in the calling process."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..estimators import Estimator
from ..models import CopulseWarning, InputError, Observation, Radar
from ..models.inputs.errors import check_count
from ..models.positions import read_only
from .config.estimators import Entrant, Entry
from .config.sweeps import Point
from .data.agreement import same_samples, samples_summary
from .data.recorded.source import close_files
from .data.sharing import seeded
from .data.source import Source
from .execution.batches import fit_seed
from .execution.preparing import prepare_here, prepare_seed
from .execution.resetting import RunCode
from .execution.worker import borrowed_worker
from .storage.folders import read_manifest
from .storage.reading import read_study
from .study import Study

# An observation needs none of the study's estimators, whose code may be gone or slow to load.
_ANY_ESTIMATOR = "bartlett"


def replay(folder: str | Path | Study, row: Mapping[str, Any]) -> Observation:
    """The observation of one trial of a study, exactly as its estimators were given it.

    Fit an estimator to it to debug a failure or an outlier. It warns if the samples are not the
    stored trial's, as after an edit to a simulator.

    Parameters
    ----------
    folder
        The result folder. Give the `Study` instead if nothing was stored, or if its simulator is
        from a script or a notebook.
    row
        A row of `results.trials`, or a dictionary of its `radar`, `trial` and swept axes.

    Examples
    --------
    >>> from copulse.comparisons import Study, replay, run_study
    >>> from copulse.estimators import CCing
    >>> study = Study(radars=["C-Cube"], estimators=["ccing"], targets=1, trials=3)
    >>> row = run_study(study, "results/replayed", jobs=1).trials.iloc[2]
    >>> observation = replay("results/replayed", row)
    >>> CCing(n_targets=1).fit(observation).targets_.shape
    (1, 4)
    """
    if not isinstance(folder, str | Path | Study):
        raise InputError("replay needs a result folder; if nothing was stored, give the Study.")
    with stored_import_path(folder):
        return ReplayedTrial(folder, row).observation(in_worker=True)


@contextmanager
def stored_import_path(source: str | Path | Study) -> Iterator[None]:
    """Inside this, code finds the modules that it found when the study ran."""
    outer = list(sys.path)
    if not isinstance(source, Study):
        stored = read_manifest(Path(source)).get("import_path", [])
        sys.path[:0] = [str(Path(source, entry).resolve()) for entry in stored]
    try:
        yield
    finally:
        sys.path[:] = outer


class ReplayedTrial:
    """The trial that `row` names. `stored` is the row's fit as the folder has it, if it does."""

    def __init__(self, source: str | Path | Study, row: Mapping[str, Any]) -> None:
        row = _as_dictionary(row)
        self.number = check_count("trial", row["trial"], 0)
        self.stored: dict[str, Any] | None = None
        if isinstance(source, Study):
            self._study = source.up_to_date()
            first = self._study.entrants[0]
            cells = [cell for cell in self._study.cells() if cell.entrant is first]
            tables = [{"radar": cell.radar.name} | cell.point for cell in cells]
            self._cell = cells[_place_of(row, tables, list(self._study.grids[0]))]
        else:
            self._open(Path(source), row)
        numbers = self._study.plan.trials_at(self._cell.point)
        if self.number not in numbers:
            raise InputError(
                f"there is no trial {self.number} at this point; its {len(numbers)} trials are "
                f"numbered from {numbers[0]} to {numbers[-1]}."
            )
        scenario = self._cell.scenario
        self.scene = scenario.scene(self._cell.point, self.number) if scenario else None

    def _open(self, folder: Path, row: dict[str, Any]) -> None:
        self._folder = folder
        self._manifest, rows = read_study(folder)
        table = self._manifest["study"]
        if "python_only" in table.get("simulator", {}):
            raise InputError(
                f"the simulator of {folder} is in no file; in Python, call replay(study, row)."
            )
        self._study = Study(folder, **table | {"estimators": [_ANY_ESTIMATOR]})
        labels = list(self._manifest["estimators"])
        self._label = row["estimator"] if row.get("estimator") in labels else labels[0]
        own = [cell for cell in self._manifest["cells"] if cell["estimator"] == self._label]
        place = _place_of(row, own, list(self._manifest["grids"][0]))
        cells = self._study.cells()
        if len(cells) != len(own):
            raise InputError(f"the recordings have changed since {folder} was made; run it again.")
        # By position and not by value: the stored study gives each path from the result folder.
        self._cell = cells[place]
        found = rows[(rows["cell"] == own[place]["cell"]) & (rows["trial"] == self.number)]
        self.stored = next(iter(found.to_dict("records")), None)

    def observation(self, in_worker: bool = False) -> Observation:
        """`in_worker` keeps a simulator from seeding this process's global generators."""
        plan = self._study.plan
        cell = self._cell
        arguments = plan.source(cell, self.number), cell.radar, self.scene, cell.point, self.number
        if in_worker and plan.code:
            with borrowed_worker(RunCode.new([plan.code])) as worker:
                (observation,) = worker.stream(_observe, *arguments)
            observation.samples = read_only(observation.samples)
        else:
            (observation,) = _observe(*arguments)
        if self._study.detect_targets:
            observation.noise_power = None
        summary = self.stored["samples_summary"] if self.stored else None
        if not same_samples(summary, samples_summary(observation)):
            message = "These are not the stored trial's samples: their source has changed since."
            warnings.warn(message, CopulseWarning, stacklevel=3)
        return observation

    def entrant(self) -> Entrant:
        """The row's estimator, from its files as they are now."""
        tables = self._manifest["study"]["estimators"]
        if self._label in self._manifest["entries"]:
            entry, variant = self._manifest["entries"][self._label]
            if "python_only" in tables[entry]:
                raise InputError(
                    f"{self._label} cannot run from the folder, as {tables[entry]['python_only']}. "
                    "In Python, fit it to copulse.comparisons.replay(folder, row)."
                )
            return Entry(tables[entry], self._folder).entrants[variant]
        for table in tables:  # formats up to 3 did not store which entry has which label
            if "python_only" not in table:
                for entrant in Entry(table, self._folder).entrants:
                    if entrant.label == self._label:
                        return entrant
        raise InputError(f"{self._label} cannot run from the folder; run its study again first.")

    def fit(self, entrant: Entrant, observation: Observation) -> Estimator:
        """With the study's seeds and its one thread, but no time limit. Exceptions pass through."""
        radar = self._cell.radar
        count = None if self._study.detect_targets else self._cell.point["n_targets"]
        with entrant.code.active(), threadpool_limits(1):
            estimator = entrant.create(None)
            prepare_here(estimator, radar, prepare_seed(self._study.seed, radar))
            estimator.n_targets = count
            return seeded(estimator, fit_seed(self._study, self.number)).fit(observation)


def _observe(
    source: Source, radar: Radar, scene: Any, point: Point, trial: int
) -> Iterator[Observation]:
    try:
        yield source.observe(radar, scene, point, trial)
    finally:
        close_files()


def _as_dictionary(row: Any) -> dict[str, Any]:
    """Also from `itertuples`, or from a frame of one row."""
    if hasattr(row, "_asdict"):
        row = row._asdict()
    if getattr(row, "ndim", 1) == 2 and len(row) == 1:
        row = row.iloc[0]
    if getattr(row, "ndim", 1) != 1 or not hasattr(row, "keys") or "trial" not in row:
        raise InputError("give one row of results.trials, such as results.trials.iloc[0].")
    return dict(row)


def _place_of(row: dict[str, Any], cells: list[dict[str, Any]], axes: list[str]) -> int:
    """Which of one estimator's cells has the row's radar and sweep point."""
    given = {name: row[name] for name in ("radar", *axes) if name in row}
    places = [
        place
        for place, cell in enumerate(cells)
        if all(cell[name] == value for name, value in given.items())
    ]
    if not places:
        listed = ", ".join(f"{name} = {value}" for name, value in given.items())
        raise InputError(f"the study has no trials at {listed}; give a row of its own results.")
    for name in ("radar", *axes):
        if len({cells[place][name] for place in places}) > 1:
            raise InputError(f"the study has several values of {name}; say which.")
    return places[0]
