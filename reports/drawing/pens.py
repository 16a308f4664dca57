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
_MARKERS = "os^DvPX<>ph*"
BOUND_STYLE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
# For a study's bounds in their order. Each differs from the others in both dashes and shade.
BOUND_STYLES = [
    BOUND_STYLE,
    BOUND_STYLE | {"color": "#555555", "linestyle": ":", "linewidth": 1.2},
    BOUND_STYLE | {"color": "#888888", "linestyle": "-."},
    BOUND_STYLE | {"color": "#333333", "linestyle": (0, (7, 1.5, 1, 1.5, 1, 1.5))},
    BOUND_STYLE | {"color": "#aaaaaa", "linestyle": "-"},
    BOUND_STYLE | {"color": "#666666", "linestyle": (0, (9, 3))},
    BOUND_STYLE | {"color": "#222222", "linestyle": (0, (1, 4)), "linewidth": 1.4},
    BOUND_STYLE | {"color": "#999999", "linestyle": (0, (3, 1, 3, 4))},
]

Pen = dict[str, Any]  # the keywords of a matplotlib line


def curve_styles(labels: Sequence[str], fixed: Sequence[str] = ()) -> dict[str, Pen]:
    """A colour and marker for each label. Those in `fixed` keep theirs in every report."""
    taken = {fixed.index(label) for label in labels if label in fixed}
    taken |= {place % len(COLOURS) for place in taken}  # nor should a colour be used twice
    free = (place for place in itertools.count() if place not in taken)
    places = {label: fixed.index(label) if label in fixed else next(free) for label in labels}
    return {
        label: {
            "color": COLOURS[place % len(COLOURS)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "linestyle": ("-", ":", "-.")[place // len(COLOURS) % 3],
        }
        for label, place in places.items()
    }
