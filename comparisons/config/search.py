"""A study's `search`: where its estimators look."""

from collections.abc import Mapping
from typing import Any

from ...models import InputError
from ...models.inputs.expressions import substitute
from ...models.inputs.validation import located
from ...models.interface import RadarModel
from ...models.search import Search, spans_by_name
from .sweeps import listed

# Keys of a cell in the manifest. No axis can have a space in its name.
SECTOR = "search sector"
IGNORES_SECTOR = "ignores the search sector"


def search_on(model: RadarModel, table: dict[str, Any], variables: Mapping[str, float]) -> Search:
    with located("search"):
        return model.checked_search(substitute(table, variables))


def check_used(
    table: dict[str, Any], variables: Mapping[str, float], models: list[RadarModel]
) -> None:
    """A limit that no radar has is a mistake."""
    used = {name for model in models for name in search_on(model, table, variables)}
    for name in spans_by_name(substitute(table, variables), models[0].names).keys() - used:
        raise InputError(f"search: no radar of this study measures {name}; leave it out.")


def as_written(table: dict[str, Any]) -> dict[str, list[Any]]:
    """For a study file."""
    return {
        name: [end if isinstance(end, str) else float(end) for end in listed(ends)]
        for name, ends in table.items()
    }


def search_of(cell: Mapping[str, Any]) -> Search:
    return {name: (low, high) for name, (low, high) in cell.get(SECTOR, {}).items()}
