"""Files whose contents are in a key, and noticing when one changes afterwards."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from ...models import InputError


class Watched(NamedTuple):
    """A file's `content` hash, and its size and times when that was taken."""

    path: Path
    content: str
    stamp: tuple[int, ...]

    @classmethod
    def of(cls, path: Path) -> Self:
        stamp = _stamp(path)
        with path.open("rb") as file:
            return cls(path.resolve(), hashlib.file_digest(file, "sha256").hexdigest(), stamp)

    def has_changed(self) -> bool:
        if _stamp(self.path) == self.stamp:
            return False
        return not self.path.is_file() or Watched.of(self.path).content != self.content


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def check_unchanged(files: Iterable[Watched]) -> None:
    """What was computed from a changed file must not be stored under the old one's key."""
    for file in files:
        if file.has_changed():
            raise InputError(
                f"{file.path} changed while the study ran. What was finished before is stored; "
                "run it again to carry on with the new file."
            )
