"""One estimator's result in one trial, as it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .usercode.code import LateImports

OK = "ok"
FAILED = "failed"
SKIPPED = "skipped"

# Rounding differs between processors. This allows for some ten roundings in single precision.
RELATIVE_ROUNDING = 1e-6
_ABSOLUTE_ROUNDING = 1e-7  # the same, for a value near zero


@dataclass(kw_only=True)
class FitResult:
    """Its fields are the columns of the store, in their order. Scores are worked out on loading."""

    cell: str = ""  # a hash of all that decides the fit, apart from the trial's number
    trial: int = 0
    threads: int | None = None  # of BLAS
    status: str = OK
    message: str = ""  # why it failed or was skipped
    warning: str = ""  # the first that the fit gave
    cpu: str | None = None
    versions: str | None = None
    spectra: str | None = None  # JSON, in a study's first trial only
    spectrum_map: str | None = None
    language: str | None = None
    truth: list[float] = field(default_factory=list)  # the targets' rows, laid out flat
    estimates: list[float] = field(default_factory=list)
    cosines: list[float] = field(default_factory=list)  # see `RadarModel.estimates_of`
    fit_seconds: float | None = None
    coarray_seconds: float | None = None
    prepare_seconds: float | None = None
    bounds: dict[str, Any] = field(default_factory=dict)  # by `Bound.stored_columns`
    run: str | None = None  # when the run began
    idle_seconds: float | None = None  # how much of the fit's time was not CPU time
    source_notes: str | None = None  # the data source's warnings, one to a line
    prepared_state: str | None = None  # what was prepared, a space, and a hash of the outcome
    unwatched: str = ""  # why it must not be reused, if a file in its key changed meanwhile
    other_thread_seconds: float | None = None  # the CPU time of threads other than its own
    samples_summary: list[float] | None = None  # to notice a change in the user's data
    imports: LateImports | None = None  # of the estimator
    source_imports: LateImports | None = None  # of the user's simulator
    true_powers: list[float] = field(default_factory=list)
    estimated_powers: list[float] = field(default_factory=list)  # NaN where it gave none

    def as_row(self) -> dict[str, Any]:
        row = vars(self) | self.bounds
        del row["bounds"]
        row["imports"] = self.imports and self.imports.record()
        row["source_imports"] = self.source_imports and self.source_imports.record()
        return row


# The columns that only decide whether a stored fit may be reused.
FOR_RECHECKING = ("samples_summary", "imports", "source_imports")

OF_POWERS = ("true_powers", "estimated_powers")

Row = Mapping[str, Any]  # from `as_row`, or from the store


def same_estimates(first: Row, second: Row, scale: float = 1) -> bool:
    """`scale` is the radar's `least_scale`."""
    if first["status"] != second["status"]:
        return False
    ours = _numbers(first)
    theirs = _numbers(second)
    if ours.shape != theirs.shape:
        return False
    absolute = _ABSOLUTE_ROUNDING * scale
    return bool(np.allclose(ours, theirs, RELATIVE_ROUNDING, absolute, equal_nan=True))


def largest_difference(first: Row, second: Row, scale: float = 1) -> float:
    """Of any one value, as a share of the larger. It is 1 if the numbers of targets differ."""
    ours = _numbers(first)
    theirs = _numbers(second)
    if ours.shape != theirs.shape:
        return 1.0
    sizes = np.maximum(np.abs(ours), np.abs(theirs)) + _ABSOLUTE_ROUNDING * scale
    return float(np.nanmax(np.abs(ours - theirs) / sizes, initial=0))


def _numbers(row: Row) -> np.ndarray:
    return np.array([*row["estimates"], *row["cosines"]], float)
