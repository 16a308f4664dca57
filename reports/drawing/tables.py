"""A table as CSV, Markdown and LaTeX, in all of which users' text stays text."""

import re
import unicodedata
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.inputs.writing import write_text

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≥": r"$\ge$",
    "≤": r"$\le$",
    "√": r"$\surd$",
    "∞": r"$\infty$",
    "−": "$-$",
    "–": "--",
    "₁": "$_1$",
    "…": r"\ldots{}",
    "’": "'",
    "“": "``",
    "”": "''",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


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


def _latex_character(character: str) -> str:
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if character in "ßæÆøØłŁ":
        return character
    if character in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # plain pdfLaTeX stops at any other


def latex_text(text: str) -> str:
    return "".join(map(_latex_character, " ".join(text.split())))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.split()))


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
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        rows = (f"| {' | '.join(line)} |\n" for line in [head, rule, *body])
        return f"{markdown_text(self.caption)}\n\n{''.join(rows)}"

    def latex(self) -> str:
        """A bare tabular, to go inside the paper's own float. It needs only booktabs."""
        lines = self.lines
        head, *body = (" & ".join(map(latex_text, line)) + r" \\" for line in lines)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        columns = "".join(
            "r" if numeric else "p{4.5cm}" if width > 40 else "l"
            for numeric, width in zip(self.numeric, widths, strict=True)
        )
        opening = [f"% {latex_text(self.caption)}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
        return "\n".join([*opening, head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])

    def save(self, folder: Path) -> None:
        for suffix, text in (
            ("csv", to_csv(self.frame)),
            ("md", self.markdown()),
            ("tex", self.latex()),
        ):
            write_text(folder / f"{self.name}.{suffix}", text)
