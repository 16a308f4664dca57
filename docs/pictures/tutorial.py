"""The tutorial's figure, made from the files that its page shows."""

import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from copulse.comparisons import Study, run_study
from copulse.reports import figures

PAGE = Path(__file__).parents[1] / "tutorial.md"
_FILE = re.compile(r"^```\w+\n(# (\w+\.\w+)\n.*?)^```", re.MULTILINE | re.DOTALL)


def figure() -> Figure:
    with TemporaryDirectory() as folder, chdir(folder):
        for text, name in _FILE.findall(PAGE.read_text(encoding="utf-8")):
            Path(name).write_text(text, encoding="utf-8")  # a file shown twice keeps its last form
        results = run_study(Study.load("bearings.toml"))
        return figures(results, "column.toml")["rmse_bearing"]
