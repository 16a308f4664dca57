"""The plan of a study of labelled recordings, in which each file or frame is a trial."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ....models import InputError, Radar
from ....models.inputs.notes import noted_warnings
from ....models.inputs.text_files import check_file
from ....models.inputs.validation import located
from ....models.system.watched import Watched
from ....models.system.writing import seen_from
from ...config.estimators import Entrant
from ...config.schema import OF_EVERY_STUDY, OF_RECORDINGS, StudyKeys
from ...config.sweeps import Point
from ...config.variables import setting_radars
from ...usercode.code_version import trial_code
from ...usercode.hashing import digest, seed_from
from ..plan import Cell, Missing, Plan
from .label_axes import label_axes
from .labels import Labelled, LabelTable
from .readers import Readers
from .source import Recorded, close_files

MAX_TRIALS = 200_000
_MOST_NAMED = 5

Item = TypeVar("Item")


class _Trial(NamedTuple):
    entry: Labelled
    file: Watched
    frames: range
    point: int  # its place in the plan's points
    stored_as: int  # from its content alone, so that no label, name or order changes it


class RecordedPlan(Plan):
    """`radars` are the parts of those given that the reading selects."""

    def __init__(self, table: StudyKeys, folder: Path) -> None:
        if foreign := sorted(table.model_fields_set - {*OF_EVERY_STUDY, *OF_RECORDINGS}):
            raise InputError(
                f"{foreign[0]}: it is for simulated scenes, and this study has recordings; leave "
                "it out. The true values, and any axis, come from the table of labels."
            )
        self._table = table
        self.bounds = []
        given, path = setting_radars(table, {}, folder), folder / str(table.recordings)
        with located("recordings"), located(path):
            self._labels = labels = LabelTable(path, given)
            files = self._watched_files()
        with located("reading"):
            self._readers = Readers(table.reading, given, folder)
        with located("against"):
            is_chosen = "against" in table.model_fields_set
            self._axes, notes = label_axes(labels, table.against if is_chosen else None)
        self._notes = labels.notes + notes + self._readers.notes
        self.files = [Watched.of(path), *self._readers.files, *files.values()]
        with located("recordings"):
            self._make_trials(files)
        self._identity = digest(
            [(trial.stored_as, trial.entry.labels, trial.point) for trial in self._trials],
            [reader.key for reader in self._readers.each],
            self.points,
        )

    def _watched_files(self) -> dict[Path, Watched]:
        paths = dict.fromkeys(entry.path for entry in self._labels.entries)
        _for_each(paths, lambda path: check_file(path, np.inf))
        return {path: Watched.of(path) for path in paths}

    def _make_trials(self, files: dict[Path, Watched]) -> None:
        entries, spans = self._labels.entries, dict[int, range]()
        holders: dict[Path, Path] = {}

        def open_file(place: int) -> None:
            entry, readers = entries[place], self._readers.each
            recordings = [reader.opened(files[entry.path]) for reader in readers]
            if entry.frames and "snapshot" in recordings[0].source.selected:
                raise InputError("both select and the column frame choose frames; keep one.")
            spans[place] = recordings[0].frames(entry.frames)
            holders[entry.path] = recordings[0].file_of_samples
            if place == 0:
                self.radars = [recording.selected_radar for recording in recordings]

        _for_each(sorted(range(len(entries)), key=lambda place: entries[place].path), open_file)
        _check_no_frame_is_shared(entries, spans)
        linked = {path: Watched.of(to) for path, to in holders.items() if not to.samefile(path)}
        self.files += linked.values()
        each_frame = self._table.reading.each_frame
        if each_frame and sum(map(len, spans.values())) > MAX_TRIALS:
            raise InputError(f"its frames pass the limit of {MAX_TRIALS:,} trials; select fewer.")
        names = ["n_targets", *(axis.name for axis in self._axes)]
        columns = [[entry.n_targets for entry in entries], *(axis.values for axis in self._axes)]
        grid = {name: _in_order(values) for name, values in zip(names, columns, strict=True)}
        places = [{value: place for place, value in enumerate(grid[name])} for name in names]
        rows = list(zip(*columns, strict=True))
        points = sorted(set(rows), key=lambda row: list(map(dict.__getitem__, places, row)))
        self.grids, self.points = [grid], [dict(zip(names, row, strict=True)) for row in points]
        self._point_numbers = {row: number for number, row in enumerate(points)}
        trials = []
        for place, entry in enumerate(entries):
            file, span = files[entry.path], spans[place]
            contents = [file.content]
            if entry.path in linked:
                contents.append(linked[entry.path].content)
            for frames in (range(at, at + 1) for at in span) if each_frame else [span]:
                count = 0 if self._table.detect_targets else entry.n_targets
                extent = frames.start, frames[-1], len(frames)
                stored_as = seed_from(*contents, extent, count) % 2**62
                trials.append(
                    _Trial(entry, file, frames, self._point_numbers[rows[place]], stored_as)
                )
        most = self._table.trials if "trials" in self._table.model_fields_set else len(trials)
        self._trials, self._numbers = list[_Trial](), [list[int]() for _ in points]
        for trial in _interleaved(trials):
            if len(self._numbers[trial.point]) < most:
                self._numbers[trial.point].append(len(self._trials))
                self._trials.append(trial)
        self.trials = len(self._trials)

    def _number(self, point: Point) -> int:
        return self._point_numbers[tuple(point.values())]

    def cell(self, place: int, entrant: Entrant, point: Point) -> Cell:
        """Its key begins with its name in the store, which all the points share."""
        table, reader = self._table, self._readers.each[place]
        stored = digest(trial_code(), reader.key, entrant.key, table.seed, table.detect_targets)
        key = f"{stored} {self._identity} {self._number(point)}"
        return Cell(key, self.radars[place], entrant, point, None)

    def has_changed(self) -> bool:
        return any(file.has_changed() for file in self.files)

    @property
    def has_users_data(self) -> bool:
        return True

    def stored_cell(self, key: str) -> str:
        return key.partition(" ")[0]

    def stored_trial(self, trial: int) -> int:
        return self._trials[trial].stored_as

    def trials_at(self, point: Point) -> Sequence[int]:
        return self._numbers[self._number(point)]

    def source(self, cell: Cell, trial: int) -> Recorded:
        reader = self._readers.each[self.radars.index(cell.radar)]
        return Recorded(reader, self._trials[trial].file, self._trials[trial].frames)

    def snapshots(self, point: Point, trial: int) -> int:
        return len(self._trials[trial].frames)

    def largest_cube(self) -> tuple[Radar, int]:
        radar = max(self.radars, key=lambda radar: radar.channels)
        return radar, max(len(trial.frames) for trial in self._trials)

    def check_ready(self, missing: Missing) -> None:
        """Reads all that will be fitted. Cleaning can be slow, so each file's is tried once."""
        wanted = {(cell.radar, trial): cell for cell, trials in missing for trial in trials}
        by_file: dict[tuple[Radar, Path], list[Recorded]] = {}
        for (radar, trial), cell in wanted.items():
            by_file.setdefault((radar, self._trials[trial].file.path), []).append(
                self.source(cell, trial)
            )

        def read(sources: list[Recorded]) -> None:
            sources[0].observe()
            for source in sources[1:]:
                source.check_readable()

        with located("recordings"):
            _for_each(by_file.values(), read)

    def scenario_table(self) -> dict[str, Any]:
        return {"recordings": True, "detect_targets": self._table.detect_targets}

    def to_table(self, folder: Path) -> dict[str, Any]:
        table = self._table
        implicit = {"radars", "estimators"} | ({"trials"} - table.model_fields_set)
        return table.model_dump(include={*OF_EVERY_STUDY} - implicit) | {
            "radars": [reader.radar.to_dict() for reader in self._readers.each],
            "recordings": seen_from(folder, self._labels.path),
            "against": [axis.heading for axis in self._axes],
            "reading": self._readers.to_table(folder) | {"each_frame": table.reading.each_frame},
        }

    def source_table(self) -> dict[str, Any]:
        """Copies of one file share a number, as its frames do: they are not independent."""
        numbers: dict[str, int] = {}
        recordings = [
            {
                "file": trial.entry.name,
                "frame": trial.frames[0] + 1,
                "file_number": numbers.setdefault(trial.file.content, len(numbers)),
                "point": trial.point,
                "stored_as": trial.stored_as,
                "labels": {
                    name: [None if np.isnan(value) else value for value in values]
                    for name, values in trial.entry.labels.items()
                },
            }
            for trial in self._trials
        ]
        titles = {axis.name: axis.heading for axis in self._axes if axis.name != "snr_db"}
        return {
            "recordings": recordings,
            "identity": self._identity,
            "titles": titles,
            "notes": self._notes,
        }

    def cell_table(self, cell: Cell) -> dict[str, Any]:
        place = {"stored_as": self.stored_cell(cell.key), "point": self._number(cell.point)}
        return {"weakest": -1, "powers": None} | place


