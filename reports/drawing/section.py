"""One part of a report's page."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .tables import Table

if TYPE_CHECKING:  # the terminal's tables must not wait for matplotlib
    from .canvas import Chart
    from .sweep_table import SweepTable


@dataclass
class Section:
    heading: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list["Chart"] = field(default_factory=list)
    answers: list[tuple[str, str]] = field(default_factory=list)  # a bold lead, and the rest
    cautions: Sequence[str] = ()
    facts: dict[str, str] = field(default_factory=dict)
    listings: list[tuple[str, str]] = field(default_factory=list)  # a title, and verbatim text
    sweep_tables: list["SweepTable"] = field(default_factory=list)
