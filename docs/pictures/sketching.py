"""What the drawings share: their colours, a blank sheet, arrows and boxes in perspective."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

# Each axis of the cube keeps its colour in every drawing.
SPACE, FREQUENCY, TIME = "#0072B2", "#D55E00", "#007A59"
INK, GREY, PALE = "#222222", "#666666", "#DDDDDD"
WIDTH = 7.0  # inches
DEPTH = np.array([0.55, 0.42])  # where one step into the page lands on it


def sheet(height: float) -> tuple[Figure, Axes]:
    """A figure, and invisible axes that cover it and are measured in inches."""
    figure = Figure((WIDTH, height))
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, height))
    page.set_axis_off()
    return figure, page


def write(
    page: Axes, at: ArrayLike, text: str, colour: str = INK, align: str = "left", **more: object
) -> None:
    x, y = np.asarray(at)
    page.text(x, y, text, {"size": 9, "va": "center"} | more, color=colour, ha=align)


def arrow(page: Axes, start: ArrayLike, end: ArrayLike, colour: str = INK) -> None:
    pen = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.1, "shrinkA": 0, "shrinkB": 0}
    page.annotate("", tuple(end), tuple(start), arrowprops=pen, zorder=2)


def tint(colour: str, strength: float) -> np.ndarray:
    """The colour mixed with white."""
    return 1 - strength * (1 - np.array(to_rgb(colour)))


def box(
    page: Axes, corner: ArrayLike, counts: Sequence[int], cell: float, colour: str = GREY
) -> np.ndarray:
    """A block of cells, `counts` across, up and deep. Returns its three edges as vectors."""
    edges = cell * np.array([[1, 0], [0, 1], DEPTH]) * np.array(counts)[:, None]
    front, top, side = (0, 1, 0, 0.1), (0, 2, edges[1], 0.2), (1, 2, edges[0], 0.32)
    for first, second, shift, shade in (front, top, side):
        start, a, b = np.add(corner, shift), edges[first], edges[second]
        outline = [start, start + a, start + a + b, start + b]
        page.add_patch(Polygon(outline, facecolor=tint(colour, shade), edgecolor="none"))
        for along, across, count in ((a, b, counts[first]), (b, a, counts[second])):
            for step in range(count + 1):
                end = start + along * step / count
                shade_of_line = colour if step in (0, count) else tint(colour, 0.55)
                page.plot(*np.c_[end, end + across], color=shade_of_line, linewidth=0.5, zorder=1)
    return edges
