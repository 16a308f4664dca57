"""A MATLAB function's files as they were when a study began, and the copy that it runs from."""

import hashlib
import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ....models.system.processes import scratch_folder
from ....models.system.watched import Watched
from .survey import Survey
from .syntax import code_of

MOST_HASHED, MOST_CARRIED = 2**24, 2**26  # bytes: of one file, and of all together


@dataclass(frozen=True)
class Snapshot:
    """Paths are from the top folder of the copy, in which the function's own is `home`.

    Large files are `linked` to where they are, and with those at fixed places they are `watched`.
    """

    home: str
    folders: tuple[str, ...]
    carried: tuple[tuple[str, bytes], ...]
    linked: tuple[tuple[str, str], ...]
    fixed_folders: tuple[str, ...]
    fingerprint: str  # which lines of comment do not change
    identity: str  # of the copy

    @classmethod
    def take(cls, survey: Survey, ignored: Collection[Path]) -> tuple[Self, list[Watched]]:
        """`ignored` are the study's own recordings, unless the code names them."""
        files = {file for file in survey.nearby if file in survey.named or file not in ignored}
        folders = [folder for folder, is_fixed in survey.folders.items() if not is_fixed]
        top = Path(os.path.commonpath([survey.folder, *folders, *(file.parent for file in files)]))
        carried, linked, watched, room = {}, {}, [], MOST_CARRIED
        hashes: dict[str, str] = {}
        for file in sorted(filter(_is_readable, files), key=lambda file: _urgency(file, survey)):
            name, from_home = file.relative_to(top).as_posix(), os.path.relpath(file, survey.folder)
            if (size := file.stat().st_size) <= room and (
                size <= MOST_HASHED or file in survey.named
            ):
                carried[name], room = file.read_bytes(), room - size
                hashes[from_home] = _hash(file, carried[name])
            else:
                watched.append(Watched.of(file, MOST_HASHED))
                linked[name], hashes[from_home] = str(file), watched[-1].content
        for file in sorted(filter(_is_readable, survey.fixed)):
            watched.append(Watched.of(file, MOST_HASHED))
            hashes[str(file)] = watched[-1].content
        fingerprint = hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()
        whole = hashlib.sha256(f"{survey.folder} {fingerprint}".encode(errors="replace"))
        for name, contents in carried.items():
            whole.update(contents if name.endswith(".m") else b"")
        snapshot = cls(
            survey.folder.relative_to(top).as_posix(),
            tuple(folder.relative_to(top).as_posix() for folder in folders),
            tuple(carried.items()),
            tuple(linked.items()),
            tuple(str(folder) for folder, is_fixed in survey.folders.items() if is_fixed),
            fingerprint,
            whole.hexdigest()[:16],
        )
        return snapshot, watched

    @property
    def top(self) -> Path:
        return scratch_folder().resolve() / self.identity

    def unpacked(self) -> Path:
        """The function's folder in this process's copy, which is made on first use."""
        if not self.top.exists():
            for name in (self.home, *self.folders):
                (self.top / name).mkdir(parents=True, exist_ok=True)
            for name, _ in (*self.carried, *self.linked):
                (self.top / name).parent.mkdir(parents=True, exist_ok=True)
            for name, contents in self.carried:
                (self.top / name).write_bytes(contents)
            for name, target in self.linked:
                if Path(target).is_file():  # a cluster's worker may not see it
                    _link(self.top / name, Path(target))
        return self.top / self.home

    def covers(self, folder: Path) -> bool:
        """Whether a folder that is on MATLAB's path is in the fingerprint."""
        fixed = (Path(name).resolve() for name in self.fixed_folders)
        return folder.resolve().is_relative_to(self.top) or folder.resolve() in fixed


def _is_readable(file: Path) -> bool:
    return os.access(file, os.R_OK)


def _urgency(file: Path, survey: Survey) -> tuple[bool, bool, int, Path]:
    """Code is carried first, then the data that the code names, and then the smallest."""
    is_code = file.suffix in (".m", ".p") or file.suffix.startswith(".mex")
    return not is_code, file not in survey.named, file.stat().st_size, file


def _hash(file: Path, contents: bytes) -> str:
    if file.suffix == ".m":
        contents = code_of(contents.decode("latin-1")).encode()
    return hashlib.sha256(contents).hexdigest()


def _link(link: Path, target: Path) -> None:
    try:
        link.symlink_to(target)
    except OSError:  # Windows needs a privilege for it
        shutil.copyfile(target, link)
