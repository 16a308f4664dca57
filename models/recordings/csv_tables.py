"""The cells of a CSV file as people really save one, and the parameters that its headings name."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from ..columns import COORDINATES

_DEGREES = {"deg", "degree", "degrees", "°"}
_UNITS = {
    "elevation": _DEGREES,
    "azimuth": _DEGREES,
    "bearing": _DEGREES,
    "range": {"m", "metres", "meters"},
    "velocity": {"m/s", "mps", "m s"},
    "trial": {"no", "number", "index", "id", "#"},
}
_OTHER_NAMES = {"theta": "elevation", "θ": "elevation", "phi": "azimuth", "φ": "azimuth"}
_OTHER_NAMES |= {"doa": "bearing", "run": "trial", "frame": "trial", "trials": "trial"}
_BLANK = {"", "nan", "na", "n/a", "-", "–"}


def column_name(heading: str) -> str:
    """The parameter that a heading such as 'Range (m)' names, or else the heading itself."""
    name, _, unit = " ".join(re.sub(r"[_()\[\]]", " ", heading.casefold()).split()).partition(" ")
    name = _OTHER_NAMES.get(name, name)
    if name + unit in ("ux", "uz"):
        return f"u_{(name + unit)[1]}"
    return name if name in _UNITS and unit in {"", *_UNITS[name]} else heading


def read_number(cell: str, delimiter: str) -> float:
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


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #DIV/0! is a bad value, and must not pass for one."""
    return bool(re.match(r"[#%](\s|$)", cells[0]))


def is_units(cells: list[str], columns: list[str]) -> bool:
    units = [
        (name, cell) for name, cell in zip(columns, cells, strict=False) if name in COORDINATES
    ]
    return all(column_name(f"{name} {cell.strip('- ')}") == name for name, cell in units)


def splittings(text: str) -> Iterator[tuple[str, list[tuple[int, list[str]]]]]:
    """Each possible delimiter, with the numbered rows that it gives."""
    for delimiter in ";\t,| ":
        reader = csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True)
        yield delimiter, [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
