"""The copy of a MATLAB function's files from which a worker runs it.

With a copy each, workers do not share the scratch files that the function writes. The user may edit
meanwhile, and a cluster needs no shared disk.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ...estimators.plugins.matlab.files import MatlabFiles, is_code
from ...estimators.plugins.matlab.syntax import names_in_paths
from ...models.system.watched import MAX_FILES, folders_under

MOST_COPIED_BYTES = 2**26  # the copy goes with every batch, which is about a second of work
_DOCUMENTS = (".pdf", ".png", ".jpg", ".eps", ".svg", ".fig", ".html", ".ipynb")
_LEAST_PARENTS = 3  # folders above its own that a relative path can reach; each must be listed


class FolderCopy:
    """Places are whole paths without their root, so that ../data leads to the same file.

    They are text, as a Windows client may have Linux workers.
    """

    def __init__(
        self, function: MatlabFiles, named: Collection[Path], unused: Collection[Path]
    ) -> None:
        """`named` are more files to copy, and `unused` are files not to copy."""
        folder = function.folder
        climbs = [line.count("..") for line in function.code.splitlines()]
        self._parents = max(_LEAST_PARENTS, *climbs)
        self._root = folder.anchor
        self._home = self._place_of(folder)
        self._contents: dict[str, bytes] = {}
        tree = folders_under(folder)
        single_files = []
        for place in self._mentioned(function):
            tree |= folders_under(place)
            single_files += [place] if place.is_file() else []
        self._folders = list(map(self._place_of, tree))
        files = [file for files in tree.values() for file in files if file not in unused]
        self.add(files, {*named, *single_files})

    def _mentioned(self, function: MatlabFiles) -> Iterator[Path]:
        """The files and folders, beside it or above it, whose names are in its strings.

        This chooses only what to copy, and no key depends on it.
        """
        names = names_in_paths(function.code)
        above = function.folder.parents
        for folder in [function.folder, *above[: self._parents]]:
            with suppress(OSError):
                for entry in itertools.islice(folder.iterdir(), MAX_FILES):
                    is_named = entry.name in names or (
                        entry.suffix == ".mat" and entry.stem in names
                    )
                    if is_named and entry != function.folder and entry not in above:
                        yield entry

    def _place_of(self, path: Path) -> str:
        return path.relative_to(self._root).as_posix()

    def add(self, files: Iterable[Path], named: Collection[Path] = ()) -> None:
        """As far as there is room: the code, then the `named` files, then the smallest."""
        contents = dict(self._contents)  # another thread may be sending the old dictionary
        room = MOST_COPIED_BYTES - sum(map(len, contents.values()))
        wanted = {file for file in files if file.suffix.lower() not in _DOCUMENTS} | {*named}
        sizes = {f: f.stat().st_size for f in wanted if f.is_file() and f.anchor == self._root}
        for file in sorted(sizes, key=lambda f: (not is_code(f), f not in named, sizes[f])):
            if sizes[file] <= room:
                contents[self._place_of(file)] = file.read_bytes()
                room -= sizes[file]
        self._contents = contents

    def is_outdated(self) -> bool:
        """Whether one of its files has been edited. One that is gone does not count."""
        files = {Path(self._root, place): data for place, data in self._contents.items()}
        return any(file.is_file() and file.read_bytes() != data for file, data in files.items())

    def unpack(self, top: Path) -> Path:
        """Write it under `top`, with links to whatever it lacks. Returns the function's folder."""
        for name in self._folders:
            (top / name).mkdir(parents=True, exist_ok=True)
        for name, data in self._contents.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_bytes(data)
        home = Path(self._home)
        copied = set(map(Path, self._folders))
        around = {parent for name in self._contents for parent in Path(name).parents}
        too_high = set(home.parents[self._parents :])
        for place in (copied | around) - too_high:
            self._link_the_rest(place, top, place in copied)
        return top / home

    def _link_the_rest(self, place: Path, top: Path, only_files: bool) -> None:
        """`only_files` keeps result folders out of a copied one, where genpath would add them."""
        with suppress(OSError):  # a cluster's worker has no such folder
            for original in itertools.islice(Path(self._root, place).iterdir(), MAX_FILES):
                link = top / place / original.name
                with suppress(OSError):  # it has a copy, or this is Windows and may not link
                    if not (only_files and original.is_dir()):
                        link.symlink_to(original, original.is_dir())

    def original_of(self, path: Path, top: Path) -> Path:
        return Path(self._root, path.relative_to(top)) if path.is_relative_to(top) else path
