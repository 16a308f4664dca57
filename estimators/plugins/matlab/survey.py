"""The files that a MATLAB function may depend on, by a rule that errs toward too many.

They are all those in and under its folder, but for documents and results; and whatever outside it
the strings of its code or its parameters lead to.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from .syntax import code_of, only_writes, strings_by_line

MAX_FILES = 20_000
_DOCUMENTS = (
    ".toml .py .pyc .ipynb .md .tex .bib .aux .pdf .html .svg .png .jpg .eps .fig .log .out .err "
    ".asv .bak .swp"
)
_NOT_ITS_OWN = ("copulse.json", "pyvenv.cfg")  # a result folder, and a Python environment
_OPEN_NAME = re.compile(r"(?:^|^[_-].*|[%*].*)(\.\w+)$", re.MULTILINE)  # '.out' or 'cal%d.out'
# Each fileparts of a folder, as in fileparts(fileparts(mfilename(...))), goes one folder up.
_CLIMBS = re.compile(r"fileparts\s*\(\s*(?!\s|mfilename|which)")


class Survey:
    """`nearby` are reached from the function's folder, and `fixed` by a full path.

    `code` is the text of the .m files that it names, and those name, with its own first.
    """

    def __init__(self, path: Path, text: str, parameters: Collection[str] = ()) -> None:
        self.folder, self.code = path.parent, {path: code_of(text)}
        self.nearby, self.fixed, self.named = {path}, set[Path](), {path}
        self.folders: dict[Path, bool] = {}  # with whether each is `fixed`
        self._documents: dict[Path, bool] = {}  # likewise; they count if their suffix is named
        self._suffixes = set[str]()
        self._add_tree(self.folder, is_fixed=False)
        for parameter in parameters:
            self._follow([parameter], path)
        self._follow_calls(path, " ".join(parameters))  # a parameter may name the function to call
        for file, is_fixed in self._documents.items():
            if file.suffix in self._suffixes:
                self._add_file(file, is_fixed)

    @property
    def is_too_large(self) -> bool:
        return len(self.nearby) + len(self.fixed) + len(self.folders) > MAX_FILES

    def _add_tree(self, top: Path, is_fixed: bool) -> None:
        """Breadth first, so that if there are too many files, the nearest are known."""
        seen = set[Path]()
        for folder in (pending := [top]):
            if (
                self.is_too_large
                or self.folders.get(folder) in (True, is_fixed)
                or folder.resolve() in seen
            ):
                continue
            seen.add(folder.resolve())
            with suppress(OSError):
                entries = [entry for entry in os.scandir(folder) if not is_hidden(entry.name)]
                if folder == self.folder or not any(
                    entry.name in _NOT_ITS_OWN for entry in entries
                ):
                    self.folders[folder] = is_fixed
                    pending += sorted(Path(entry) for entry in entries if entry.is_dir())
                    self._add_files((Path(e) for e in entries if e.is_file()), is_fixed)

    def _add_files(self, files: Iterable[Path], is_fixed: bool) -> None:
        for file in files:
            if _may_be_read(file):
                self._add_file(file, is_fixed)
            else:
                self._documents[file] = is_fixed

    def _add_file(self, file: Path, is_fixed: bool) -> None:
        (self.fixed if is_fixed else self.nearby).add(file)

    def _follow_calls(self, first: Path, given: str) -> None:
        """Reads the function, then the .m files that it names, then those that they name."""
        words, unread = set(re.findall(r"\w+", given)), [first]
        while unread:
            for file in unread:
                self._follow_strings(file)
                words.update(re.findall(r"\w+", self.code[file]))
            others = (
                f for f in self.nearby | self.fixed if f.suffix == ".m" and f not in self.code
            )
            unread = []
            for other in sorted(f for f in others if words & _callable_names(f)):
                with suppress(OSError):
                    self.code[other] = code_of(other.read_bytes().decode("latin-1"))
                    unread.append(other)

    def _follow_strings(self, file: Path) -> None:
        code = self.code[file]
        if re.search(r"\b(mfilename|pwd|which)\b", code):
            for parent in file.parent.parents[: len(_CLIMBS.findall(code))][:2]:
                self._add_tree(parent, is_fixed=file in self.fixed)
        for line, strings in strings_by_line(code):
            # A loop over dir() often compares names with '..', which is then no path.
            skips_parent = re.search("strcmp|ismember", line) and set(strings) <= {".", ".."}
            if not (skips_parent or only_writes(line)):
                self._follow(strings, file)

    def _follow(self, strings: list[str], file: Path) -> None:
        while strings:  # the longest run that makes a path, as in fullfile('..', 'data')
            runs = (
                (end, list(self._places("/".join(strings[:end]), file)))
                for end in range(min(len(strings), 6), 0, -1)
            )
            end, places = next(((end, places) for end, places in runs if places), (1, []))
            self._suffixes.update(_OPEN_NAME.findall("\n".join(strings[:end])))
            strings = strings[end:]
            for place, is_fixed in places:
                if place.is_dir():
                    self._add_tree(place, is_fixed)
                else:
                    self._add_file(place, is_fixed)
                    self.named.add(place)

    def _places(self, text: str, file: Path) -> Iterator[tuple[Path, bool]]:
        """What a string may name. One that begins with / may also be the end of a path."""
        text = re.split(r"[%*]", text.replace("\\", "/").removeprefix("%s"))[0]
        if not re.search(r"\w|(^|/)\.\.(/|$)", text):
            return
        bases = {self.folder: False, file.parent: file in self.fixed}
        near = [
            (p, is_fixed)
            for base, is_fixed in bases.items()
            for p in self._starting(base / text.lstrip("/"))
        ]
        yield from near
        with suppress(RuntimeError):  # a ~ that names nobody
            if (
                not near
                and (whole := Path(text).expanduser()).is_absolute()
                and len(whole.parts) > 2
            ):
                yield from ((place, True) for place in self._starting(whole))

    def _starting(self, path: Path) -> list[Path]:
        """Itself. Or else, outside the function's folder, the files that it is the start of."""
        path = Path(os.path.normpath(path))
        try:
            if path.is_file() or path.is_dir():
                return [path]
            if (
                path.parent in self.folders
                and not self.folders[path.parent]
                and self.folder in path.parents
            ):
                return []
            return [
                p
                for p in path.parent.iterdir()
                if p.name.startswith(path.name) and p.is_file() and _may_be_read(p)
            ]
        except (OSError, ValueError):  # not every string is a path
            return []


def is_hidden(name: str) -> bool:
    return name.startswith((".", "copulse-")) or name in ("__pycache__", "octave-workspace")


def _may_be_read(file: Path) -> bool:
    return file.suffix.lower() not in _DOCUMENTS.split() and not file.name.endswith("~")


def _callable_names(file: Path) -> set[str]:
    """The words by which code reaches a file: its own name, or its package's or class's."""
    return {file.stem, *(part[1:] for part in file.parts if part[0] in "+@")}
