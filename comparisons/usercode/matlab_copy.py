"""The copy of a MATLAB function's files from which a worker runs it.

With a copy each, workers do not share the scratch files that the function writes. The user may edit
meanwhile, and a cluster needs no shared disk.
"""

import itertools
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from ...estimators.plugins.matlab.files import is_code
from ...models.system.watched import MAX_FILES, folders_under

MOST_COPIED_BYTES = 2**26  # the copy goes with every batch, which is about a second of work
_DOCUMENTS = (".pdf", ".png", ".jpg", ".eps", ".svg", ".fig", ".html", ".ipynb")
_PARENTS = 3  # how many folders above its own a relative path can reach; each must be listed


class FolderCopy:
    """Places are whole paths without their root, so that ../data leads to the same file.

    They are text, as a Windows client may have Linux workers.
    """

    def __init__(self, folder: Path, named: Collection[Path], unused: Collection[Path]) -> None:
        """`named` are more files to copy, and `unused` are files in `folder` not to copy."""
        tree = folders_under(folder)
        self._root = folder.anchor
        self._home = self._place_of(folder)
        self._folders = list(map(self._place_of, tree))
        self._contents: dict[str, bytes] = {}
        self.add([file for files in tree.values() for file in files if file not in unused], named)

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
        for place in self._folders:
            (top / place).mkdir(parents=True, exist_ok=True)
        for place, data in self._contents.items():
            (top / place).parent.mkdir(parents=True, exist_ok=True)
            (top / place).write_bytes(data)
        home = Path(self._home)
        own = set(map(Path, self._folders))
        others = {parent for place in self._contents for parent in Path(place).parents}
        too_high = set(home.parents[_PARENTS:])
        for place in (own | others | set(home.parents)) - too_high:
            self._link_the_rest(place, top, place in own)
        return top / home

    def _link_the_rest(self, place: Path, top: Path, only_files: bool) -> None:
        """`only_files` keeps result folders out of its own folder, where genpath would add them."""
        with suppress(OSError):  # a cluster's worker has no such folder
            for original in itertools.islice(Path(self._root, place).iterdir(), MAX_FILES):
                link = top / place / original.name
                with suppress(OSError):  # it has a copy, or this is Windows and may not link
                    if not (only_files and original.is_dir()):
                        link.symlink_to(original, original.is_dir())

    def original_of(self, path: Path, top: Path) -> Path:
        return Path(self._root, path.relative_to(top)) if path.is_relative_to(top) else path
