"""The look of every figure: IEEE column width, small multiples, and one style for each curve."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ...models import InputError
from ...models.inputs.writing import replacing

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
# Okabe and Ito's colours, without the yellow and the black that the bound uses; then Tol's.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#332288", "#999933")
_MARKERS = "os^DvPX<>"
BOUND_STYLE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}

Style = dict[str, Any]

_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "text.parse_math": False,  # a $ in a user's name stays a $
    "text.usetex": False,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show it without pyplot having been imported."""
        return _render(self, "png", dpi=160)


def _render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    image = BytesIO()
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the box drawn for it says enough
        figure.savefig(
            image, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None
        )
    return image.getvalue()


def check_image_name(path: Path) -> str:
    """The image format that the name asks for."""
    if (kind := path.suffix.lower().lstrip(".")) not in ("png", "pdf", "svg"):
        raise InputError(f"cannot draw into {path}; end its name in .png, .pdf or .svg.")
    return kind


def save_figure(figure: Figure, path: Path) -> bytes:
    """Write the image, and return it."""
    image = _render(figure, check_image_name(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(image)
    return image


@dataclass(frozen=True)
class Chart:
    """`name` is its file name."""

    name: str
    caption: str
    figure: Figure

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > COLUMN_INCHES


def curve_styles(labels: Sequence[str], fixed: Sequence[str] = ()) -> dict[str, Style]:
    """A colour and marker for each label. Those in `fixed` keep theirs in every report."""
    taken = {fixed.index(label) for label in labels if label in fixed}
    free = (place for place in range(len(labels) + len(fixed)) if place not in taken)
    places = {label: fixed.index(label) if label in fixed else next(free) for label in labels}
    return {
        label: {
            "color": COLOURS[place % len(COLOURS)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "linestyle": ("-", ":", "-.")[place // len(COLOURS) % 3],
        }
        for label, place in places.items()
    }


def _wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(text, width, max_lines=lines, placeholder="…")


def _legend_width(labels: list[str], columns: int) -> int:
    """In characters; matplotlib fills a legend column by column."""
    return sum(max(map(len, column)) + 6 for column in np.array_split(labels, columns))


def panels(
    titles: Sequence[str],
    x_label: str,
    y_label: str,
    legend: dict[str, Style],
    *,
    columns: int = 2,
    wide: bool = False,
    shared: bool = True,
    room_below: float = 0.0,
) -> tuple[Figure, list[Axes]]:
    """A grid of axes under a legend. Sizes are set in inches, so text never shrinks or collides."""
    width, columns = PAGE_INCHES if wide else COLUMN_INCHES, min(columns, len(titles))
    rows, across = math.ceil(len(titles) / columns), int(width * 15.5)
    titles = [_wrapped(title, (across - 8) // columns) for title in titles]
    labels = [_wrapped(label, across - 6, 2) for label in legend]
    per_line = max(
        n
        for n in range(1, max(len(labels), 1) + 1)
        if n == 1 or _legend_width(labels, n) <= 17.5 * width
    )
    legend_lines = math.ceil(len(labels) / per_line) + sum(label.count("\n") for label in labels)
    title_room = 0.06 + 0.125 * (1 + max(title.count("\n") for title in titles))
    top, bottom, left = 0.08 + 0.135 * legend_lines + title_room, 0.36 + room_below, 0.56
    gap_down = title_room + 0.05 + (0 if shared else 0.3)
    gap_across = 0.12 if shared else 0.52
    panel_width = (width - left - 0.1 - gap_across * (columns - 1)) / columns
    panel_height = 2.0 if len(titles) == 1 else 1.55 if rows == 1 else 1.15
    height = top + bottom + rows * panel_height + (rows - 1) * gap_down

    figure = _Figure((width, height))
    spacing = {"wspace": gap_across / panel_width, "hspace": gap_down / panel_height}
    edges = {
        "left": left / width,
        "right": 1 - 0.1 / width,
        "top": 1 - top / height,
        "bottom": bottom / height,
    }
    grid = figure.subplots(
        rows, columns, sharex=shared, sharey=shared, squeeze=False, gridspec_kw=spacing | edges
    )
    axes = list(grid.flat)
    for place, panel in enumerate(axes):
        if place < len(titles):
            panel.set_title(titles[place], y=1.0)
        else:
            panel.remove()
            axes[place - columns].tick_params(labelbottom=True)
    figure.text((left + width - 0.1) / 2 / width, 0.04 / height, x_label, ha="center", va="bottom")
    middle = (bottom + height - top) / 2 / height
    figure.text(0.03 / width, middle, y_label, ha="left", va="center", rotation=90)
    if legend:
        handles = [Line2D([], [], **style) for style in legend.values()]
        tight = {
            "columnspacing": 1.0,
            "handletextpad": 0.4,
            "labelspacing": 0.3,
            "borderaxespad": 0.1,
        }
        figure.legend(handles, labels, loc="upper center", ncols=per_line, frameon=False, **tight)
    return figure, axes[: len(titles)]


def _plain(value: float, _: int) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    return f"{value:.0e}".replace("e-0", "e−").replace("e+0", "e")


def log_scale(panel: Axes, direction: str, values: np.ndarray) -> None:
    """A log axis that fits `values` (and not their bands), with ticks that are easy to read."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return
    low, high = values.min(), values.max()
    margin = max((high / low) ** 0.07, 1.25)
    panel.set(**{f"{direction}scale": "log", f"{direction}lim": (low / margin, high * margin)})
    decades = math.log10(high / low * margin**2)
    steps = (
        (1,)
        if decades > 2.2
        else (1, 3)
        if decades > 1.6
        else (1, 2, 5)
        if decades > 0.8
        else (1, 1.5, 2, 3, 5, 7)
    )
    axis: Axis = getattr(panel, f"{direction}axis")
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def say(panel: Axes, text: str) -> None:
    """Explain an empty panel."""
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="#555555")
