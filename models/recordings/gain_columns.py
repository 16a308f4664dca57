"""A table of calibration gains, whose columns mean what their headings say."""

import re

import numpy as np

from ..inputs.errors import InputError

# What a column holds, by a word in its heading. The first that matches counts.
_KINDS = {
    "real": "re|real|i",
    "imaginary": "im|imag|imaginary|q",
    "degrees": "deg|degrees?|°",
    "radians": "rad|radians?",
    "angle": "phases?|angles?|arg",
    "decibels": "db",
    "gain": "gains?|mag|magnitudes?|abs|amp|amplitudes?|complex",
    "channel": "channels?|ch|sensors?|antennas?|elements?|rx|index|no|number|id",
}
_ADVICE = (
    "head them real and imag; or gain (or gain_db) and phase_deg (or phase_rad). A column headed "
    "channel may number the rows"
)


def from_columns(heading: str, table: np.ndarray, channels: int) -> np.ndarray:
    """The gains in `table`, which stands under the line `heading`; that may be a title, or ""."""
    headings = _split(heading.lstrip("#% "))
    kinds = list(map(_kind, headings))
    if len(table) != channels or len(kinds) != table.shape[1]:  # a title, or gains along a row
        if re.search(r"(?i)phase|angle|deg|\brad\b|\bdb\b|\bmag|\babs|ampl", heading):
            raise InputError(f"give a row for each of the {channels} channels, and {_ADVICE}.")
        return _unnamed(table, channels)
    if kinds == [None] or (heading[0] in "#%" and not all(kinds)):
        return _unnamed(table, channels)
    columns = dict(zip(kinds, table.T, strict=True))
    if "angle" in columns:
        name = headings[kinds.index("angle")]
        raise InputError(f"is the column '{name}' in degrees or radians? Say so: {_ADVICE}.")
    numbers = columns.pop("channel", np.arange(channels)).real
    is_polar = len(columns.keys() - {"degrees", "radians"}) <= 1 and _one_angle_at_most(columns)
    is_known = columns.keys() == {"real", "imaginary"} or (
        is_polar and columns and columns.keys() <= {"gain", "decibels", "degrees", "radians"}
    )
    if not is_known or len(set(kinds)) < len(kinds):
        raise InputError(f"the columns {', '.join(headings)} are not understood; {_ADVICE}.")
    if len(set(numbers)) < channels:
        raise InputError("a channel's number is repeated; give each one row.")
    gains = columns.get("real", columns.get("gain", 1)) + 1j * columns.get("imaginary", 0)
    angles = columns.get("radians", 0) + columns.get("degrees", 0) * np.pi / 180
    gains = gains * 10 ** (columns.get("decibels", 0) / 20) * np.exp(1j * angles)
    return gains[np.argsort(numbers)]


def _one_angle_at_most(columns: dict[str | None, np.ndarray]) -> bool:
    return not columns.keys() >= {"degrees", "radians"}


def _split(heading: str) -> list[str]:
    """With spaces between the headings, a unit in brackets still belongs to the one before it."""
    separator = r"[,;\t|]" if re.search(r"[,;\t|]", heading) else r"\s+(?![(\[])"
    return [name.strip("\"' ") for name in re.split(separator, heading) if name.strip("\"' ")]


def _kind(heading: str) -> str | None:
    words = re.findall(r"°|[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z]|dB)", " ", heading).casefold())
    matching = (k for k, names in _KINDS.items() if any(re.fullmatch(names, w) for w in words))
    return next(matching, None)


def _unnamed(table: np.ndarray, channels: int) -> np.ndarray:
    """Two real columns are the real and imaginary parts, unless the first counts the channels."""
    if table.shape != (channels, 2) or table.imag.any():
        return table
    first = table[:, 0].real
    if channels > 2 and first[0] in (0, 1) and np.all(np.diff(first) == 1):
        raise InputError(f"its first column counts the channels; leave it out, or {_ADVICE}.")
    return table @ [1, 1j]
