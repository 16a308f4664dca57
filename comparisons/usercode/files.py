"""The files in a cache key that code reads for itself: those it declares or a parameter names."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...models import InputError
from ...models.system.watched import Watched, files_under
from .hashing import digest

# Hashing this much takes under a second. A larger file is known by its size and date.
_MOST_HASHED_BYTES = 2**29


class KeyFiles:
    """Hashes files and folders, each once, and notices when one changes afterwards."""

    def __init__(self) -> None:
        self._files: dict[Path, list[Watched]] = {}  # by the file or folder that was asked for

    @property
    def watched(self) -> list[Watched]:
        return [file for files in self._files.values() for file in files]

    def hash_of(self, place: Path) -> str:
        place = place.absolute()
        if place not in self._files:
            self._files[place] = [Watched.of(file, _MOST_HASHED_BYTES) for file in files_at(place)]
        return digest([file.content for file in self._files[place]])

    def of_parameters(self, parameters: Any, folder: str | None) -> list[str]:
        """The hashes of whatever the texts among the parameters name."""
        places = (place for text in texts_in(parameters) for place in places_named(text, folder))
        return sorted(set(map(self.hash_of, places)))

    def of_declared(self, names: Iterable[str | Path], folder: str | None) -> list[list[str]]:
        hashes = []
        for name in names:
            places = places_named(str(name), folder)
            if not places:
                raise InputError(f"its data file {name} does not exist; check the path.")
            hashes.append(sorted(set(map(self.hash_of, places))))
        return hashes

    def has_changed(self) -> bool:
        for place, files in self._files.items():
            if files_at(place) != [file.path for file in files]:
                return True
            if any(file.has_changed() for file in files):
                return True
        return False


def files_at(place: Path) -> list[Path]:
    return [place] if place.is_file() else files_under(place)


def texts_in(value: Any) -> list[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [text for item in value for text in texts_in(item)]
    return [str(value)] if isinstance(value, str | Path) else []


def places_named(text: str, folder: str | None) -> list[Path]:
    """The files and folders that a text names, from the current folder and from the code's."""
    if not text.strip(" /\\"):
        return []
    try:
        path = Path(text).expanduser()
        places = [path, Path(folder, path)] if folder else [path]
        return [place for place in places if place.is_file() or place.is_dir()]
    except (OSError, ValueError, RuntimeError):  # not every text is a path
        return []
