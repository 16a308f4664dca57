"""The names of the results' columns. Programs may read them by place, so never change the order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields

from ...models import InputError
from ...models.interface import RadarModel
from ..bounds import ALL_BOUNDS
from ..config.sweeps import AXIS_LABELS
from ..fit_result import FitResult

# Of the trials of some kinds of data.
GROUP = "file_number"  # trials that share a number here are not independent
TRUE_VALUES = "true_coordinates"  # where some are unknown: each target's values, NaN for those
# Used only while scoring. No axis can have a space in its name.
ERRORS = "target errors"  # (target, parameter)
MEAN_BOUND = "mean bound"  # of all a trial's targets, whether they were estimated or not

MEANS = ("missed", "false", "gospa", "resolved")
TIMES = ("fit_seconds", "total_seconds")


def each(kind: str, names: list[str], suffix: str = "") -> list[str]:
    """Such as ["mse_range", "mse_velocity"]."""
    return [f"{kind}_{name}{suffix}" for name in names]


def with_limits(column: str) -> list[str]:
    return [column, *_limits(column)]


def score_columns(model: RadarModel, suffixes: list[str]) -> list[str]:
    """Those that scoring adds to the trials. `suffixes` name the bounds."""
    names = model.names
    columns = ["n_estimated", "hit_rate", *MEANS, "resolution", "too_close", *each("mse", names)]
    for suffix in suffixes:
        columns += each("crb", names, suffix)
    return [*columns, *each("charged", names), "left_out", "repeated"]


def summary_columns(model: RadarModel, suffixes: list[str], has_weak: bool) -> list[str]:
    """Those that `summarise` gives."""
    names = model.names
    others = names[len(model.columns) :]
    columns = ["trials", "failures", "skips", "warnings", "hit_rate", *TIMES]
    columns += _accuracy(model.columns) + _limits("hit_rate", *each("rmse", model.columns))
    columns += [*MEANS, "count_correct", "cpu", "timed_trials", "note", "resolution"]
    columns += _accuracy(others) + _limits("resolution", *each("rmse", others))
    columns += ["prepare_seconds", "language"]
    if has_weak:
        weak = ["hit_rate", *each("rmse", names), *each("rcrb", names), *each("gap", names)]
        columns += each("weak", weak + _limits("hit_rate", *each("rmse", names)))
    columns += ["bound", "snr_reference", *each("bias", names), *each("rms_bias", names)]
    columns += _limits(*each("bias", names))
    for kind in ("rcrb", "weak_rcrb") if has_weak else ("rcrb",):
        for suffix in suffixes[1:]:
            columns += each(kind, names, suffix)
    return [*columns, "left_out", "repeated", "same_estimates", *_limits(*TIMES)]


def chance_columns(model: RadarModel) -> list[str]:
    return ["blind_hit_rate", *each("blind_rmse", model.names), "beats_blind"]


def _accuracy(names: list[str]) -> list[str]:
    return [
        column for kind in ("rmse", "rcrb", "gap", "paper_rmse") for column in each(kind, names)
    ]


def _limits(*columns: str) -> list[str]:
    return [f"{column}_{end}" for column in columns for end in ("low", "high")]


_OF_CELLS = ("radar", "estimator", "variant", "geometry", "weakest", "powers", "drawn", "row")
_OF_VERDICTS = ("verdict", "verdict_error", "verdict_loss")
_OF_FIGURES = (*with_limits("worst_gap"), *with_limits("milliseconds"), "place", "curve")


def check_column_names(model: RadarModel, users_suffixes: Sequence[str] = ()) -> None:
    """Two parameters such as x and x_low would both have a column rmse_x_low."""
    suffixes = ["", *(bound.suffix for bound in ALL_BOUNDS), *users_suffixes]
    for columns in (score_columns(model, suffixes), summary_columns(model, suffixes, True)):
        notes = [f"crb_note{suffix}" for suffix in suffixes]
        name, count = Counter(columns + notes).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"the results of {model.name} would have two columns {name}; rename a parameter."
            )


def reserved_names(model: RadarModel, users_suffixes: Sequence[str] = ()) -> set[str]:
    """The names that a user's axis or score cannot have, as some results have such a column."""
    suffixes = ["", *(bound.suffix for bound in ALL_BOUNDS), *users_suffixes]
    scores = score_columns(model, suffixes)
    names = {field.name for field in fields(FitResult)} - {"bounds"}
    names.update(column for bound in ALL_BOUNDS for column in bound.stored_columns)
    names.update(f"{column}{suffix}" for column in ("crb", "crb_note") for suffix in suffixes)
    names.update(scores, each("weak", scores), summary_columns(model, suffixes, has_weak=True))
    names.update(chance_columns(model), each("median_rcrb", model.names))
    names.update(AXIS_LABELS, _OF_CELLS, _OF_VERDICTS, _OF_FIGURES, [GROUP, TRUE_VALUES])
    return names
