import os
import shutil

import pytest

from copulse.comparisons import Study
from copulse.models import Radar, Scene, simulate

RADAR = Radar(3, 3, 3)


@pytest.fixture
def octave():
    """CI installs Octave, so there a missing one must fail and not skip."""
    if not (shutil.which("octave") or os.getenv("CI")):
        pytest.skip("needs Octave")


@pytest.fixture
def m_file(here):
    def write(body, name="mine", more=""):
        file = here / f"{name}.m"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"function t = {file.stem}(obs, n{more})\n{body}\nend\n", "utf-8")
        return f"{name}.m"

    return write


@pytest.fixture
def entrant_of():
    """An estimator as a study holds it, with its key."""
    return lambda item: Study(radars=[RADAR], estimators=[item], targets=1).entrants[0]


@pytest.fixture
def fitted():
    """One fit of an entrant, in this process."""
    observation = simulate(RADAR, Scene.random(1, 0), 10, 3, 0)
    return lambda entrant: entrant.create(1).fit(observation)
