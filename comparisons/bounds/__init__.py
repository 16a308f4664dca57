"""The bounds that a study can ask for, by name."""

from typing import Any

from ...models.bounds import BOUNDS
from ...models.inputs.errors import match_name
from ...models.interface import RadarModel
from ..config.scenario import Scenario
from ..config.sweeps import Point
from .base import Bound
from .ziv_zakai import ZivZakaiBound

ALL_BOUNDS = [*map(Bound, BOUNDS), ZivZakaiBound()]
_BY_NAME = {bound.name: bound for bound in ALL_BOUNDS}


def bound_named(name: str) -> Bound:
    return _BY_NAME[name]


def bounds_named(given: list[Any]) -> list[str]:
    """The names as we spell them, each once."""
    return list(dict.fromkeys(match_name("bound", name, _BY_NAME) for name in given))


def suffixes(names: list[str]) -> dict[str, str]:
    """What each of a study's bounds adds to the names of its columns. The first adds nothing."""
    return {name: bound_named(name).suffix if place else "" for place, name in enumerate(names)}


def bound_tables(model: RadarModel, scenario: Scenario, point: Point) -> dict[str, Any]:
    """What any bound needs of a cell, so that one can be added to results without their study."""
    table: dict[str, Any] = {}
    for bound in ALL_BOUNDS:
        table |= bound.cell_table(model, scenario, point)
    return table
