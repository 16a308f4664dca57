import shutil
import subprocess

import pytest

from copulse.comparisons import Study, run_study


@pytest.fixture(scope="session")
def swept():
    """Two radars and three estimators, against the SNR and the number of snapshots."""
    radars = [
        {"name": name, "sensors": sensors, "offsets": 1, "pulses": 1, "arms": 1}
        for name, sensors in (("ULA", 6), ("MRA", [0, 1, 4, 6]))
    ]
    study = Study(
        radars=radars,
        estimators=["music", {"name": "capon", "label": "R&D $5"}, "bartlett"],
        targets={"bearing": [0, 40]},
        snr_db=[-5, 5, 15],
        snapshots=[20, 80],
        bound=["stochastic", "deterministic"],
        trials=4,
    )
    return run_study(study, jobs=1)


@pytest.fixture
def fits_in_latex(here):
    """Asserts that a table compiles within a text of this width, in points."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")

    def check(table, width):
        table.save(here)
        (here / "paper.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}\textwidth={width}pt"
            rf"\textheight=672pt\begin{{document}}\input{{{table.name}}}\end{{document}}"
        )
        command = ["pdflatex", "-halt-on-error", "paper.tex"]
        run = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
        log = run.stdout.decode(errors="replace")
        assert run.returncode == 0 and "Overfull" not in log, log

    return check
