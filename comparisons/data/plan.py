"""A study's data before its trials run, and after them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...models.inputs.notes import Note
from ...models.interface import RadarModel
from ...models.system.watched import Watched
from ..analysis.scored import ScoredStudy
from ..bounds import bound_named
from ..config.functions import BoundEntry
from ..config.sweeps import Grid, Point
from ..usercode.code import Code
from .source import DataSource


class Plan(ABC):
    """Reads a study's keys about its data, and gives the `DataSource` of each radar and point."""

    models: list[RadarModel]
    grids: list[Grid]
    points: list[Point]
    trials: int  # all trials' numbers are below this
    bounds: list[str]
    snr_reference: str
    input_files: list[Watched]  # whose contents are in the keys
    code: Code | None = None  # a user's simulator
    radar_codes: Sequence[Code] = ()  # of users' array models
    users_bounds: Sequence[BoundEntry] = ()
    fits_in_a_file = True

    @property
    def codes(self) -> list[Code]:
        """All the user's code behind its data."""
        return [code for code in (self.code, *self.radar_codes) if code]

    @property
    def users_suffixes(self) -> list[str]:
        """What the user's bounds add to the names of their columns."""
        return [bound_named(entry.label).suffix for entry in self.users_bounds]

    @abstractmethod
    def source(self, place: int, point: Point) -> DataSource:
        """For the radar at this place in `models`."""

    @abstractmethod
    def has_changed(self) -> bool:
        """Whether a file in its keys has changed since it was made."""

    @property
    def files_to_watch(self) -> list[Watched]:
        """The input files whose change during a run its sources would not notice themselves."""
        return self.input_files

    def check_ready(self, trials: Iterable[tuple[DataSource, int]]) -> None:  # noqa: B027
        """Refuse now what would stop one of these trials."""

    @abstractmethod
    def to_table(self, folder: Path) -> dict[str, Any]:
        """Its keys with nothing left implicit, as a file in `folder` would give them."""

    @abstractmethod
    def scenario_table(self) -> dict[str, Any]:
        """What must stay the same in one result folder."""

    @abstractmethod
    def source_table(self) -> dict[str, Any]:
        """What its `StoredData` is made from. Every key is optional.

        - "simulator" names data that are not the ideal model's. Reports then say so at the bound.
        - "identity" is a hash of a user's code or files. Folders that differ in it are not paired.
        - "titles" has the figures' names for its own axes, and "notes" has notes for the reader.
        - "radar_axes" lists the axes that are arguments of its radars.
        - "recordings" marks recorded data.
        """

    @abstractmethod
    def lacks(self, manifest: Mapping[str, Any]) -> str:
        """What data of a stored study of its kind this one would drop, in words; or ""."""


class StoredData(ABC):
    """What results and reports need to know about the data, from a folder's manifest alone."""

    is_recorded = False
    independent_unit = "trials"  # what a study needs more of to tell estimators apart

    def __init__(self, manifest: dict[str, Any]) -> None:
        self.manifest = manifest

    @property
    def is_users(self) -> bool:
        return "identity" in self.manifest["source"]

    @abstractmethod
    def linked(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The stored rows of this study, with the `cell` and `trial` that the manifest has.

        It also gives each of the manifest's cells its number of `trials`, and says if its targets
        are `drawn` at random.
        """

    def with_truth(self, trials: pd.DataFrame, models: list[RadarModel]) -> pd.DataFrame:
        """Add what is known of the true targets, and is not stored with the fits."""
        return trials

    def known_parameters(self, trials: pd.DataFrame) -> list[str] | None:
        """The only parameters that have true values; None if all do."""
        return None

    @abstractmethod
    def notes(self, scored: ScoredStudy) -> list[Note]:
        """What a reader must know about the data and their bounds."""

    @abstractmethod
    def facts(self, scored: ScoredStudy) -> dict[str, str]:
        """For a report's account of how it was measured, by heading."""

    def origin(self, trial: Mapping[str, Any]) -> str:
        """Where one trial's data are, if that is not told by its sweep point."""
        return ""
