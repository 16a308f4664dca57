import sys
from pathlib import Path

import pytest

from copulse.comparisons import Study
from copulse.comparisons.trial import Trial, run_trial
from copulse.comparisons.usercode import code_version
from copulse.models import Radar


def files_run_by(study):
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_filename))
    try:
        (result,) = run_trial(Trial(study.conditions[0], 0), study.specs)
    finally:
        sys.setprofile(None)
    assert result.status == "ok"
    files = {Path(name).resolve() for name in called if name.endswith(".py")}
    folders = [code_version.ROOT / name for name in ("models", "estimators", "comparisons")]
    return {file for file in files if any(map(file.is_relative_to, folders))}


@pytest.fixture
def edit(monkeypatch):
    """Makes one file read as if it had been edited."""

    def apply(file):
        monkeypatch.setattr(code_version, "_contents", lambda path: bytes([path == file]))
        code_version.trial_code.cache_clear()

    apply(None)
    yield apply
    code_version.trial_code.cache_clear()


def test_editing_any_file_that_a_trial_runs_changes_the_key(small_study, edit):
    keys = small_study | {"estimators": ["ml"], "coupling": 0.001, "targets": 2, "snr_db": 30}
    study = Study(**keys | {"detect_targets": True, "trials": 1, "radars": [Radar(3, 3, 3)]})
    key = study.cells()[0].key
    files = files_run_by(study)
    assert {"simulation.py", "steering.py", "bounds.py"} <= {file.name for file in files}
    for file in files:
        edit(file)
        assert study.cells()[0].key != key, file


def test_editing_a_score_keeps_the_rows(small_study, edit):
    key = Study(**small_study).cells()[0].key
    edit(code_version.ROOT / "comparisons/analysis/scoring.py")
    assert Study(**small_study).cells()[0].key == key
