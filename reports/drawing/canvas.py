"""The look of every figure, its scales, and saving it."""

import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from ...models import InputError
from ...models.system.writing import replacing
from .font import font_families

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

_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "text.parse_math": True,  # `as_drawn` escapes the $ of plain text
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
    with matplotlib.rc_context(_SETTINGS | {"font.family": font_families()}):
        yield


class NotebookFigure(Figure):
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
    """`name` is its file name. Given a function, it is drawn only by the process that saves it."""

    name: str
    caption: str
    drawing: Figure | Callable[[], Figure]

    @cached_property
    def figure(self) -> Figure:
        return self.drawing if isinstance(self.drawing, Figure) else self.drawing()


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


# The ticks in each decade, for axes that span more than so many decades.
_LOG_STEPS = ((2.2, (1,)), (1.6, (1, 3)), (0.8, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))


def _plain(value: float, _: int) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    return _with_short_exponent(f"{value:.0e}")


def _with_short_exponent(number: str) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", number).replace("-", "−")


class WholeTicks(ScalarFormatter):
    """Each tick has its own exponent. A common one would be drawn over the axis's label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not self._has_common_exponent():
            return super().__call__(x, pos)
        # A tick at zero may be off by rounding.
        is_zero = abs(x) < 1e-9 * np.ptp(self.axis.get_view_interval())  # type: ignore[union-attr]
        return "0" if is_zero else _with_short_exponent(f"{x:.6g}")

    def get_offset(self) -> str:
        return "" if self._has_common_exponent() else super().get_offset()

    def _has_common_exponent(self) -> bool:
        return super().get_offset().startswith("1e")


def log_scale(panel: Axes, direction: str, values: np.ndarray) -> None:
    """A log axis that fits `values` (and not their bands), with ticks that are easy to read."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return
    low, high = values.min(), values.max()
    margin = max((high / low) ** 0.07, 1.25)
    panel.set(**{f"{direction}scale": "log", f"{direction}lim": (low / margin, high * margin)})
    decades = math.log10(high / low * margin**2)
    steps = next(steps for least, steps in _LOG_STEPS if decades > least)
    axis: Axis = getattr(panel, f"{direction}axis")
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def signed_scale(panel: Axes, values: np.ndarray) -> None:
    """A linear axis that fits zero and the finite `values`."""
    values = np.append(values[np.isfinite(values)], 0)
    margin = 0.07 * np.ptp(values) or 1
    panel.set_ylim(values.min() - margin, values.max() + margin)
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.3g}".replace("-", "−")))


def say(panel: Axes, text: str) -> None:
    """Explain an empty panel."""
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="#555555")
