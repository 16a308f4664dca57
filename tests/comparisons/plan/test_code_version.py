import sys
from pathlib import Path

import pytest

from copulse.comparisons import Study
from copulse.comparisons.plan import code_version
from copulse.comparisons.running.batches import batches
from copulse.comparisons.running.preparing import Prepared
from copulse.comparisons.running.trials import run_fits
from copulse.estimators.plugins import user_files
from copulse.estimators.plugins.registry import BUILT_IN
from copulse.models import Radar

# These run in a trial, but only construct the estimator and note the machine.
MAKE_NO_NUMBER = {"entrants.py", "environment.py", "warming.py"}


@pytest.fixture(autouse=True)
def no_importers_from_other_tests(monkeypatch):
    """One left by a user's file is asked about every import, and would show in the trace."""
    others = [finder for finder in sys.meta_path if not isinstance(finder, user_files._Helpers)]
    monkeypatch.setattr(sys, "meta_path", others)


def files_run_by(study):
    (cell,), called = study.cells(), set()
    ready = {(cell.entrant.key, cell.radar): Prepared(cell.entrant)}
    (batch,) = batches(study, [(cell, {0})], ready)
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_filename))
    try:
        *_, row = run_fits(batch)
    finally:
        sys.setprofile(None)
    assert row["status"] == "ok"
    files = {Path(name).resolve() for name in called if name.endswith(".py")}
    folders = [code_version.ROOT / name for name in ("models", "estimators", "comparisons")]
    return {file for file in files if any(map(file.is_relative_to, folders))}


@pytest.fixture
def edit(monkeypatch):
    """Makes one file read as if a statement had been added to it."""
    read_text = code_version.read_text

    def apply(file):
        def edited(path):
            return read_text(path) + ("\nEDITED = 1\n" if path.resolve() == file else "")

        for module in (code_version, user_files):
            monkeypatch.setattr(module, "read_text", edited)
        code_version.trial_code.cache_clear()
        code_version.installed_code.cache_clear()

    yield apply
    apply(None)


@pytest.mark.parametrize("name", BUILT_IN)
def test_editing_any_file_that_a_trial_runs_changes_both_hashes(small_study, edit, name):
    keys = small_study | {"estimators": [name], "coupling": 0.001, "targets": 2, "snr_db": 30}
    keys |= {"detect_targets": True, "trials": 1, "radars": [Radar(3, 3, 3)]}
    if name == "root-music":
        keys |= {"radars": [Radar(6, 1, 1, arms=1)]}
    elif name == "sbl":  # on a small grid
        keys |= {"radars": [Radar(4, 3, 1, arms=1)]}
    row_key, cluster_key = Study(**keys).cells()[0].key, code_version.installed_code()
    files = files_run_by(Study(**keys))
    assert {"simulation.py", "steering.py", "bounds.py"} <= {file.name for file in files}
    if name != "ccing":  # what every trial runs is checked once
        shared = files_run_by(Study(**keys | {"estimators": ["ccing"], "radars": [Radar(3, 3, 3)]}))
        files -= {file for file in shared if "estimators" not in file.parts}
    for file in files:
        edit(file)
        assert code_version.installed_code() != cluster_key, file
        assert file.name in MAKE_NO_NUMBER or Study(**keys).cells()[0].key != row_key, file


def test_editing_a_score_or_another_estimator_keeps_the_rows(small_study, edit):
    key = Study(**small_study).cells()[0].key
    for file in ("comparisons/analysis/scoring.py", "estimators/coarray/sr_parafac.py"):
        edit(code_version.ROOT / file)
        assert Study(**small_study).cells()[0].key == key
