"""Types that only the released methods of `Study` use. The harness uses `Condition`."""

from typing import Any, NamedTuple

from .config.scenario import Scenario
from .config.sweeps import Point
from .estimator_spec import EstimatorSpec


class Cell(NamedTuple):
    """What `Study.cells` returns."""

    key: str
    radar: Any
    entrant: EstimatorSpec
    point: Point
    scenario: Scenario | None


class Setting(NamedTuple):
    """What `Study.setting` returns."""

    radars: list[Any]
    scenario: Scenario
    bearings: list[float] | None
