import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from copulse.comparisons import Study, load_results
from copulse.models import InputError, load_recording, load_truth

FORMAT_1 = Path(__file__).parent / "format_1"


def test_files_stored_in_format_1_still_open(here):
    shutil.copytree(FORMAT_1, here / "old")
    stored = pd.read_csv("old/results/summary.csv").drop(columns="note")
    pd.testing.assert_frame_equal(
        load_results("old/results").summary[stored.columns], stored, check_dtype=False
    )
    assert len(Study.load("old/results/resolved_study.toml").cells()) == len(stored)
    for name in ("old/scene.npz", "old/scene.mat"):
        assert load_recording(name).samples.shape == (2, 3, 3, 5)
        assert load_truth(name)[1].targets.tolist() == [[30, 20, 1000, 100]]

    manifest = here / "old/results/copulse.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    with pytest.raises(InputError, match="upgrade copulse"):
        load_results("old/results")
