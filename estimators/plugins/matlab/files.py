"""A user's MATLAB function as text, with the files beside it that it calls."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from ....models import InputError
from ....models.inputs.text_files import read_text
from ....models.system.processes import scratch_folder
from ..user_files import pure_path

_BLOCK_COMMENT = re.compile(r"^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", re.MULTILINE | re.DOTALL)
_SIGNATURE = re.compile(r"\s*function\b[^=\n]+=\s*\w+\s*\(([^)]*)\)")
_FILE_READ = re.compile(r"\b(?:load|importdata|\w*read\w*)\b.*?['\" ]([^'\" ]+\.\w+)\b")


def _code(text: str) -> str:
    """The text without its lines of comment, its blank lines and its continuations."""
    lines = (line.strip() for line in _BLOCK_COMMENT.sub("", text).splitlines())
    return re.sub(r"\.\.\.\n", " ", "\n".join(line for line in lines if line[:1] not in "%#"))


def _callable_names(path: Path, folder: Path) -> str:
    """The word by which code reaches a file: its own name, or its package's or class's."""
    first = path.relative_to(folder).parts[0]
    return first[1:] if first[0] in "+@" else path.stem


@dataclass(frozen=True)
class MatlabFiles:
    """`files` are (path within `folder`, text), with the function's own first."""

    folder: str
    files: tuple[tuple[str, str], ...]

    @classmethod
    def read(cls, path: Path) -> Self:
        texts = {path.resolve(): read_text(path)}
        folder = path.resolve().parent
        if not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII):
            raise InputError(
                f"{path.name} is no name for a MATLAB function; use letters, digits and _."
            )
        others = sorted(
            {*folder.glob("*.m"), *folder.glob("private/*.m"), *folder.glob("[+@]*/**/*.m")}
        )
        for text in (pending := list(texts.values())):
            words = set(re.findall(r"\w+", _code(text)))
            for other in others:
                if other not in texts and _callable_names(other, folder) in words:
                    pending.append(texts.setdefault(other, read_text(other)))
        source = cls(
            str(folder), tuple((p.relative_to(folder).as_posix(), t) for p, t in texts.items())
        )
        if len(source.arguments) < 2 and source.arguments != ["varargin"]:
            raise InputError(
                f"{path} must begin `function targets = {path.stem}(obs, n_targets)`; "
                "`copulse init --matlab` writes an example."
            )
        return source

    @property
    def path(self) -> Path:
        return Path(self.folder, self.files[0][0])

    @property
    def name(self) -> str:
        return Path(self.files[0][0]).stem

    @cached_property
    def code(self) -> str:
        return "\n".join(f"{_code(text)}\n{name}" for name, text in self.files)

    @cached_property
    def arguments(self) -> list[str]:
        found = _SIGNATURE.match(re.sub(r"\.\.\..*\n", " ", self.code))
        return [name.partition("=")[0].strip() for name in found[1].split(",")] if found else []

    def fingerprint(self) -> str:
        """A hash of the code, which lines of comment do not change."""
        return hashlib.sha256(self.code.encode()).hexdigest()

    def data_files(self) -> list[Path]:
        """The files beside it that it names where it loads or reads."""
        paths = (Path(self.folder, name) for name in _FILE_READ.findall(self.code))
        return sorted({path for path in paths if path.is_file()})

    @cached_property
    def runnable_folder(self) -> Path:
        """Its own folder if this machine has the same text there, and otherwise a copy."""
        folder = Path(pure_path(self.folder))
        if all((folder / n).is_file() and read_text(folder / n) == text for n, text in self.files):
            return folder
        folder = scratch_folder() / self.fingerprint()[:16]
        for name, text in self.files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        return folder
