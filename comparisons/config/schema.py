"""The keys of a study file, with their types and defaults."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt, create_model, field_validator

from ...models import InputError
from ...models.inputs.expressions import check_ranges
from ...models.inputs.validation import Schema
from ...models.interface import RadarModel
from ...models.recordings.reading import Reading
from .sweeps import Axes, Count, Listed, Numbers, listed

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Items = Annotated[list[Any], Listed, Field(min_length=1)]


def tolerances_of(given: dict[str, Any], model: RadarModel) -> dict[str, float]:
    """The largest errors of a hit: those given, and the radar's defaults for the others."""
    return tolerance_schema(tuple(model.tolerances.items())).parse(given).model_dump()


@cache
def tolerance_schema(defaults: tuple[tuple[str, float], ...]) -> type[Schema]:
    fields: dict[str, Any] = {name: (_Positive, default) for name, default in defaults}
    return create_model("Tolerances", __base__=Schema, **fields)


def _list_or_table(value: Any) -> Any:
    return value if isinstance(value, dict) else listed(value)


_ListOrTable = Annotated[Any, BeforeValidator(_list_or_table), Field(min_length=1)]


def _by_parameter(value: Any) -> Any:
    if not isinstance(value, dict):
        raise InputError("name each parameter, as in { bearing = 2 } or { range = 100 }.")
    return value


_ByParameter = Annotated[dict[str, Any], BeforeValidator(_by_parameter)]


class StudyReading(Reading):
    each_frame: bool = False  # as the flag of `copulse estimate`


# The other keys describe simulated scenes.
OF_RECORDINGS = ("recordings", "reading", "against")
OF_EVERY_STUDY = (
    *("format", "title", "seed", "trials", "radars", "estimators", "detect_targets"),
    *("tolerances", "time_limit", "search", "scores"),
    *("plot_detections", "plot_scatter", "plot_cdf"),
)


class StudyKeys(Axes):
    format: Literal[1] = 1
    title: str = "Comparison of estimators"
    seed: StrictInt = Field(0, ge=0, lt=2**63)
    trials: Count = 200
    radars: _Items
    estimators: Annotated[list[Any], Listed] = []
    targets: _ListOrTable = None
    powers: _ListOrTable | None = None
    powers_db: _ListOrTable | None = None
    region: dict[str, Any] | None = None
    shared: Annotated[list[str], Listed] = []
    min_separation: _ByParameter = {}
    jitter: _ByParameter = {}
    snr_reference: str = "total"
    amplitudes: str = "gaussian"
    separation: dict[str, Numbers] = {}
    vary: dict[str, Numbers] = {}
    detect_targets: bool = False
    search: Any = {}
    bound: _Items = ["paper"]
    tolerances: _ByParameter = {}
    scores: Annotated[list[Any], Listed] = []
    time_limit: _Positive = 120.0
    plot_detections: bool = False
    plot_spectra: bool = False
    plot_scatter: bool = False
    plot_cdf: bool = False
    sweeps: list[Axes] = []
    simulator: Any = None
    recordings: str | Path | None = None
    reading: StudyReading = StudyReading()
    against: Annotated[list[str], Listed] = []

    @field_validator("sweeps", "vary", "separation", mode="before")
    @classmethod
    def _ranges_fit_together(cls, value: Any) -> Any:
        check_ranges(value)
        return value
