"""Text and tables in LaTeX that needs only booktabs, and fits an IEEE page."""

import re
import textwrap
import unicodedata
from itertools import groupby

import numpy as np

_NO_BREAK = "\u00a0"  # a space at which textwrap does not break a line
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
    "—": "---",
    "‐": "-",
    "‑": "-",
    "µ": r"$\mu$",
    "\u2126": r"$\Omega$",
    _NO_BREAK: " ",
    "·": r"$\cdot$",
    "≈": r"$\approx$",
    "→": r"$\to$",
    "½": "$1/2$",
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"$^{value}$" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "‘": "{`}",
    "„": ",,",
    "`": r"\`{}",
    "…": r"\ldots{}",
    "’": "'",
    "“": "{``}",
    "”": "{''}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


_PAGE_POINTS = 505  # a little under the width of IEEE's two columns, which is 516
_PAGE_LINES = 62  # rows of a table that fit on such a page
COLUMN_GAP = 6  # points: half of LaTeX's usual gap, so that more columns fit
# In order of preference: a size of type, a digit's width in points, and the longest unbroken word.
_SETTINGS = (
    ("footnotesize", 4.25, 24),
    ("scriptsize", 4.0, 16),
    ("tiny", 3.4, 12),
    ("tiny", 3.4, 5),
)
_READABLE = 14  # the least width to which sentences are wrapped before the type shrinks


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
    text = " ".join(text.split())
    text = re.sub(r"(?<![^\s(\[=])-(?=[\d.∞])", "−", text)
    for straight, opening, closing in ('"“”', "'‘’"):
        text = re.sub(rf"(?<![^\s(\[=]){straight}", opening, text).replace(straight, closing)
    # Braces keep neighbouring hyphens from joining into a dash.
    return "".join(
        "{-}" if character == "-" and "-" in text[at + 1 : at + 2] else _latex_character(character)
        for at, character in enumerate(text)
    )


def latex_with_math(text: str) -> str:
    """Of a text as matplotlib takes it: $…$ is mathematics, and \\$ is a dollar sign."""
    parts = re.split(r"(?<!\\)(\$.+?(?<!\\)\$)", text)
    for place in range(0, len(parts), 2):
        plain = parts[place].replace(r"\$", "$")
        parts[place] = "".join(_latex_run("".join(run)) for _, run in groupby(plain, is_wide))
    return "".join(parts)


def is_wide(character: str) -> bool:
    """Whether it is Chinese, Japanese or Korean, and so as wide as two letters."""
    return unicodedata.east_asian_width(character) in "WF"


def _latex_run(text: str) -> str:
    """Wide characters stay in a document that can set them. A space at either end stays too."""
    if is_wide(text[0]):
        return rf"\ifdefined\CJKfamily {text}\else {latex_text(text)}\fi{{}}"
    before = " " if text[0].isspace() else ""
    after = " " if text[-1].isspace() else ""
    return before + latex_text(text) + after


def _length(text: str) -> float:
    """In average letters: capitals are wider, and what LaTeX cannot draw takes its code."""
    return sum(
        9 if "U+" in _latex_character(c) else 1.45 if c.isupper() or c in "mw%&" else 1
        for c in text
    )


def text_width(text: str) -> float:
    """In points at the size of a footnote. A full stop is half as wide as a digit."""
    _, digit, _ = _SETTINGS[0]
    letters = sum(2 if is_wide(character) else _length(character) for character in text)
    return digit * (letters - text.count(".") / 2)


def _words(text: str) -> list[str]:
    """An interval such as [0.9, 1.1] is one word, held together by a no-break space."""
    spaced = " ".join(text.split())
    return re.sub(r"(\[\S+,) (\S+\])", rf"\1{_NO_BREAK}\2", spaced).split(" ")


def _column_widths(columns: list[tuple[str, ...]], numeric: list[bool]) -> tuple[str, list[int]]:
    """The largest size of type that fits, and each column's width in letters."""
    words = np.array([max(map(_length, _words(" ".join(column))), default=1) for column in columns])
    cells = np.array([max(map(_length, column[1:]), default=1) for column in columns])
    for size, letter, longest_word in _SETTINGS:  # noqa: B007
        least = np.maximum(np.minimum(words, longest_word), cells * numeric)
        room = (_PAGE_POINTS - COLUMN_GAP * len(columns)) / letter
        if np.ceil(np.maximum(np.minimum(cells, _READABLE), least)).sum() <= room:
            break
    # The widest columns give way first.
    for cap in range(int(min(cells.max(), room)) + 1, 0, -1):
        if (widths := np.ceil(np.maximum(np.minimum(cells, cap), least))).sum() <= room:
            break
    return size, widths.astype(int).tolist()


def _lines(text: str, width: int) -> list[str]:
    for letters in range(width, 0, -1):
        # An interval that the line cannot hold breaks at its space, and never inside a number.
        words = (
            word if len(word) <= letters else word.replace(_NO_BREAK, " ") for word in _words(text)
        )
        lines = textwrap.wrap(" ".join(words), letters, break_on_hyphens=False)
        if all(_length(line) <= width for line in lines):
            break
    return lines or [""]


def _cell(lines: list[str], align: str, anchor: str) -> str:
    if len(lines) == 1:
        return latex_text(lines[0])
    stacked = r"\\".join(map(latex_text, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{stacked}\end{{tabular}}"


def latex_table(caption: str, lines: list[list[str]], numeric: list[bool]) -> str:
    """Bare tabulars, to go in the paper's own float: one for each page that the rows fill."""
    size, widths = _column_widths(list(zip(*lines, strict=True)), numeric)
    aligns = ["r" if is_number else "l" for is_number in numeric]
    rows = []
    for place, line in enumerate(lines):
        cells = [_lines(text, width) for text, width in zip(line, widths, strict=True)]
        drawn = (
            _cell(cell, align, "t" if place else "b")
            for cell, align in zip(cells, aligns, strict=True)
        )
        rows.append((" & ".join(drawn) + r" \\", max(map(len, cells))))
    (head, head_height), pages = rows[0], [list[str]()]
    height = head_height
    for row, row_height in rows[1:]:
        if height + row_height > _PAGE_LINES and pages[-1]:
            pages.append([])
            height = head_height
        pages[-1].append(row)
        height += row_height
    tabulars = (tabular("".join(aligns), [head, r"\midrule", *page]) for page in pages)
    return table_file(caption, size, "\n\n".join(tabulars))


def tabular(aligns: str, lines: list[str]) -> str:
    opening = [rf"\noindent\begin{{tabular}}{{{aligns}}}", r"\toprule"]
    return "\n".join([*opening, *lines, r"\bottomrule", r"\end{tabular}"])


def table_file(caption: str, size: str, body: str) -> str:
    """The caption is a comment. The size of type and the columns' gap hold only inside."""
    setting = rf"\begingroup\{size}\setlength{{\tabcolsep}}{{{COLUMN_GAP // 2}pt}}%"
    return "\n".join([f"% {latex_text(caption)}", setting, body, r"\endgroup", ""])
