"""A user's MATLAB function: its code, its signature, and the folder that it runs in."""

import hashlib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from ....models import InputError
from ....models.inputs.text_files import read_text
from ....models.system.watched import Watched
from .snapshot import Snapshot
from .survey import MAX_FILES, Survey
from .syntax import Signature, reads_field


@dataclass(frozen=True)
class MatlabFiles:
    """`files` are (path from `folder`, code): the function's own, and then those that it names.

    By itself it runs where it is. In a study it runs from a `snapshot`, unless `unwatched` says
    why none could be taken.
    """

    folder: str
    files: tuple[tuple[str, str], ...]
    snapshot: Snapshot | None = None
    unwatched: str = ""

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls._surveyed(path)[0]

    @classmethod
    def _surveyed(cls, path: Path, parameters: Collection[str] = ()) -> tuple[Self, Survey]:
        text = read_text(path)
        if not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII):
            raise InputError(
                f"{path.name} is no name for a MATLAB function; use letters, digits and _."
            )
        survey = Survey(path.resolve(), text, parameters)
        files = tuple((_name(file, survey.folder), code) for file, code in survey.code.items())
        source = cls(str(survey.folder), files)
        if len(arguments := source.signature.arguments) < 2 and arguments != ["varargin"]:
            raise InputError(
                f"{path} must begin `function found = {path.stem}(obs, n_targets)`; "
                "`copulse init --matlab` writes an example."
            )
        return source, survey

    def frozen(
        self, ignored: Collection[Path] = (), parameters: Collection[str] = ()
    ) -> tuple[Self, list[Watched]]:
        """As its files are now, with those of them that a run will still read from their places.

        `parameters` are the texts that it will be given, any of which may name a file.
        """
        source, survey = self._surveyed(self.path, parameters)
        if survey.is_too_large:
            reason = (
                f"The folders that {self.path.name} uses hold over {MAX_FILES:,} files, too many "
                "to watch for edits; move it and its helpers to a folder of their own."
            )
            return replace(source, unwatched=reason), []
        snapshot, watched = Snapshot.take(survey, ignored)
        return replace(source, snapshot=snapshot), watched

    @property
    def path(self) -> Path:
        return Path(self.folder, self.files[0][0])

    @property
    def name(self) -> str:
        return Path(self.files[0][0]).stem

    @cached_property
    def code(self) -> str:
        return "\n".join(f"{code}\n{name}" for name, code in self.files)

    @cached_property
    def signature(self) -> Signature:
        return Signature.of(self.files[0][1])

    @cached_property
    def field_names(self) -> set[str]:
        """The words that could name a field: those straight after a dot or a quote."""
        return set(re.findall(r"[.'\"](\w+)", self.code))

    @cached_property
    def reads_covariance(self) -> bool:
        return reads_field(self.code, "covariance")

    def fingerprint(self) -> str:
        """A hash of the code, and in a study of all its files. Lines of comment do not count."""
        contents = self.snapshot.fingerprint if self.snapshot else self.code
        return hashlib.sha256(f"{self.name} {contents}".encode(errors="replace")).hexdigest()

    @property
    def runnable_folder(self) -> Path:
        return self.snapshot.unpacked() if self.snapshot else Path(self.folder)


def _name(file: Path, folder: Path) -> str:
    return Path(os.path.relpath(file, folder) if file.anchor == folder.anchor else file).as_posix()
