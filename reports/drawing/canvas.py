"""The look of every figure, and saving it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models import InputError
from ...models.system.writing import replacing
from .font import font_families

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


def say(panel: Axes, text: str) -> None:
    """Explain an empty panel."""
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="#555555")
