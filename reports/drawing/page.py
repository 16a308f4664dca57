"""A report: one self-contained HTML page, with its figures and tables as files beside it."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ...models.system.writing import write_text
from .saving import save_charts
from .section import Section
from .sweep_table import SweepTable
from .tables import Table

_INVENTORY = ".written"


@cache
def _template() -> Template:
    loader = PackageLoader(__package__)
    pages = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("page.html")


def write_page(folder: Path, title: str, sections: list[Section]) -> Path:
    """Write report.html, and figures/ and tables/ beside it."""
    for name in ("figures", "tables"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    written = set()
    for section in sections:
        tables: list[Table | SweepTable] = [*section.tables, *section.sweep_tables]
        for table in tables:
            table.save(folder / "tables")
            written |= {f"tables/{table.name}.{suffix}" for suffix in ("csv", "md", "tex")}
    charts = [chart for section in sections for chart in section.charts]
    written |= {f"figures/{file}" for chart in charts for file in chart.files}
    pictures = save_charts(charts, folder / "figures")
    write_text(
        folder / "report.html",
        _template().render(title=title, sections=sections, pictures=pictures),
    )
    _remove_outdated(folder, written)
    return folder / "report.html"


def _remove_outdated(folder: Path, written: set[str]) -> None:
    """An earlier report's figure would pass for a current one. The user's own files stay."""
    inventory = folder / _INVENTORY
    earlier = set(inventory.read_text(encoding="utf-8").split()) if inventory.exists() else set()
    for path in [*(folder / "figures").iterdir(), *(folder / "tables").iterdir()]:
        if f"{path.parent.name}/{path.name}" in earlier - written:
            path.unlink()
    write_text(inventory, "\n".join(sorted(written)))
