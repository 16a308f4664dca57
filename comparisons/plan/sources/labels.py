"""The table of a study's recordings: each file, its true targets, and its other columns."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....models import InputError, Radar
from ....models.columns import COORDINATES
from ....models.coordinates import UNITS
from ....models.inputs.text_files import read_text
from ....models.recordings.axes import parse_selection
from ....models.scene import MAX_TARGETS
from ..csv_tables import column_name, is_comment, is_units, read_number, splittings

MAX_ROWS = 100_000

Labels = dict[str, list[float]]  # a value for each target, by name; NaN where there is none

_FILE = re.compile(r"files?|file ?name|(file ?)?path|recording")
_FRAME = re.compile(r"frames?|frame (no|number|index)")
_OTHER_NAMES = {"aoa": "bearing", "angle": "bearing", "distance": "range", "speed": "velocity"}
_OTHER_NAMES |= {"az": "azimuth", "el": "elevation"}
_LIMITS = {"elevation": (0, 90), "azimuth": (-360, 360), "bearing": (-360, 360)}
_LIMITS |= {"range": (0, 10**12), "velocity": (-(10**9), 10**9), "u_x": (-1, 1), "u_z": (-1, 1)}


@dataclass
class Labelled:
    """The rows that name the same frames of one file. `others` has each column's distinct texts."""

    name: str
    path: Path
    frames: slice | None
    line: int
    labels: Labels = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)

    @property
    def n_targets(self) -> int:
        return len(next(iter(self.labels.values())))


class LabelTable:
    """`labelled` gives the heading of each true value that the radars can be scored on.

    A parameter that none of them measures is just another column.
    """

    def __init__(self, path: Path, radars: list[Radar]) -> None:
        self.path, self.notes = path, list[str]()
        self.delimiter, self.headings, rows = _table(read_text(path))
        self._file, self._frame = (self._only_column(kind) for kind in (_FILE, _FRAME))
        self.labelled = self._labelled_columns(radars)
        names = [
            next((n for n, h in self.labelled.items() if h == own), "") for own in self.headings
        ]
        if rows and not _cells(self.headings, *rows[0])[self._file] and is_units(rows[0][1], names):
            rows = rows[1:]
        entries: dict[tuple[Path, str], Labelled] = {}
        for line, cells in rows:
            self._add(entries, line, _cells(self.headings, line, cells))
        if not entries:
            raise InputError("it lists no file; add a row for each target below the header.")
        self.entries = list(entries.values())

    @property
    def other_headings(self) -> list[str]:
        own = (self._file, self._frame, "", *self.labelled.values())
        return [heading for heading in self.headings if heading not in own]

    def _only_column(self, kind: re.Pattern[str]) -> str:
        return next((heading for heading in self.headings if kind.fullmatch(_words(heading))), "")

    def _labelled_columns(self, radars: list[Radar]) -> dict[str, str]:
        seen = np.any([radar.observed_phases for radar in radars], axis=0)
        wanted = {"range": seen[2], "velocity": seen[3], "u_x": seen[0], "u_z": seen[1]}
        found: dict[str, str] = {}
        for heading in self.headings:
            if (name := _parameter(heading)) in COORDINATES and wanted.get(name, seen[:2].any()):
                if name in found:
                    raise InputError(f"{found[name]} and {heading} are both the {name}; keep one.")
                found[name] = heading
        for heading in self.headings:
            name = _parameter(_words(heading).partition(" ")[0])
            is_open = name in COORDINATES[:5] and wanted.get(name, seen[:2].any())
            if (
                is_open
                and name not in found
                and re.search(r"(?i)[(\[]|_(rad|k?m|cm|mm|kmh)", heading)
            ):
                unit = "degrees" if UNITS[name] == "°" else UNITS[name]
                raise InputError(f"give {heading} in {unit}, under the heading {name}.")
        angles = found.keys() & {"elevation", "azimuth"}
        directions = found.keys() - {"range", "velocity"}
        on_lines = all(radar.line_phase is not None for radar in radars)
        if on_lines and len(angles) == 1 and directions == angles:
            found["bearing"] = found.pop(*angles)
            self.notes.append(
                f"The labels' {found['bearing']} is taken as the bearing, from broadside."
            )
        elif len(angles) == 2 or ("bearing" in found and "u_z" not in found):
            found = {name: heading for name, heading in found.items() if name[:2] != "u_"}
            found = {k: v for k, v in found.items() if k != "bearing" or len(angles) < 2}
        elif directions == {"u_z"} and not on_lines:
            raise InputError("u_z alone has no tolerance for a hit; give u_x too, or the angles.")
        if not found:
            names = [
                name
                for name in ("bearing", "range", "velocity")
                if wanted.get(name, seen[:2].any())
            ]
            angles_too = "" if on_lines or not seen[:2].any() else "elevation, azimuth, "
            raise InputError(
                f"none of its columns is a true value that the radar measures; head one of them "
                f"{angles_too}{' or '.join(names)}."
            )
        return found

    def _add(
        self, entries: dict[tuple[Path, str], Labelled], line: int, row: dict[str, str]
    ) -> None:
        name, frames = row[self._file], self._frames(line, row[self._frame] if self._frame else "")
        if not name:
            raise InputError(f"line {line} names no file; repeat the name for each of its targets.")
        path = self.path.parent / name
        path = path if path.exists() else self.path.parent / name.replace("\\", "/")
        entry = entries.setdefault(
            (path.resolve(), str(frames)), Labelled(name, path, frames, line)
        )
        values = {
            key: self._value(line, key, row[heading]) for key, heading in self.labelled.items()
        }
        if np.isnan(list(values.values())).all():
            raise InputError(f"line {line} has no true value; fill one in, or remove the line.")
        earlier = np.transpose(list(entry.labels.values()))
        if any(np.array_equal(target, list(values.values()), equal_nan=True) for target in earlier):
            raise InputError(f"line {line} repeats a target of {name}; keep one of the two lines.")
        if len(earlier) == MAX_TARGETS:
            raise InputError(
                f"{name} passes the limit of {MAX_TARGETS} targets; add a frame column."
            )
        for key, value in values.items():
            entry.labels.setdefault(key, []).append(value)
        for heading, text in row.items():
            if text and text not in entry.others.setdefault(heading, []):
                entry.others[heading].append(text)

    def _value(self, line: int, name: str, cell: str) -> float:
        try:
            value = read_number(cell.removesuffix(UNITS[name]), self.delimiter)
        except ValueError as error:
            raise InputError(f"line {line}: the {name} {cell!r:.40} {error}.") from None
        low, high = _LIMITS[name]
        if value < low or value > high:
            convention = (
                " Ours is the angle from the array's normal, so labels from the horizon are "
                "shifted by 90°. Those of a radar board give u_x = cos(el) sin(az), u_z = sin(el)."
            )
            raise InputError(
                f"line {line}: the {name} must be from {low:g} to {high:g}, not {value:g}."
                + (convention if name == "elevation" else "")
            )
        return value

    def _frames(self, line: int, cell: str) -> slice | None:
        if not cell:
            return None
        try:  # a table with blanks in this column is often saved with 3.0 for 3
            (frames,) = parse_selection(f"frame={re.sub(r'[.,]0+$', '', cell)}").values()
        except ValueError:
            raise InputError(
                f"line {line}: write the frame as in 3 or 1:50, counting from 1, not {cell!r:.40}."
            ) from None
        return frames


