"""One observation that several estimators fit in turn, with each coarray built at most once."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...models import Coarray, NotApplicable, Observation

_STRIDE = 97  # a prime, so that the words that are kept lie all over the cube


def _checksum(array: np.ndarray) -> tuple[int, bytes]:
    """The sum notices a changed value, and the words that are kept notice a changed order."""
    words = array.reshape(-1).view(np.uint64)
    return int(words.sum()), words[::_STRIDE].tobytes()


class SharedObservation:
    def __init__(self, observation: Observation) -> None:
        self.observation = observation
        self.coarrays: dict[str, Coarray] = {}  # by the way of building it
        self.coarray_seconds: dict[str, float] = {}
        self._checksums = [(observation.samples, _checksum(observation.samples))]

    def build_coarray(self, way: str) -> None:
        if way not in self.coarrays:
            start = time.perf_counter()
            coarray = self.observation._coarray_built(way)
            self.coarray_seconds[way] = time.perf_counter() - start
            self.coarrays[way] = coarray
            self._checksums.append((coarray.tensor, _checksum(coarray.tensor)))

    def is_intact(self) -> bool:
        """The arrays are read-only, but compiled code and `setflags` can get round that."""
        return all(_checksum(array) == checksum for array, checksum in self._checksums)


class ObservationView(Observation):
    """One estimator's own view of it, which notes the coarrays that the estimator reads."""

    def __init__(self, shared: SharedObservation) -> None:
        vars(self).update(vars(shared.observation), samples=shared.observation.samples.view())
        vars(self).pop("detection", None)  # it counts in the time of each fit that needs it
        self.shared = shared
        self.ways_read = set[str]()
        self.waited_seconds = 0.0  # for coarrays to be built

    @property
    def coarray_seconds(self) -> float:
        """The cost of the coarrays that were read, whichever estimator asked for them first."""
        return sum(self.shared.coarray_seconds[way] for way in self.ways_read)

    def _coarray_built(self, way: str) -> Coarray:
        if self.noise_power is None:
            with suppress(NotApplicable):
                self.shared.observation.detection = self.detection
        start = time.perf_counter()
        self.shared.build_coarray(way)
        self.waited_seconds += time.perf_counter() - start
        self.ways_read.add(way)
        built = self.shared.coarrays[way]
        return replace(built, tensor=built.tensor.view())
