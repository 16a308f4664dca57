"""The colours, markers and dashes of curves."""

import itertools
from collections.abc import Sequence
from typing import Any

# Okabe and Ito's colours, without the yellow and the black that the bound uses; then Tol's.
COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#777777",
    "#AA4499",
)
# There are 12 colours, 13 markers and 5 dashes. As these numbers are co-prime, no two of the first
# 156 curves share colour and marker, and no two of the first 65 share marker and dashes.
_MARKERS = "os^DvPX<>*+xd"
DASHES = ("-", (0, (6, 1.5)), "-.", (0, (2.2, 1.2)), (0, (5, 1.2, 1, 1.2, 1, 1.2)))
BOUND_STYLE: dict[str, Any] = {"color": "black", "linestyle": "--"}
# For a study's bounds in their order. Each differs from the others in both dashes and shade.
BOUND_STYLES = [
    BOUND_STYLE,
    BOUND_STYLE | {"color": "#555555", "linestyle": ":"},
    BOUND_STYLE | {"color": "#888888", "linestyle": "-."},
    BOUND_STYLE | {"color": "#333333", "linestyle": (0, (7, 1.5, 1, 1.5, 1, 1.5))},
    BOUND_STYLE | {"color": "#aaaaaa", "linestyle": "-"},
    BOUND_STYLE | {"color": "#666666", "linestyle": (0, (9, 3))},
    BOUND_STYLE | {"color": "#222222", "linestyle": (0, (1.5, 4))},
    BOUND_STYLE | {"color": "#999999", "linestyle": (0, (3, 1, 3, 4))},
]

_MARKER_SPACING = 0.2  # of a panel's diagonal

Pen = dict[str, Any]  # the keywords of a matplotlib line


def curve_styles(labels: Sequence[str], usual: Sequence[str] = ()) -> dict[str, Pen]:
    """A colour, a marker and dashes for each label.

    A label in `usual` has the same pen in every report, unless one before it there has its colour.
    """
    places: dict[str, int] = {}
    for place, label in enumerate(usual):
        if label in labels and place % len(COLOURS) not in places.values():
            places[label] = place % len(COLOURS)
    taken = set(places.values())
    free = (place for place in itertools.count() if place not in taken)
    return {label: _pen(places[label] if label in places else next(free)) for label in labels}


def _pen(place: int) -> Pen:
    return {
        "color": COLOURS[place % len(COLOURS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "linestyle": DASHES[place % len(DASHES)],
    }


def solid(pens: dict[str, Pen]) -> dict[str, Pen]:
    """For curves that each have a dashed bound in their own colour."""
    return {label: pen | {"linestyle": "-"} for label, pen in pens.items()}


def as_points(pen: Pen) -> Pen:
    """Without a line, and so with a marker even if the style has removed it."""
    marker = "o" if pen["marker"] == "none" else pen["marker"]
    return pen | {"linestyle": "none", "marker": marker}


def spaced_markers(place: int, count: int) -> Pen:
    """For one of `count` dense curves: a few markers, at other places than the other curves'."""
    return {"markevery": (_MARKER_SPACING * (place + 1) / count, _MARKER_SPACING)}


def open_markers(pens: dict[str, Pen]) -> dict[str, Pen]:
    """What marks each curve's own bound: its colour and, for greyscale, its marker left open."""
    return {
        label: {key: pen[key] for key in ("color", "marker", "label") if key in pen}
        | {"fillstyle": "none", "markeredgewidth": 0.5}
        for label, pen in pens.items()
    }
