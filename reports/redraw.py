"""Redrawing whatever report a folder's stored results call for."""

from pathlib import Path

from ..comparisons import load_results
from ..comparisons.folders import claimed, read_manifest
from ..comparisons.paper import load_paper
from .paper_report import write_paper_report
from .study_report import write_report


def redraw(folder: Path) -> Path:
    with claimed(folder, kind := read_manifest(folder)["kind"]):
        if kind == "paper":
            write_paper_report(load_paper(folder), folder)
        else:
            write_report(load_results(folder))
    return folder / "report.html"
