"""A batch of trials, and running it inside a worker."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from ..data.source import DataSource
from ..estimator_spec import EstimatorSpec
from ..fit_result import FitResult
from ..trial import Monitor, Trial
from .machine import environment
from .order import Work
from .pool import Run
from .warm_up import run_warm_trial
from .worker import send

Deliver = Callable[[FitResult], None]

_BATCH_SAMPLES = 2**21  # about a second of work
_MOST_TRIALS = 100  # in a batch; the cost of sending it is then negligible
_FEWEST_BATCHES = 8  # for each sweep point, so that the workers end together


@dataclass(frozen=True)
class Batch:
    work: Work
    run: Run
    time_limit: float

    def for_worker(self, shares_disk: bool) -> "Batch":
        """With no more of its data sources than its trials need."""
        work = []
        for trial, specs in self.work:
            source = trial.condition.source.for_worker(trial.number, shares_disk)
            if source is not trial.condition.source:
                trial = Trial(replace(trial.condition, source=source), trial.number)
            work.append((trial, specs))
        return replace(self, work=work)

    @property
    def carries_samples(self) -> bool:
        return any(trial.condition.source.carries_samples for trial, _ in self.work)


def divided(work: Work, trials: int) -> list[Work]:
    """The work of each batch. `trials` is the study's number of them."""
    most = max(1, min(_MOST_TRIALS, trials // _FEWEST_BATCHES))
    size_of = cache(lambda source: source.most_samples())
    parts: list[Work] = []
    samples = 0
    for trial, specs in work:
        size = size_of(trial.condition.source)
        if not parts or len(parts[-1]) == most or samples + size > _BATCH_SAMPLES:
            parts.append([])
            samples = 0
        parts[-1].append((trial, specs))
        samples += size
    return parts


class Started(NamedTuple):
    """A step that is held to the time limit: an estimator's fit, or else a user's simulator."""

    spec_key: str | None


class Announcer(Monitor):
    """Tells the worker's caller when such a step starts. Any other message means that it ended."""

    def __init__(self, tell: Callable[[Any], None]) -> None:
        self.tell = tell

    @contextmanager
    def observing(self, source: DataSource) -> Iterator[None]:
        if source.code is None:
            yield
            return
        source.code.load_seeded()  # slow imports are not held to the time limit
        self.tell(Started(None))
        yield
        self.tell(None)

    @contextmanager
    def fitting(self, spec: EstimatorSpec, estimator: Any, observation: Any) -> Iterator[None]:
        self.tell(Started(spec.key))
        yield

    def failed(self, error: BaseException) -> None:
        """A worker ignores Ctrl-C, so even a KeyboardInterrupt is the estimator's own."""

    def finished(self, result: FitResult) -> None:
        self.tell(None)


class _Reporter(Announcer):
    def finished(self, result: FitResult) -> None:
        self.tell(replace(result, **environment()))


def run_batch(batch: Batch, tell: Callable[[Any], None] = send) -> None:
    """`tell` gets the results, in the order of the work, and an `Announcer`'s messages."""
    for trial, specs in batch.work:
        run_warm_trial(trial, specs, _Reporter(tell), Announcer(tell))
