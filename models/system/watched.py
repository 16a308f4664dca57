"""Files whose contents are in a key, and noticing when one changes afterwards."""

import hashlib
import math
from pathlib import Path
from typing import NamedTuple, Self


class Watched(NamedTuple):
    """A file's `content` hash, and its size and times when that was taken.

    A file of more than `most_hashed` bytes is known by its size and date instead.
    """

    path: Path
    content: str
    stamp: tuple[int, ...]
    most_hashed: float

    @classmethod
    def of(cls, path: Path, most_hashed: float = math.inf) -> Self:
        if (stamp := _stamp(path)) and stamp[0] > most_hashed:
            return cls(path.absolute(), str(stamp[:2]), stamp, most_hashed)
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        return cls(path.absolute(), content, stamp, most_hashed)

    def has_changed(self) -> bool:
        if (stamp := _stamp(self.path)) == self.stamp:
            return False
        return not stamp or Watched.of(self.path, self.most_hashed).content != self.content


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
