"""Hashes of copulse's own code, so that numbers from different code are never mixed."""

from functools import cache
from pathlib import Path

from ...estimators.plugins.user_files import canonical
from ...models.inputs.text_files import read_text
from ..usercode.hashing import digest

ROOT = Path(__file__).resolve().parents[2]

_EVERY_NUMBER = ("models/**/*.py", "estimators/**/*.py", "estimators/**/*.m", "comparisons/**/*.py")
# Each estimator's own files are in its own key, and scores are computed on loading.
_EVERY_TRIAL = (
    "models/*.py",
    "models/counting/*.py",
    "models/numerics/*.py",
    "models/inputs/*.py",
    "estimators/answers.py",
    "estimators/attributes.py",
    "estimators/base.py",
    "estimators/hooks.py",
    "estimators/spectra.py",
    "estimators/stages.py",
    "comparisons/plan/bounds.py",
    "comparisons/usercode/hashing.py",
    "comparisons/plan/placing.py",
    "comparisons/plan/scenario.py",
    "comparisons/usercode/seeding.py",
    "comparisons/plan/sources/own_model.py",
    "comparisons/plan/sweeps.py",
    "comparisons/running/fitting.py",
    "comparisons/running/preparing.py",
    "comparisons/running/trials.py",
)
_EVERY_RECORDING = ("models/recordings/*.py", "comparisons/plan/sources/recorded.py")


def _sources(patterns: tuple[str, ...]) -> list[str]:
    files = {path.as_posix() for pattern in patterns for path in ROOT.glob(pattern)}
    return [read_text(Path(file)) for file in sorted(files)]


@cache
def trial_code() -> str:
    """The code behind every stored row, without its comments and layout."""
    return digest(*map(canonical, _sources(_EVERY_TRIAL)))


@cache
def reading_code() -> str:
    """The further code behind the rows of recordings."""
    return digest(*map(canonical, _sources(_EVERY_RECORDING)))


@cache
def installed_code() -> str:
    """All that a Dask worker must have in common with its client."""
    return digest(*_sources(_EVERY_NUMBER))
