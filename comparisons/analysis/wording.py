"""Lists of names and of sweep points, as a sentence gives them."""

from collections.abc import Iterable

import pandas as pd

from ...estimators.listing import estimator_title

_MOST_NAMED = 5


def in_words(names: Iterable[str]) -> str:
    """Such as "a, b and c"; a long list ends in "and 4 more"."""
    words = list(names)
    if len(words) > _MOST_NAMED + 1:
        words[_MOST_NAMED:] = [f"{len(words) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def at_points(chosen: pd.DataFrame, points: pd.DataFrame) -> str:
    """Such as " at -24 and -21 dB". Both have a column for each swept axis; with none, it is ""."""
    if not len(points.columns):
        return ""
    chosen, points = chosen[points.columns].drop_duplicates(), points.drop_duplicates()
    if len(chosen) == len(points):
        return " at every sweep point"
    for axis in points:
        if points[axis].isin(chosen[axis]).sum() == len(chosen):  # the other axes play no part
            return f" at {_values(axis, sorted(set(chosen[axis])))}"
    first = ", ".join(_values(axis, [chosen[axis].iloc[0]]) for axis in points)
    if len(chosen) == 1:
        return f" at {first}"
    return f" at {len(chosen)} of {len(points)} sweep points (the first: {first})"


def _value(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _values(axis: str, values: list[float | str]) -> str:
    listed = in_words(map(_value, values))
    worded = {"snr_db": "{} dB", "n_targets": "Q = {}"}
    return worded.get(axis, axis + " = {}").format(listed)


def who_and_where(chosen: pd.DataFrame, summary: pd.DataFrame, axes: list[str]) -> str:
    """Some rows of a summary, such as "ML and MUSIC on U-Cube at -24 dB; CCing on C-Cube"."""
    names: dict[tuple[str, str], list[str]] = {}
    for (radar, label), rows in chosen.groupby(["radar", "estimator"], sort=False):
        where = at_points(rows, summary.loc[summary["radar"] == radar, axes])
        names.setdefault((radar, where), []).append(estimator_title(label))
    radars: dict[tuple[str, str], list[str]] = {}
    for (radar, where), own in names.items():
        radars.setdefault((in_words(own), where), []).append(radar)
    phrases = [f"{who} on {in_words(own)}{where}" for (who, where), own in radars.items()]
    if len(phrases) > _MOST_NAMED + 1:
        phrases[_MOST_NAMED:] = [f"and {len(phrases) - _MOST_NAMED} more, in summary.csv"]
    return "; ".join(phrases)
