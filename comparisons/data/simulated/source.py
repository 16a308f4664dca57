"""Observations from the built-in simulator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....models import Observation
from ....models.interface import AnyScene, RadarModel
from ...bounds import bound_tables
from ...config.scenario import Scenario
from ...config.sweeps import Point, non_default_axes
from ...usercode.hashing import digest
from ..source import DataSource


@dataclass(eq=False)
class SimulatedSource(DataSource):
    """`point` has no variable of `vary`: those are already in the radar and the scenario."""

    model: RadarModel
    scenario: Scenario
    point: Point
    numbers: range

    @property
    def key(self) -> str:
        return digest(self.scenario.table(), self.model.identity, non_default_axes(self.point))

    def scene(self, number: int) -> AnyScene:
        if self.scenario.is_fixed:
            return self._first_scene
        return self.scenario.scene(self.point, number)

    @cached_property
    def _first_scene(self) -> AnyScene:
        return self.scenario.scene(self.point, 0)

    def observe(self, scene: AnyScene, number: int) -> Observation:
        return self.scenario.observe(self.model, scene, self.point, number)

    def signal(self, scene: AnyScene, number: int) -> np.ndarray:
        return self.scenario.observe(self.model, scene, self.point, number, has_noise=False).samples

    def most_targets(self) -> int:
        return self.scenario.counts(self.point)[-1]

    def most_samples(self) -> int:
        return self.point["snapshots"] * self.model.channels

    def cell_table(self, cell_key: str) -> dict[str, Any]:
        table = {"weakest": self._weakest(), "powers": self.scenario.powers}
        return table | bound_tables(self.model, self.scenario, self.point)

    def _weakest(self) -> int | None:
        """The last of the weakest targets; -1 for equal powers; None if each trial has its own."""
        scenario = self.scenario
        if scenario.powers:
            return weakest_of(scenario.powers)
        if not self.point["power_spread"] and not scenario.random_powers:
            return -1
        return None if scenario.random_powers or scenario.random_count else self.most_targets() - 1


def weakest_of(powers: ArrayLike) -> int:
    return int(np.flatnonzero(powers == np.min(powers))[-1])