def _check_no_frame_is_shared(entries: list[Labelled], spans: dict[int, range]) -> None:
    """A frame in two trials would be scored in each as if the other's targets were not there."""
    by_file: dict[Path, list[int]] = {}
    for place, entry in enumerate(entries):
        by_file.setdefault(entry.path.resolve(), []).append(place)
    for places in (places for places in by_file.values() if len(places) > 1):
        lines = np.zeros(max(spans[place].stop for place in places), int)  # that label each frame
        for place in places:
            entry, span = entries[place], spans[place]
            own = lines[span.start : span.stop : span.step]
            if own.any():
                raise InputError(
                    f"lines {own.max()} and {entry.line} of the labels share some frames of "
                    f"{entry.name}, but name different spans. Write the same span for all the "
                    "targets that are there together, and begin a new span where they change."
                )
            own[:] = entry.line


def _in_order(values: list[Any]) -> list[Any]:
    """Numbers ascend, and texts keep the table's order."""
    distinct = list(dict.fromkeys(values))
    return distinct if isinstance(values[0], str) else sorted(distinct)


def _interleaved(trials: list[_Trial]) -> list[_Trial]:
    """A file from each point in turn, so that all share any change in the machine's speed."""
    turns, counts = dict[Path, tuple[int, int]](), Counter[int]()
    for trial in trials:
        if trial.file.path not in turns:
            turns[trial.file.path] = counts[trial.point], trial.point
            counts[trial.point] += 1
    return sorted(trials, key=lambda trial: turns[trial.file.path])


def _for_each(items: Iterable[Item], attempt: Callable[[Item], object]) -> None:
    """Tries them all, so that one complaint names the first few faults and counts the rest."""
    faults: dict[str, None] = {}
    with noted_warnings():  # they reach the report with the fits
        for item in items:
            try:
                attempt(item)
            except InputError as error:
                faults[str(error)] = None
    close_files()
    if faults:
        more = f" So it is with {len(faults) - _MOST_NAMED} more." * (len(faults) > _MOST_NAMED)
        raise InputError(" ".join(list(faults)[:_MOST_NAMED]) + more)
