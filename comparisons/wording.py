"""Lists of names and of sweep points, as a sentence gives them."""

import itertools
from collections.abc import Iterable, Mapping

import pandas as pd

_MOST_NAMED = 5  # a longer list hides the rest of its sentence
_MOST_RANGES = 3  # with more ranges than this, a sentence is harder to read than the figure
NUMBER = r"-?\d[\d.]*(?:e[+-]?\d+)?"  # as it stands in a message


def in_words(names: Iterable[str]) -> str:
    """Such as "a, b and c"; a long list ends in "and 4 more"."""
    words = list(names)
    if len(words) > _MOST_NAMED + 1:
        words[_MOST_NAMED:] = [f"{len(words) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of such as "total SNR"."""
    return text[0].upper() + text[1:]


def with_unit(value: float, unit: str) -> str:
    """Such as "2°" or "75 m"."""
    return f"{value:g} {unit}".replace(" °", "°").rstrip()


def at_points(chosen: pd.DataFrame, points: pd.DataFrame) -> str:
    """Such as " at -24 dB and from 0 to 20 dB", for the `chosen` ones among all the `points`.

    Both have a column for each swept axis. With no axis the text is "".
    """
    if not len(points.columns):
        return ""
    chosen = chosen[points.columns].drop_duplicates()
    points = points.drop_duplicates()
    if len(chosen) == len(points):
        return " at every sweep point"
    if phrases := _along_each_sweep(chosen, points):
        return f" {', and '.join(phrases)}"
    for axis in points:
        if points[axis].isin(chosen[axis]).sum() == len(chosen):  # the other axes play no part
            return f" {_along(chosen[axis], points[axis])}"
    if phrases := _along_each_curve(chosen, points):
        return f" {', and '.join(phrases)}"
    first = ", ".join(_values(axis, [chosen[axis].iloc[0]]) for axis in points)
    if len(chosen) == 1:
        return f" at {first}"
    return f" at {len(chosen)} of {len(points)} sweep points (the first: {first})"


def _along_each_sweep(chosen: pd.DataFrame, points: pd.DataFrame) -> list[str]:
    """For a study that varies one axis at a time, about a point that its sweeps share."""
    shared = points.mode().iloc[0]
    if points.ne(shared).sum(axis=1).max() > 1:
        return []
    phrases = []
    for axis in points:
        if chosen[axis].ne(shared[axis]).any():
            on_sweep = chosen.eq(shared).drop(columns=axis).all(axis=1)
            phrases.append(_along(chosen.loc[on_sweep, axis], points[axis]))
    return phrases


def _along_each_curve(chosen: pd.DataFrame, points: pd.DataFrame) -> list[str]:
    """For a grid of two axes: ranges of the longer one, at each value of the shorter."""
    if len(points.columns) != 2:
        return []
    shorter, longer = points.nunique().sort_values(kind="stable").index
    values: dict[str, list[float | str]] = {}
    for value, own in chosen.groupby(shorter):
        values.setdefault(_along(own[longer], points[longer]), []).append(value)
    if len(values) > _MOST_RANGES:
        return []
    return [f"{where} with {_values(shorter, own)}" for where, own in values.items()]


def _along(chosen: pd.Series, swept: pd.Series) -> str:
    """Values of one axis, in order. Three or more neighbouring numbers become a range."""
    axis = str(swept.name)
    phrases = []
    singles: list[float | str] = []
    for is_chosen, group in itertools.groupby(sorted(set(swept)), set(chosen).__contains__):
        run = list(group)
        if is_chosen and len(run) > 2 and not isinstance(run[0], str):
            if singles:
                phrases.append(f"at {_values(axis, singles)}")
                singles = []
            ends = f"{_value(run[0])} to {_value(run[-1])}"
            phrases.append(f"from {_on_axis(axis, ends)}")
        elif is_chosen:
            singles += run
    if singles:
        phrases.append(f"at {_values(axis, singles)}")
    return in_words(phrases)


def _value(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _values(axis: str, values: list[float | str]) -> str:
    return _on_axis(axis, in_words(map(_value, values)))


def _on_axis(axis: str, text: str) -> str:
    worded = {"snr_db": "{} dB", "n_targets": "Q = {}"}
    return worded.get(axis, axis + " = {}").format(text)


def on_radars(chosen: pd.DataFrame, summary: pd.DataFrame, axes: list[str]) -> str:
    """Some rows of a summary, such as "on U-Cube and C-Cube at -20 dB"."""
    radars: dict[str, list[str]] = {}
    for radar, own in chosen.groupby("radar", sort=False):
        points = at_points(own, summary.loc[summary["radar"] == radar, axes])
        radars.setdefault(points, []).append(radar)
    return in_words(f"on {in_words(names)}{points}" for points, names in radars.items())


def who_and_where(
    chosen: pd.DataFrame, summary: pd.DataFrame, axes: list[str], titles: Mapping[str, str]
) -> str:
    """Some rows of a summary, such as "ML and MUSIC on U-Cube at -24 dB; CCing on C-Cube"."""
    names: dict[tuple[str, str], list[str]] = {}
    for (radar, label), rows in chosen.groupby(["radar", "estimator"], sort=False):
        where = at_points(rows, summary.loc[summary["radar"] == radar, axes])
        names.setdefault((radar, where), []).append(titles[label])
    radars: dict[tuple[str, str], list[str]] = {}
    for (radar, where), own in names.items():
        radars.setdefault((in_words(own), where), []).append(radar)
    phrases = [f"{who} on {in_words(own)}{where}" for (who, where), own in radars.items()]
    if len(phrases) > _MOST_NAMED + 1:
        phrases[_MOST_NAMED:] = [f"and {len(phrases) - _MOST_NAMED} more, in summary.csv"]
    return "; ".join(phrases)
