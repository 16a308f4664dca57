"""A study's `[reading]`: finding the files that it names, and what its key covers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ....models import Radar
from ....models.inputs.notes import noted_warnings
from ....models.recordings.known_source import Measured
from ....models.recordings.reading import Reading
from ....models.recordings.recording import calibration_gains
from ....models.system.watched import Watched
from ....models.system.writing import seen_from
from ...usercode.hashing import digest
from .source import Reader


class Readers:
    """A `Reader` for each radar. The calibration is worked out here, once."""

    def __init__(self, reading: Reading, radars: list[Radar], folder: Path) -> None:
        given = {key: getattr(reading, key) for key in Reading.model_fields}
        self._keys = {key: _found(key, value, folder) for key, value in given.items()}
        self.files = tuple(Watched.of(path) for path in _paths(self._keys))
        contents = {file.path: file.content for file in self.files}
        hashed = _with_paths(self._keys, lambda path: contents[path])
        self.key = digest(hashed)
        self.each = []
        found = Reading().model_copy(update=self._keys)
        with noted_warnings() as self.notes:
            for radar in radars:
                gains = calibration_gains(radar, found)
                known = {"calibration": None if gains is None else Measured(gains)}
                key = digest(radar.key, hashed)
                self.each.append(Reader(radar, found.model_copy(update=known), self.files, key))

    def to_table(self, folder: Path) -> dict[str, Any]:
        keys = _with_paths(self._keys, lambda path: seen_from(folder, path))
        return {key: value for key, value in keys.items() if value is not None}


def with_calibration(reading: Reading, own: str) -> Reading:
    """For one recording. If the reading's is a known source, `own` replaces only its file."""
    calibration: Any = own
    if isinstance(reading.calibration, Mapping):
        place = {key: item for key, item in reading.calibration.items() if key.casefold() != "file"}
        calibration = place | {"file": own}
    return reading.model_copy(update={"calibration": calibration})


def lacks_its_file(reading: Reading) -> bool:
    """Whether the reading's calibration says only where a known source was."""
    calibration = reading.calibration
    return isinstance(calibration, Mapping) and "file" not in map(str.casefold, calibration)


def _found(key: str, value: Any, folder: Path) -> Any:
    """A text that names a file becomes its path, and listed gains become their text.

    The file is sought beside the study, and then in the current folder.
    """
    if key == "calibration" and isinstance(value, Mapping):
        return {name: _found(name.casefold(), item, folder) for name, item in value.items()}
    if key not in ("background", "calibration", "file") or value is None:
        return value
    if isinstance(value, str | Path):
        is_gains = key == "calibration" and len(str(value)) > 200 and "," in str(value)
        places = [] if is_gains else [folder / value, Path(value)]
        return next((place.resolve() for place in places if place.is_file()), str(value))
    rows = np.atleast_1d(np.squeeze(np.array(value, object)))
    return "\n".join(", ".join(map(str, np.atleast_1d(row))) + "," for row in rows)


def _paths(keys: dict[str, Any]) -> list[Path]:
    paths: list[Path] = []
    _with_paths(keys, paths.append)
    return paths


def _with_paths(value: Any, change: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_paths(item, change) for key, item in value.items()}
    return change(value) if isinstance(value, Path) else value
