"""A MATLAB function's files as they were when a study began, and the copy that it runs from."""

import hashlib
import itertools
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from ....models.system.processes import scratch_folder
from ....models.system.watched import Watched
from .survey import MAX_FILES, Survey, is_hidden
from .syntax import code_of

MOST_HASHED, MOST_CARRIED = 2**24, 2**26  # bytes: of one file, and of all together
_PARENTS = 3  # how many folders above the function's own a computed path can still reach
_MOST_COMPARED = 300  # files and folders, before and after each fit


@dataclass(frozen=True)
class Snapshot:
    """Paths are from the top folder of the copy, in which the function's own is `home`.

    Large files are `linked` to where they are, and with those at fixed places they are `watched`.
    """

    origin: str  # the folder that the top one stands for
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
        around = [survey.folder, *survey.folder.parents[:_PARENTS], *folders]
        top = Path(os.path.commonpath([*around, *(file.parent for file in files)]))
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
            str(top),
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
            self._link_the_rest()
        return self.top / self.home

    def _link_the_rest(self) -> None:
        """So that a path which no string leads to finds what it would find without the copy."""
        surveyed = set(map(Path, self.folders))
        names = (Path(name) for name, _ in (*self.carried, *self.linked))
        for name in surveyed.union(*(name.parents for name in (*names, *surveyed))):
            with suppress(OSError), os.scandir(Path(self.origin, name)) as entries:
                for entry in itertools.islice(entries, MAX_FILES):
                    # Else genpath would add result folders, and new code could pass for the old.
                    if name in surveyed and (entry.is_dir() or _is_code(Path(entry))):
                        continue
                    if not is_hidden(entry.name):
                        with suppress(FileExistsError):
                            (self.top / name / entry.name).symlink_to(entry.path, entry.is_dir())

    def dates(self) -> set[tuple[str, int]]:
        """The copy's nearest files, with when each was written."""
        home, found = self.top / self.home, set[tuple[str, int]]()
        for folder in (pending := list(dict.fromkeys([home, self.top]))):
            if len(found) + len(pending) > _MOST_COMPARED:
                break
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in (entry for entry in entries if not entry.is_symlink()):
                    if entry.is_file():
                        found.add((entry.path, entry.stat().st_mtime_ns))
                    elif entry.path != str(home):
                        pending.append(Path(entry))
        return found

    def covers(self, folder: Path) -> bool:
        """Whether a folder that is on MATLAB's path is in the fingerprint."""
        return folder.resolve() in self._places

    @cached_property
    def _places(self) -> set[Path]:
        copied = {self.top / name for name in self.folders}
        return copied | {Path(name).resolve() for name in self.fixed_folders}


def _is_readable(file: Path) -> bool:
    return os.access(file, os.R_OK)


def _is_code(file: Path) -> bool:
    return file.suffix in (".m", ".p") or file.suffix.startswith(".mex")


def _urgency(file: Path, survey: Survey) -> tuple[bool, bool, int, Path]:
    """Code is carried first, then the data that the code names, and then the smallest."""
    return not _is_code(file), file not in survey.named, file.stat().st_size, file


def _hash(file: Path, contents: bytes) -> str:
    if file.suffix == ".m":
        contents = code_of(contents.decode("latin-1")).encode()
    return hashlib.sha256(contents).hexdigest()


def _link(link: Path, target: Path) -> None:
    try:
        link.symlink_to(target)
    except OSError:  # Windows needs a privilege for it
        shutil.copyfile(target, link)
