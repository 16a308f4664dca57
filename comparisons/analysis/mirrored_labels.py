"""Noticing labels that are measured another way: mirrored, or from another axis."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...estimators.listing import estimator_title
from ...models import Radar
from ...models.columns import COORDINATES
from ...models.coordinates import UNITS, all_coordinates
from .matching import wrapped
from .wording import in_words

_MOST_TRIALS = 500
_BETTER = 3  # times; and the usual error must be past the tolerance as the labels stand
_SIGN = (
    " If the samples are an FMCW beat signal, or I and Q are swapped, set conjugate in [reading]."
)

# For each parameter: what its labels look like, what to write for one, and that as a function.
Change = tuple[str, str, Callable[[np.ndarray, Radar], np.ndarray]]
_MIRRORED: Change = ("mirrored", "-label", lambda label, _: -label)
_SHIFTED: list[Change] = [
    ("shifted by 90°", "label - 90", lambda label, _: label - 90),
    ("shifted by 90°", "label + 90", lambda label, _: label + 90),
    ("mirrored and shifted by 90°", "90 - label", lambda label, _: 90 - label),
    ("mirrored and shifted by 90°", "-90 - label", lambda label, _: -90 - label),
]
_CHANGES: dict[str, list[Change]] = {
    "bearing": [_MIRRORED, *_SHIFTED],
    "elevation": [_SHIFTED[2]],
    "azimuth": [
        _MIRRORED,
        *_SHIFTED,
        ("mirrored", "180 - label", lambda label, _: 180 - label),
        ("mirrored through the normal", "label + 180", lambda label, _: label + 180),
    ],
    "range": [
        ("mirrored", "the unambiguous range less the label", lambda r, radar: radar.max_range - r),
        ("doubled, as a one-way path is", "label / 2", lambda label, _: label / 2),
    ],
    "velocity": [_MIRRORED],
}


def convention_notes(radar: Radar, trials: pd.DataFrame, tolerances: np.ndarray) -> list[str]:
    """`trials` are those on one radar, with their `labels`. If only a few of the estimators
    disagree with the labels, it is they that are named.
    """
    notes, fitted = (
        [],
        dict(list(trials[trials["n_estimated"] > 0].groupby("estimator", sort=False))),
    )
    for name, changes in _CHANGES.items():
        tolerance, votes, agreeing = tolerances[COORDINATES.index(name)], dict[int, list[str]](), 0
        for label, rows in fitted.items():
            pairs = _labels_and_estimates(radar, rows.iloc[:: 1 + len(rows) // _MOST_TRIALS], name)
            if not pairs:
                continue
            as_given = _usual_error(name, pairs, lambda values, _: values, radar)
            changed = [_usual_error(name, pairs, change, radar) for *_, change in changes]
            if as_given > max(tolerance, _BETTER * min(changed)):
                votes.setdefault(int(np.argmin(changed)), []).append(label)
            else:
                agreeing += as_given <= tolerance
        for place, labels in votes.items():
            look, formula, _ = changes[place]
            if agreeing:
                notes.append(
                    f"The {name} from {in_words(map(estimator_title, labels))} looks {look}: it "
                    f"fits {formula} far better than the label, which other estimators fit."
                )
            else:
                notes.append(
                    f"The labels of {name} look {look}: the estimates fit {formula} far better. "
                    "Correct the table and run it again, which needs no new fits."
                    + (_SIGN if look.startswith("mirrored") and "90" not in look else "")
                )
    behind = (
        abs(wrapped(np.array(own.get("bearing", [0]), float), np.array(360))) > 90
        for own in trials["labels"]
    )
    if any(flags.any() for flags in behind):
        notes.append(
            f"Some bearings are labelled beyond ±90{UNITS['bearing']}, behind the array, and are "
            "scored at their mirror image in front. A bearing is from broadside; one from the "
            "array's axis is shifted by 90°."
        )
    return notes


def _labels_and_estimates(
    radar: Radar, rows: pd.DataFrame, name: str
) -> list[tuple[np.ndarray, np.ndarray]]:
    pairs = []
    for labels, targets, cosines in zip(
        rows["labels"], rows["estimates"], rows["cosines"], strict=True
    ):
        given = np.array(labels.get(name, []), float)
        found = all_coordinates(radar, targets.reshape(-1, 4), cosines.reshape(-1, 2))
        found = found[:, COORDINATES.index(name)]
        if np.isfinite(given).any() and np.isfinite(found).any():
            pairs.append((given[np.isfinite(given)], found[np.isfinite(found)]))
    return pairs


def _usual_error(
    name: str,
    pairs: list[tuple[np.ndarray, np.ndarray]],
    change: Callable[[np.ndarray, Radar], np.ndarray],
    radar: Radar,
) -> float:
    """The upper quartile of each label's distance to its nearest estimate.

    Not the median, as labels near zero fit their own mirror images.
    """
    period = np.array(360 if UNITS[name] == "°" else 0)
    gaps = (wrapped(change(given, radar)[:, None] - found, period) for given, found in pairs)
    return float(np.quantile(np.concatenate([np.abs(gap).min(axis=1) for gap in gaps]), 0.75))
