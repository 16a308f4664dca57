"""What a trial asks of its data. A new kind of data is a subclass of `DataSource`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models import InputError, Observation
from ...models.interface import AnyScene, RadarModel
from ..fit_result import RELATIVE_ROUNDING
from ..usercode.code import Code

# The period is a prime, so that it is not the length of an axis of an ordinary cube.
_CHIRP = np.exp(1j * np.arange(1021) ** 2)


class DataSource(ABC):
    """The observations of one radar at one sweep point. It is pickled and sent to workers."""

    model: RadarModel
    numbers: Sequence[int]  # of its trials
    code: Code | None = None  # a user's, which is held to the time limit
    carries_samples = False  # whether it holds them in memory, and so is large to send

    @property
    def is_users(self) -> bool:
        """If so, stored fits are checked against its samples before they are reused."""
        return bool(self.model.fingerprint)

    @property
    @abstractmethod
    def key(self) -> str:
        """A hash of all that decides its samples. Stored fits are reused while it is the same."""

    @abstractmethod
    def scene(self, number: int) -> AnyScene | None:
        """The true targets of a trial. None if they are added when the results are loaded."""

    @abstractmethod
    def observe(self, scene: Any, number: int) -> Observation:
        """A new observation, with the same samples at each call. A fault is an `InputError`."""

    def signal(self, scene: Any, number: int) -> np.ndarray:
        """The samples of that observation without their noise."""
        raise InputError("these data have no known signal; read trial.observation instead.")

    @abstractmethod
    def most_targets(self) -> int:
        """Of any one trial. If `scene` gives None, every trial has so many."""

    @abstractmethod
    def most_samples(self) -> int:
        """The size of its largest observation, by which batches and memory are planned."""

    @abstractmethod
    def cell_table(self, cell_key: str) -> dict[str, Any]:
        """What the manifest keeps of it for one estimator, beside the sweep point."""

    def stored_number(self, number: int) -> int:
        """The number under which a trial's fits are stored."""
        return number

    def for_worker(self, number: int, shares_disk: bool) -> "DataSource":
        """What a worker is sent for one trial."""
        return self

    def close(self) -> None:  # noqa: B027
        """Release whatever `observe` keeps open between calls."""


def samples_summary(observation: Observation) -> list[float]:
    """The samples' norm, and their product with a chirp. Unlike a hash, it allows for rounding."""
    samples = observation.samples.ravel()
    product = samples @ np.resize(_CHIRP, len(samples))
    return [float(np.linalg.norm(samples)), float(product.real), float(product.imag)]


def same_samples(first: Any, second: Any) -> bool:
    """From two summaries. True if either is missing."""
    if np.ndim(first) == 0 or np.ndim(second) == 0:
        return True
    return bool(np.allclose(first, second, rtol=0, atol=RELATIVE_ROUNDING * first[0]))
