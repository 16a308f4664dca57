"""A table as CSV, Markdown and LaTeX, in all of which users' text stays text."""

import re
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.system.writing import write_text
from .latex import latex_table


def show(value: Any) -> str:
    """A value as a reader wants it: three digits, and a dash where there is none."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if pd.isna(value):
        return "–"
    if isinstance(value, Real):
        number = float(value)
        text = f"{number:.0f}" if 999.5 <= abs(number) < 1e7 else f"{number:.3g}"
        return text.replace("inf", "∞")
    return str(value)


def to_csv(frame: pd.DataFrame) -> str:
    """Full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value

    texts = {
        name: frame[name].map(inert) for name in frame.select_dtypes(exclude=["number", "bool"])
    }
    return frame.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n")


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.split()))


def markdown_table(
    caption: str, head: list[str], body: list[list[str]], numeric: list[bool]
) -> str:
    """The cells are Markdown already."""
    rule = ["---:" if is_number else "---" for is_number in numeric]
    rows = (f"| {' | '.join(line)} |\n" for line in [head, rule, *body])
    return f"{markdown_text(caption)}\n\n{''.join(rows)}"


def save_table(folder: Path, name: str, frame: pd.DataFrame, markdown: str, latex: str) -> None:
    write_text(folder / f"{name}.csv", to_csv(frame))
    write_text(folder / f"{name}.md", markdown)
    write_text(folder / f"{name}.tex", latex)


@dataclass(frozen=True)
class Table:
    """`name` is its file name; the frame's columns are its headings."""

    name: str
    caption: str
    frame: pd.DataFrame
    folded: bool = False  # on the page, whether it starts closed

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(dtype) for dtype in self.frame.dtypes]

    @property
    def lines(self) -> list[list[str]]:
        """The headings, then each row, as text."""
        rows = self.frame.itertuples(index=False)
        return [list(map(str, self.frame.columns)), *(list(map(show, row)) for row in rows)]

    def markdown(self) -> str:
        head, *body = (list(map(markdown_text, line)) for line in self.lines)
        return markdown_table(self.caption, head, body, self.numeric)

    def latex(self) -> str:
        return latex_table(self.caption, self.lines, self.numeric)

    def save(self, folder: Path) -> None:
        save_table(folder, self.name, self.frame, self.markdown(), self.latex())
