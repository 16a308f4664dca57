"""A grid of axes under a legend. Sizes are set in inches, so text never shrinks or collides."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .canvas import NotebookFigure
from .pens import Pen
from .scales import WholeTicks
from .style import DEFAULT_STYLE, WIDTHS, Math, Style, as_drawn

_LETTERS_PER_INCH = 15.5  # at the base font size
_LINE = 0.13  # inches


def panels(
    titles: Sequence[str],
    x_label: str,
    y_label: str,
    legend: dict[str, Pen],
    *,
    columns: int = 2,
    wide: bool = False,
    shared: bool = True,
    room_below: float = 0.0,
    style: Style = DEFAULT_STYLE,
) -> tuple[Figure, list[Axes]]:
    """The labels and the legend belong to the axes, so matplotlib's usual calls replace them."""
    # The layout is worked out at the base font size, and then scaled as a whole.
    width = (style.width or WIDTHS["page" if wide else "column"]) / style.scale
    columns = max(1, min(columns, len(titles), int(width / 1.25)))
    rows, across = math.ceil(len(titles) / columns), int(width * _LETTERS_PER_INCH)
    panel_height = _panel_height(rows, columns, width)
    titles = [_wrapped(title, (across - 8) // columns) for title in titles]
    labels = [_wrapped(label, across - 6, 2) for label in legend]
    x_label = _wrapped(x_label, (across - 6) // columns, 2)
    y_label = _wrapped(y_label, int(18 * panel_height), 2)
    per_line = _legend_columns(labels, width)
    legend_lines = math.ceil(len(labels) / per_line) + sum(label.count("\n") for label in labels)

    title_room = 0.06 + _LINE * (1 + max(title.count("\n") for title in titles))
    top = 0.08 + 0.135 * legend_lines + title_room
    bottom = 0.36 + _LINE * x_label.count("\n") + room_below
    left = 0.58 + _LINE * y_label.count("\n")
    gap_down, gap_across = title_room + (0.05 if shared else 0.35), 0.12 if shared else 0.54
    panel_width = max(width - left - 0.1 - gap_across * (columns - 1), 0.1) / columns
    height = top + bottom + rows * panel_height + (rows - 1) * gap_down
    layout = {
        "left": min(left / width, 0.7),
        "right": 1 - 0.1 / width,
        "top": 1 - top / height,
        "bottom": bottom / height,
        "wspace": gap_across / panel_width,
        "hspace": gap_down / panel_height,
    }
    figure = NotebookFigure((width * style.scale, height * style.scale))
    grid = figure.subplots(
        rows, columns, sharex=shared, sharey=shared, squeeze=False, gridspec_kw=layout
    )
    axes = list(grid.flat)[: len(titles)]
    for spare in grid.flat[len(titles) :]:
        spare.remove()
    _label(axes, columns, titles, x_label, y_label, style)
    if legend:
        _legend(axes[0], labels, list(legend.values()), per_line, style)
    return figure, axes


def _panel_height(rows: int, columns: int, width: float) -> float:
    if rows * columns == 1:
        return float(np.clip(0.58 * width, 1.4, 3.2))
    return 1.55 if rows == 1 else 1.15


def _wrapped(text: str, width: int, lines: int = 3) -> str:
    if isinstance(text, Math):
        return text
    return as_drawn(textwrap.fill(text, max(width, 8), max_lines=lines, placeholder="…"))


def _legend_columns(labels: list[str], width: float) -> int:
    """The most that fit, counted in letters; matplotlib fills a legend column by column."""
    for count in range(len(labels), 1, -1):
        letters = sum(max(map(len, column)) + 6 for column in np.array_split(labels, count))
        if letters <= 17.5 * width:
            return count
    return 1


def _label(
    axes: list[Axes], columns: int, titles: list[str], x_label: str, y_label: str, style: Style
) -> None:
    for place, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        panel.set_title(title, y=1.0, fontsize=style.font_size)
        panel.tick_params(labelsize=7 * style.scale)
        panel.xaxis.set_major_formatter(WholeTicks())
        lowest = place + columns >= len(axes)
        panel.set_xlabel(x_label if lowest else "", fontsize=style.font_size, labelpad=2)
        panel.set_ylabel("" if place % columns else y_label, fontsize=style.font_size, labelpad=2)
        if lowest:
            panel.tick_params(labelbottom=True)


def _legend(panel: Axes, labels: list[str], pens: list[Pen], columns: int, style: Style) -> None:
    panel.legend(
        [Line2D([], [], **pen) for pen in pens],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 1),
        bbox_transform=panel.figure.transFigure,
        ncols=columns,
        frameon=False,
        fontsize=7 * style.scale,
        columnspacing=1.0,
        handletextpad=0.4,
        labelspacing=0.3,
        borderaxespad=0.1,
    )
