"""Redrawing whatever report a folder's stored results call for."""

from pathlib import Path

from ..comparisons import load_results
from ..comparisons.audit.experiments import load_paper
from ..comparisons.storage.folders import claimed, read_manifest
from .paper_report import write_paper_report
from .study_report import write_report


def redraw(folder: Path) -> Path:
    with claimed(folder, kind := read_manifest(folder)["kind"]):
        if kind == "paper":
            write_paper_report(load_paper(folder), folder)
        else:
            write_report(load_results(folder))
    return folder / "report.html"
