"""Observations from a user's files."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ....models import CopulseWarning, InputError, Observation, Radar
from ....models.inputs.notes import noted_warnings
from ....models.inputs.validation import located
from ....models.positions import read_only
from ....models.recordings.reading import Reading
from ....models.recordings.recording import Recording
from ....models.system.watched import Watched

# The file last opened, by its content and the reading's key: some can only be read whole.
_last: dict[tuple[Path, str, str], tuple[Recording, list[str]]] = {}


class Reader(NamedTuple):
    """How the files are read for one radar, which is as the user gave it. `key` covers all that."""

    radar: Radar
    reading: Reading
    files: tuple[Watched, ...]  # those that the reading names
    key: str

    def opened(self, file: Watched) -> Recording:
        """It gives the warnings of opening the file, however often that was done."""
        if (place := (file.path, file.content, self.key)) not in _last:
            close_files()
            with noted_warnings() as notes:
                recording = Recording(file.path, self.radar, self.reading)
            _last[place] = recording, notes
        recording, notes = _last[place]
        for note in notes:
            warnings.warn(note, CopulseWarning, stacklevel=2)
        return recording


def close_files() -> None:
    _last.clear()


@dataclass(frozen=True)
class Recorded:
    """Some frames of one file."""

    reader: Reader
    file: Watched
    frames: range

    @property
    def _part(self) -> slice:
        return slice(self.frames.start, self.frames[-1] + 1, self.frames.step)

    def check_readable(self) -> None:
        with self._naming_the_frame():
            self.reader.opened(self.file).cube(self._part)

    @contextmanager
    def _naming_the_frame(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if len(self.frames) > 1:
                raise
            raise InputError(f"frame {self.frames.start + 1} of {error}") from None

    def observe(self, *_: Any) -> Observation:
        try:
            with self._naming_the_frame(), located(self.file.path):
                return self.reader.opened(self.file).observation(self._part)
        finally:
            self._check_unchanged()

    def _check_unchanged(self) -> None:
        """What was computed from a changed file must not be stored under the old one's key."""
        for file in (self.file, *self.reader.files):
            if file.has_changed():
                raise InputError(
                    f"{file.path} changed while the study ran. What was finished before is stored; "
                    "run it again to carry on with the new file."
                )


@dataclass(frozen=True)
class Carried:
    """A recording that was read where its file is, for a worker that shares no disk."""

    observation: Observation
    notes: list[str]

    @classmethod
    def of(cls, recorded: Recorded) -> "Carried":
        with noted_warnings() as notes:
            observation = recorded.observe()
        return cls(observation, notes)

    def observe(self, *_: Any) -> Observation:
        for note in self.notes:
            warnings.warn(note, CopulseWarning, stacklevel=2)
        observation = copy.copy(self.observation)  # an estimator may damage the one it is lent
        observation.samples = read_only(observation.samples.copy())
        return observation
