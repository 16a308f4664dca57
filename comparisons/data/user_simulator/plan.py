"""The plan of a study whose scenes are observed by a user's simulator."""

from pathlib import Path
from typing import Any

from ....models import InputError
from ....models.inputs.validation import located
from ...analysis.columns import reserved_names
from ...config.schema import StudyKeys
from ...config.sweeps import IDEAL, IMPERFECTIONS, Grid, Point
from ..simulated.plan import SimulatedPlan
from .entry import SimulatorEntry
from .source import UserSimulatorSource


class UserSimulatorPlan(SimulatedPlan):
    def __init__(self, keys: StudyKeys, folder: Path) -> None:
        super().__init__(keys, folder)
        self.code = self._entry.code
        self.input_files += self._entry.files.watched
        self.fits_in_a_file &= self._entry.arguments.python_only is None
        self._check_no_built_in_options()

    def more_axes(self, folder: Path) -> Grid:
        """The simulator's parameters."""
        taken = reserved_names(self.models[0]) | self.setting_axes.keys()
        with located("simulator"):
            self._entry = SimulatorEntry(self.keys.simulator, folder, taken)
        return self._entry.grid

    def _check_no_built_in_options(self) -> None:
        """They would do nothing, and yet be on the figures' axes."""
        given = [axis for axis in IMPERFECTIONS if any(p[axis] != IDEAL[axis] for p in self.points)]
        if self.scenario.amplitudes != "gaussian":
            given.append("amplitudes")
        if given:
            raise InputError(
                f"{given[0]}: it is an option of the built-in simulator. Make it a parameter of "
                f'yours, as in simulator = {{ name = "…", {given[0]} = … }}.'
            )

    def source(self, place: int, point: Point) -> UserSimulatorSource:
        ideal = super().source(place, point)
        key, parameters = self._entry.at(point)
        return UserSimulatorSource(
            **vars(ideal), code=self._entry.code, parameters=parameters, simulator_key=key
        )

    def has_changed(self) -> bool:
        entry = self._entry
        return super().has_changed() or entry.code.has_changed() or entry.files.has_changed()

    def source_table(self) -> dict[str, Any]:
        entry = self._entry
        table = super().source_table()
        titles = table.get("titles", {}) | entry.titles
        return table | {"simulator": entry.name, "identity": entry.identity, "titles": titles}

    def scenario_table(self) -> dict[str, Any]:
        return super().scenario_table() | {"simulator": self._entry.name}

    def to_table(self, folder: Path) -> dict[str, Any]:
        return super().to_table(folder) | {"simulator": self._entry.arguments.to_table(folder)}
