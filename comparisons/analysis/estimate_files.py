"""Scoring a CSV of estimates made by another program, as people really save one."""

import csv
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...models import CopulseWarning, InputError, load_truth
from ...models.inputs.text_files import read_text
from ...models.inputs.validation import located
from ...models.radar import PARAMETERS
from ...models.scene import MAX_TARGETS
from ..plan.study import Tolerances
from .scoring import match, scores, tolerance_notes

_MAX_ROWS = 16 * MAX_TARGETS
_UNITS = ({"deg", "degree", "degrees", "°"},) * 2 + (
    {"m", "metres", "meters"},
    {"m/s", "mps", "m s"},
)
_OTHER_NAMES = {"theta": "elevation", "θ": "elevation", "phi": "azimuth", "φ": "azimuth"}
_BLANK = {"", "nan", "na", "n/a", "-", "–"}


def _column(heading: str) -> str:
    """The parameter that a heading such as 'Range (m)' names, or else the heading itself."""
    name, _, unit = " ".join(re.sub(r"[_()\[\]]", " ", heading.casefold()).split()).partition(" ")
    name = _OTHER_NAMES.get(name, name)
    return name if name in PARAMETERS and unit in {"", *_UNITS[PARAMETERS.index(name)]} else heading


def _number(cell: str, delimiter: str) -> float:
    text = "".join(cell.split()).replace("−", "-").lstrip("'")
    if text.casefold() in _BLANK:
        return np.nan
    if "," in text and "." in text:  # the first of the two groups the thousands
        text = text.replace(min(",.", key=text.index), "")
    elif delimiter != ";" and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError("could be thousands or decimals; write it with a decimal point")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None


def _is_numbers(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[-+−\d.,eE\s]+|\s*(?i:nan)\s*", cell) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #DIV/0! is a bad value, and must not pass for one."""
    return bool(re.match(r"[#%](\s|$)", cells[0]))


def _is_units(cells: list[str], columns: list[str]) -> bool:
    units = [(name, cell) for name, cell in zip(columns, cells, strict=False) if name in PARAMETERS]
    return all(_column(f"{name} {cell.strip('- ')}") == name for name, cell in units)


def _splittings(text: str) -> Iterator[tuple[str, list[tuple[int, list[str]]]]]:
    """Each possible delimiter, with the numbered rows that it gives."""
    for delimiter in ";\t,| ":
        reader = csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True)
        yield delimiter, [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]


def _is_title(cells: list[str]) -> bool:
    """A row with any number in a cell of its own is data, however bad, and must not be dropped."""
    numeric = any(_is_numbers([cell]) for cell in cells if cell.strip())
    return not numeric and not re.search("(?i)range|velocity", "".join(cells))


def _table(text: str, needed: list[str]) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, the columns and the numbered rows, below any title."""
    for delimiter, rows in _splittings(text):
        for place, (_, cells) in enumerate(rows[:50]):
            columns = [_column(cell.lstrip("#% ")) for cell in cells]
            if set(columns) >= set(needed):
                return delimiter, columns, rows[place + 1 :]
    # MATLAB's writematrix gives four columns and no header.
    for delimiter, rows in _splittings(text):
        if rows and _is_title(rows[0][1]):
            rows = rows[1:]
        rows = [row for row in rows if not _is_comment(row[1])]
        if rows and all(len(cells) == 4 and _is_numbers(cells) for _, cells in rows):
            return delimiter, list(PARAMETERS), rows
    raise InputError(
        f"no header names the columns {', '.join(needed)}; add one above a row of real numbers for "
        "each target, in degrees, "
        "metres and m/s."
    )


def read_estimates(path: Path, observed: np.ndarray) -> np.ndarray:
    """Rows of the four parameters. Those that are not `observed` may be absent or blank."""
    text, needed = read_text(path), np.compress(observed, PARAMETERS).tolist()
    with located(path):
        if text.count("\n") > _MAX_ROWS:
            raise InputError(
                f"it passes the limit of {_MAX_ROWS} lines; give one scene's estimates."
            )
        try:
            delimiter, columns, rows = _table(text, needed)
        except csv.Error as error:
            raise InputError(f"it is not a CSV file ({error}).") from None
        if repeated := [name for name in needed if columns.count(name) > 1]:
            raise InputError(f"two columns are called {repeated[0]}; keep one.")
        rows = [row for row in rows if not _is_comment(row[1])]
        if rows and _is_units(rows[0][1], columns):
            rows = rows[1:]
        estimates = np.full((len(rows), 4), np.nan)
        for estimate, (line, cells) in zip(estimates, rows, strict=True):
            if "".join(cells[len(columns) :]).strip():
                raise InputError(f"line {line} has more values than the header; check its commas.")
            for name in needed:
                cell = dict(zip(columns, cells, strict=False)).get(name, "")
                try:
                    value = estimate[PARAMETERS.index(name)] = _number(cell, delimiter)
                    if not np.isfinite(value):
                        raise ValueError("is missing or not finite; fill it in or remove the line")
                except ValueError as error:
                    raise InputError(f"line {line}: the {name} {cell!r:.40} {error}.") from None
    return estimates


def score_file(
    estimates: str | Path, truth: str | Path, **tolerances: float
) -> tuple[dict[str, float], pd.DataFrame]:
    """Score a CSV of estimates against a file from `copulse simulate`, as a study would.

    Returns the scores, and a frame with each true target and its errors. Keywords such as
    `range=10` replace the default tolerances.
    """
    radar, scene = load_truth(truth)
    limits = np.array(list(Tolerances.parse(tolerances).model_dump().values()))
    for note in tolerance_notes(radar, limits):
        warnings.warn(note, CopulseWarning, stacklevel=2)
    arguments = (
        radar,
        scene.targets[None],
        read_estimates(Path(estimates), radar.observed)[None],
        limits,
    )
    totals = {name: values.item() for name, values in scores(*arguments).items()}
    totals |= {f"rmse_{name}": totals.pop(f"mse_{name}") ** 0.5 for name in PARAMETERS}
    matches = match(*arguments)
    errors = pd.DataFrame(matches.errors[0], matches.targets[0], PARAMETERS).add_suffix("_error")
    targets = pd.DataFrame(scene.targets, columns=PARAMETERS).join(errors)
    return totals, targets.assign(hit=targets.index.isin(matches.targets[matches.hits]))