def _words(heading: str) -> str:
    return " ".join(re.sub(r"[_()\[\]]", " ", heading.casefold()).split())


def _parameter(heading: str) -> str:
    """Such as "bearing" for "True AoA (deg)"."""
    words = [word for word in _words(heading).split() if word not in ("true", "truth")]
    return column_name(" ".join([_OTHER_NAMES.get(word, word) for word in words[:1]] + words[1:]))


def _cells(headings: list[str], line: int, cells: list[str]) -> dict[str, str]:
    if "".join(cells[len(headings) :]).strip():
        raise InputError(f"line {line} has more values than the header; check its commas.")
    texts = [cell.strip() for cell in cells] + [""] * len(headings)
    return dict(zip(headings, texts, strict=False))


def _table(text: str) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, the headings and the numbered rows, below any title."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"it passes the limit of {MAX_ROWS:,} lines; split it.")
    try:
        for delimiter, rows in splittings(text):
            for place, (_, cells) in enumerate(rows[:50]):
                headings = [cell.lstrip("#% ").strip() for cell in cells]
                if len(cells) > 1 and any(_FILE.fullmatch(_words(name)) for name in headings):
                    if delimiter == " " and not any(_parameter(h) in COORDINATES for h in headings):
                        continue  # a title with the word "file" in it
                    if repeated := [name for name in headings if name and headings.count(name) > 1]:
                        raise InputError(f"two columns are called {repeated[0]}; keep one.")
                    return (
                        delimiter,
                        headings,
                        [r for r in rows[place + 1 :] if not is_comment(r[1])],
                    )
    except csv.Error as error:
        raise InputError(f"it is not a CSV file ({error}).") from None
    raise InputError(
        "no header names the columns; add one such as file,bearing above a row for each target."
    )
