"""A user's MATLAB function, with a copy of its files for workers that cannot see them."""

import hashlib
import os
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ...estimators.plugins.matlab.estimator import matlab_class
from ...estimators.plugins.matlab.files import MatlabFiles, files_on_path, is_code
from ...estimators.plugins.matlab.syntax import code_of
from ...models.system.processes import scratch_folder
from ...models.system.watched import files_under
from ...models.system.writing import seen_from
from .code import Code, LateImports
from .files import KeyFiles, places_named
from .hashing import digest

MOST_COPIED_BYTES = 2**26  # the copy goes with every batch, which is about a second of work
_DOCUMENTS = (".pdf", ".png", ".jpg", ".eps", ".svg", ".fig", ".html", ".ipynb")


class MatlabCode(Code):
    """Its fingerprint covers the code in and under its folder.

    Its late imports are the folders that it adds to MATLAB's path. `texts` are its parameters,
    which may name files to copy, and `unused` are files not to copy, such as a study's recordings.
    """

    def __init__(
        self, path: Path, files: KeyFiles, texts: Collection[str], unused: Collection[Path]
    ) -> None:
        function = MatlabFiles(path)
        super().__init__(function.name)
        # Paths are text, as a Windows client may have Linux workers.
        self.folder = str(function.folder)
        self._home = _place_in_copy(function.folder)
        self._file_name = function.path.name
        self._copy: dict[str, bytes] = {}
        self._copied_folders = set[str]()
        nearby = files_under(function.folder)
        self._own_code = _hash_of_code(nearby, function.folder)
        self.fingerprint = digest(self.name, self._own_code)
        for file in filter(is_code, nearby):
            files.watch(file)
        places = [place.resolve() for text in texts for place in places_named(text, self.folder)]
        named = [file for place in places for file in files_under(place) or [place]]
        self._add_to_copy([file for file in nearby if file not in unused], named)

    def _add_to_copy(self, files: Iterable[Path], named: Collection[Path] = ()) -> None:
        """As far as there is room: the code, then the `named` files, then the smallest."""
        copy = dict(self._copy)  # another thread may be sending the old one
        room = MOST_COPIED_BYTES - sum(map(len, copy.values()))
        wanted = {file for file in files if file.suffix.lower() not in _DOCUMENTS} | {*named}
        sizes = {file: file.stat().st_size for file in wanted if file.is_file()}
        for file in sorted(sizes, key=lambda f: (not is_code(f), f not in named, sizes[f])):
            if sizes[file] <= room:
                copy[_place_in_copy(file)] = file.read_bytes()
                room -= sizes[file]
        self._copy = copy

    def _function(self) -> MatlabFiles:
        return self.once("function", lambda: MatlabFiles(self._folder_here() / self._file_name))

    def _folder_here(self) -> Path:
        """Its own folder if this machine has the same code there, or else the copy."""
        folder = Path(self.folder or "")
        if _hash_of_code(files_under(folder), folder) == self._own_code:
            return folder
        top = scratch_folder().resolve() / f"{self._id} {len(self._copy)}"
        for name, contents in self._copy.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_bytes(contents)
        return top / self._home

    def load(self) -> Any:
        return self.once("value", lambda: matlab_class(self._function()))

    def has_changed(self) -> bool:
        folder = Path(self.folder or "")
        if not (folder / self._file_name).is_file():  # the copy serves
            return False
        return _hash_of_code(files_under(folder), folder) != self._own_code

    def reference(self, folder: Path) -> str:
        return seen_from(folder, Path(self.folder or "", self._file_name))

    def late_imports(self) -> LateImports:
        function = self._function()
        hashes = {
            seen_from(function.folder, added): self.once(added, partial(_hash_of_folder, added))
            for added in sorted(function.added_folders)
        }
        return LateImports(hashes, {})

    def add_late_imports(self, imports: LateImports) -> None:
        for path in imports.hashes.keys() - self._copied_folders:
            self._copied_folders.add(path)
            self._add_to_copy(files_on_path(Path(self.folder or "", path).resolve()))

    def hash_on_disk(self, path: str) -> str | None:
        folder = Path(self.folder or "", path).resolve()
        return _hash_of_folder(folder) if folder.is_dir() else None


def _place_in_copy(path: Path) -> str:
    """The whole path, so that a relative one such as ../data leads to the same file."""
    return path.relative_to(path.anchor).as_posix()


def _hash_of_folder(folder: Path) -> str:
    return _hash_of_code(files_on_path(folder), folder)


def _hash_of_code(files: list[Path], folder: Path) -> str:
    """Lines of comment do not change it."""
    hashes = {}
    for file in filter(is_code, files):
        contents = file.read_bytes()
        if file.suffix == ".m":
            contents = code_of(contents.decode("latin-1")).encode()
        hashes[Path(os.path.relpath(file, folder)).as_posix()] = hashlib.sha256(
            contents
        ).hexdigest()
    return digest(hashes)
