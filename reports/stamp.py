"""Whether a folder's report is up to date.

It is if the study, the stored fits, the software and the report's own files are all as they were
when `copulse compare` last wrote it. A run with no fit to make then need not draw.
"""

from importlib.metadata import version
from pathlib import Path

from ..comparisons.storage.folders import MANIFEST, REPORT
from ..comparisons.usercode.code_version import all_code
from ..comparisons.usercode.hashing import digest
from ..models.system.watched import Watched, stamp_of
from ..models.system.writing import write_text

_STAMP = ".report"
_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib")  # those that score and draw
_FILES = ("store/*.parquet", REPORT, "summary.csv", "curves.mat", "figures/*", "tables/*")


def software_state() -> str:
    """Take it straight after the imports, as copulse's files may be edited while a study runs."""
    return digest(all_code(), [version(library) for library in _LIBRARIES])


def is_up_to_date(folder: Path, software: str) -> bool:
    stamp = folder / _STAMP
    return stamp.is_file() and stamp.read_bytes() == _state(folder, software).encode()


def mark_up_to_date(folder: Path, software: str) -> None:
    write_text(folder / _STAMP, _state(folder, software))


def _state(folder: Path, software: str) -> str:
    """The folder's path counts too, as the report has commands that name it."""
    files = {path.as_posix(): stamp_of(path) for pattern in _FILES for path in folder.glob(pattern)}
    return digest(files, Watched.of(folder / MANIFEST).content, software)
