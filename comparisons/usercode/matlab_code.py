"""A user's MATLAB function in a study."""

import hashlib
import os
import tempfile
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from ...estimators.plugins.matlab.estimator import matlab_class
from ...estimators.plugins.matlab.files import MatlabFiles, files_on_path, is_code
from ...estimators.plugins.matlab.interpreter import (
    find_program,
    interpreter_bytes,
    stop_interpreter,
)
from ...estimators.plugins.matlab.syntax import code_of
from ...models.system.processes import scratch_folder
from ...models.system.watched import files_under
from ...models.system.writing import seen_from
from .code import Code, LateImports
from .files import KeyFiles, files_at, places_named
from .hashing import digest
from .matlab_copy import FolderCopy
from .per_run import at_new_run

_CUBES_PER_INTERPRETER = 3  # the file's contents, `obs.samples`, and one copy that the code makes

at_new_run(stop_interpreter)


class MatlabCode(Code):
    """Its fingerprint covers the code in and under its folder.

    Its late imports are the folders that it adds to MATLAB's path. `texts` are its parameters,
    which may name files to copy, and `unused` are files not to copy, such as a study's recordings.
    """

    is_built_in = False
    is_python = False

    def __init__(self, path: Path, texts: Collection[str], unused: Collection[Path]) -> None:
        function = MatlabFiles(path)
        super().__init__(function.name)
        self.folder: str = str(function.folder)
        self.fingerprint = self._fingerprint_on_disk()
        self._file_name = function.path.name
        function.expect_calls(texts)
        places = [place.resolve() for text in texts for place in places_named(text, self.folder)]
        named = {file for place in places for file in files_at(place)}
        self._copy = FolderCopy(function, named, unused)
        self._copied_imports = set[str]()

    def _fingerprint_on_disk(self) -> str:
        return digest(self.name, _hash_of_code(files_under(Path(self.folder)), Path(self.folder)))

    def read(self, given: Any, files: KeyFiles) -> Any:
        return matlab_class(MatlabFiles(given))

    def _top(self) -> Path:
        return self.once("top", lambda: Path(tempfile.mkdtemp(dir=scratch_folder())).resolve())

    def _function(self) -> MatlabFiles:
        def unpacked() -> MatlabFiles:
            return MatlabFiles(self._copy.unpack(self._top()) / self._file_name, self._top())

        return self.once("function", unpacked)

    def load(self) -> Any:
        return self.once("value", lambda: matlab_class(self._function()))

    def check_runnable(self) -> None:
        find_program()

    def interpreter_bytes(self, cube_bytes: int) -> int:
        return interpreter_bytes() + _CUBES_PER_INTERPRETER * cube_bytes

    def start(self, estimator: Any) -> None:
        estimator.interpreter()

    def seed(self, estimator: Any, seed: int) -> None:
        super().seed(estimator, seed)
        estimator.seed_ = seed % 2**32

    def language(self, estimator: Any) -> str | None:
        return getattr(estimator, "language_", None)

    def own_seconds(self, estimator: Any) -> float | None:
        return getattr(estimator, "seconds_", None)

    def has_changed(self) -> bool:
        if not Path(self.folder, self._file_name).is_file():  # the copy serves
            return False
        return self._copy.is_outdated() or self._fingerprint_on_disk() != self.fingerprint

    def reference(self, folder: Path) -> str:
        return seen_from(folder, Path(self.folder, self._file_name))

    def late_imports(self) -> LateImports:
        added = sorted(self._function().added_folders)
        return LateImports(dict(self.once(f, partial(self._record_of, f)) for f in added), {})

    def _record_of(self, added: Path) -> tuple[str, str]:
        """The path of an added folder from the function's own, and its hash."""
        home = self._copy.original_of(self._function().folder, self._top())
        return seen_from(home, self._copy.original_of(added, self._top())), _hash_of_folder(added)

    def add_late_imports(self, imports: LateImports) -> None:
        for path in imports.hashes.keys() - self._copied_imports:
            self._copied_imports.add(path)
            self._copy.add(files_on_path(Path(self.folder, path).resolve()))

    def hash_on_disk(self, path: str) -> str | None:
        folder = Path(self.folder, path).resolve()
        return _hash_of_folder(folder) if folder.is_dir() else None


def _hash_of_folder(folder: Path) -> str:
    return _hash_of_code(files_on_path(folder), folder)


def _hash_of_code(files: list[Path], folder: Path) -> str:
    """Lines of comment do not change it."""
    hashes = {}
    for file in filter(is_code, files):
        contents = file.read_bytes()
        if file.suffix == ".m":
            contents = code_of(contents.decode("latin-1")).encode()
        name = Path(os.path.relpath(file, folder)).as_posix()
        hashes[name] = hashlib.sha256(contents).hexdigest()
    return digest(hashes)
