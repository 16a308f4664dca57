"""Files whose contents are in a key, and noticing when one changes afterwards."""

import hashlib
import math
import os
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

MAX_FILES = 20_000  # listing this many takes about a second
_OTHER_KINDS_OF_FOLDER = ("copulse.json", "pyvenv.cfg")  # results, and a Python environment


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
        if (stamp := stamp_of(path)) and stamp[0] > most_hashed:
            return cls(path.absolute(), str(stamp[:2]), stamp, most_hashed)
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        return cls(path.absolute(), content, stamp, most_hashed)

    def has_changed(self) -> bool:
        if (stamp := stamp_of(self.path)) == self.stamp:
            return False
        return not stamp or Watched.of(self.path, self.most_hashed).content != self.content


def stamp_of(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def files_under(top: Path) -> list[Path]:
    """The first `MAX_FILES` files in and under a folder, the nearest first."""
    return [file for files in folders_under(top).values() for file in files][:MAX_FILES]


def folders_under(top: Path) -> dict[Path, list[Path]]:
    """The files of a folder and of each under it, the nearest first, until there are `MAX_FILES`.

    Hidden files, result folders and Python environments are left out.
    """
    folders: dict[Path, list[Path]] = {}
    seen = set[Path]()
    pending = deque([top])
    count = 0
    while pending and count < MAX_FILES:
        folder = pending.popleft()
        if folder.resolve() in seen:  # a link that leads back
            continue
        seen.add(folder.resolve())
        with suppress(OSError):
            entries = sorted(path for path in folder.iterdir() if not _is_hidden(path.name))
            if folder == top or not any(path.name in _OTHER_KINDS_OF_FOLDER for path in entries):
                files = [path for path in entries if path.is_file() and os.access(path, os.R_OK)]
                folders[folder] = files
                pending += [path for path in entries if path.is_dir()]
                count += 1 + len(files)
    return folders


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("__pycache__", "octave-workspace")
