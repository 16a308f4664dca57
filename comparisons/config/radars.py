"""A study's `radars`, at given values of its variables."""

from pathlib import Path
from typing import Any

from ...models import InputError, Radar
from ...models.inputs.expressions import substitute, variables_in
from ...models.inputs.validation import located
from ...models.interface import RadarModel, model_of
from .labels import check_distinct
from .schema import StudyKeys


def numbers_of(radar: Any) -> dict[str, Any]:
    """The keys of a radar's table in which variables may stand."""
    table = radar if isinstance(radar, dict) else {}
    return {k: v for k, v in table.items() if k.casefold() not in ("name", "sensor_unit")}


def radar_models(keys: StudyKeys, variables: dict[str, float], folder: Path) -> list[RadarModel]:
    with located("radars"):
        models = [_model(item, variables, folder) for item in keys.radars]
        check_distinct([model.name for model in models], "name")
        for model in models:
            if not model.measured.any():
                raise InputError(
                    f"{model.name} measures nothing; add sensors, offsets or pulses to it."
                )
            if model.names != models[0].names:
                raise InputError(
                    f"{models[0].name} and {model.name} have different parameters, so they cannot "
                    "see the same scenes; give each its own study."
                )
    return models


def _model(item: Any, variables: dict[str, float], folder: Path) -> RadarModel:
    if isinstance(item, RadarModel):
        return item
    numbers = numbers_of(item)
    if not variables_in(numbers).isdisjoint(variables):
        if "name" not in map(str.casefold, item):
            raise InputError("a radar with a variable in it needs a name for its curve.")
        item = item | substitute(numbers, variables)
    return model_of(Radar.load(item, folder))
