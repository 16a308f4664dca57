"""Hashes of copulse's own code, so that numbers from different code are never mixed."""

import hashlib
from functools import cache
from pathlib import Path

from .hashing import digest

ROOT = Path(__file__).resolve().parents[2]

# Scores are computed on loading, so their code is not among these.
_EVERY_TRIAL = (
    "models/**/*.py",
    "estimators/**/*.py",
    "estimators/**/*.m",
    "comparisons/estimator_spec.py",
    "comparisons/fit_result.py",
    "comparisons/seeds.py",
    "comparisons/study.py",
    "comparisons/trial.py",
    "comparisons/bounds/**/*.py",
    "comparisons/config/**/*.py",
    "comparisons/data/**/*.py",
    "comparisons/execution/**/*.py",
    "comparisons/usercode/**/*.py",
)


@cache
def trial_code() -> str:
    """The code behind every stored row, which a Dask worker must have in common with its client."""
    return _hash_of(_EVERY_TRIAL)


@cache
def all_code() -> str:
    """The code behind a report."""
    return digest(
        trial_code(), _hash_of(("comparisons/**/*.py", "reports/**/*.py", "reports/**/*.html"))
    )


def _hash_of(patterns: tuple[str, ...]) -> str:
    code = hashlib.sha256()
    for file in sorted(path.as_posix() for pattern in patterns for path in ROOT.glob(pattern)):
        code.update(_contents(Path(file)))
    return code.hexdigest()


def _contents(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")  # as Git may have checked it out on Windows
