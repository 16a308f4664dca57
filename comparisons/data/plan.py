"""What a study asks of its plan: everything but the estimators."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...models import InputError, Radar
from ...models.system.watched import Watched
from ..config.estimators import Entrant
from ..config.scenario import Scenario
from ..config.sweeps import Grid, Point
from ..usercode.code import Code
from .source import Source

MAX_CELLS = 100_000


class Cell(NamedTuple):
    """One row of the summary. `key` names its trials; recordings have no `scenario`."""

    key: str
    radar: Radar
    entrant: Entrant
    point: Point
    scenario: Scenario | None


Missing = list[tuple[Cell, set[int]]]  # the trials that each cell lacks


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"the study has {cells:,} combinations of radar, estimator and sweep point, past "
            f"the limit of {MAX_CELLS:,}; shorten its lists, or split it with [[sweeps]]."
        )


class Plan(ABC):
    """The radars, sweep points and trials, and the `Source` of each trial's observation.

    Trials are numbered from 0 to `trials`, in the order in which they run.
    """

    radars: list[Radar]
    grids: list[Grid]
    points: list[Point]
    trials: int
    bounds: list[str]
    files: list[Watched]  # whose contents are in the keys
    code: Code | None = None  # a user's simulator
    fits_in_a_file = True

    @abstractmethod
    def cell(self, place: int, entrant: Entrant, point: Point) -> Cell:
        """For the radar at this place in `radars`."""

    @abstractmethod
    def has_changed(self) -> bool:
        """Whether a file in its keys has changed since it was made."""

    @property
    @abstractmethod
    def has_users_data(self) -> bool:
        """Whether the observations come from the user's simulator or files."""

    @abstractmethod
    def trials_at(self, point: Point) -> Sequence[int]: ...

    @abstractmethod
    def source(self, cell: Cell, trial: int) -> Source: ...

    @abstractmethod
    def snapshots(self, point: Point, trial: int) -> int: ...

    @abstractmethod
    def largest_cube(self) -> tuple[Radar, int]:
        """A radar and a number of snapshots that no observation exceeds."""

    def stored_cell(self, key: str) -> str:
        """The name in the store of the cell with this key."""
        return key

    def stored_trial(self, trial: int) -> int:
        return trial

    def check_ready(self, missing: Missing) -> None:  # noqa: B027
        """Refuse now what would stop one of these fits."""

    @abstractmethod
    def scenario_table(self) -> dict[str, Any]:
        """What must stay the same in one result folder."""

    @abstractmethod
    def to_table(self, folder: Path) -> dict[str, Any]:
        """Its keys with nothing left implicit, as a file in `folder` would give them."""

    @abstractmethod
    def source_table(self) -> dict[str, Any]:
        """What reading the results needs to know of a user's source; nothing for the built-in."""

    @abstractmethod
    def cell_table(self, cell: Cell) -> dict[str, Any]:
        """The same for one cell."""
