"""One trial: a scene, its observation, and each estimator's timed fit of that observation."""

import json
import time
import traceback
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..estimators import Estimator
from ..estimators.plugins.faults import CannotStart, ForeignError
from ..estimators.spectra import spectra_through
from ..models import NotApplicable, Observation
from ..models.any_array import ModelError
from ..models.bounds import BOUNDS
from ..models.inputs.notes import Note, noted_warnings, recorded_warnings
from ..models.interface import AnyScene, RadarModel
from ..models.search import Search
from . import seeds
from .bounds import bound_named
from .config.sweeps import Point
from .data.sharing import ObservationView, SharedObservation
from .data.source import DataSource, samples_summary
from .estimator_spec import NO_ESTIMATOR, EstimatorSpec, Failure
from .fit_result import FAILED, SKIPPED, FitResult
from .usercode.code_version import trial_code
from .usercode.hashing import digest
from .usercode.per_run import at_new_run

_MAX_MESSAGE = 6000  # characters: about forty frames of a traceback


@dataclass(frozen=True, eq=False)
class Condition:
    """One radar at one sweep point."""

    model: RadarModel
    point: Point
    source: DataSource
    seed: int = 0
    detect_targets: bool = False
    bounds: Sequence[str] = ()
    snr_reference: str = ""
    search: Search = field(default_factory=dict)

    @property
    def radar(self) -> Any:
        return self.model.radar

    @cached_property
    def key(self) -> str:
        """Equal for conditions that give their estimators the same trials."""
        return digest(self.source.key, self.seed, self.detect_targets, self.search)

    def cell_key(self, spec: EstimatorSpec) -> str:
        """The name under which this estimator's fits are stored."""
        return digest(trial_code(), self.key, spec.key)

    @property
    def prepare_seed(self) -> int:
        return seeds.prepare_seed(self.seed, self.model.key)


@dataclass(frozen=True)
class Trial:
    condition: Condition
    number: int

    @property
    def stored_number(self) -> int:
        return self.condition.source.stored_number(self.number)

    @property
    def fit_seed(self) -> int:
        return seeds.fit_seed(self.condition.seed, self.stored_number)

    @property
    def keeps_spectra(self) -> bool:
        return self.number == 0

    def scene(self) -> AnyScene | None:
        return self.condition.source.scene(self.number)

    def observe(self, scene: AnyScene | None) -> Observation:
        observation = self.condition.source.observe(scene, self.number)
        if self.condition.detect_targets:
            observation.noise_power = None
        if self.condition.search:
            observation.search = self.condition.search
        return observation


class Monitor:
    """Follows `run_trial`: to limit its time in a worker, to debug it, or to profile it."""

    def observing(self, source: DataSource) -> AbstractContextManager[object]:
        return nullcontext()

    def fitting(
        self, spec: EstimatorSpec, estimator: Estimator, observation: ObservationView
    ) -> AbstractContextManager[object]:
        return nullcontext()

    def failed(self, error: BaseException) -> None:
        """The error becomes the fit's result, unless this raises it."""
        if isinstance(error, KeyboardInterrupt):
            raise error

    def finished(self, result: FitResult) -> None:
        pass


def run_trial(
    trial: Trial, specs: Sequence[EstimatorSpec], monitor: Monitor | None = None
) -> list[FitResult]:
    """Each estimator's fit of the trial, made in this process. It seeds the global generators.

    Whatever an estimator does wrong becomes its result. A fault in the data is an `InputError`.
    """
    try:
        return _fit_all(trial, specs, monitor or Monitor())
    except ModelError as error:
        raise ModelError(f"radars: {trial.condition.model.name}: {error}") from None


def _fit_all(trial: Trial, specs: Sequence[EstimatorSpec], monitor: Monitor) -> list[FitResult]:
    scene = trial.scene()
    if specs and specs[0].key == NO_ESTIMATOR.key:  # the bounds need no samples
        cell = trial.condition.cell_key(NO_ESTIMATOR)
        result = replace(_scene_fields(trial, scene), cell=cell, status=SKIPPED)
        monitor.finished(result)
        return [result]
    shared, notes = _observe(trial, scene, monitor)
    common = _common_fields(trial, scene, shared.observation, notes)

    results = []
    for spec in specs:
        empty = replace(
            common,
            cell=trial.condition.cell_key(spec),
            prepare_seconds=spec.preparation.seconds,
            prepared_state=spec.preparation.state,
        )
        failure = spec.failure
        if failure is None:
            try:
                result = _fit(trial, scene, spec, shared, monitor, empty)
            except (CannotStart, ModelError):
                raise
            except BaseException as error:
                monitor.failed(error)
                failure = failure_of(error)
        # Our own estimators are tested not to write into their data, so they need no checksum.
        if not spec.code.is_built_in and not shared.is_intact():
            message = "The estimator wrote into the shared data; work on a .copy()."
            failure = failure or Failure(FAILED, message)
            shared, _ = _observe(trial, scene, monitor)
        if failure:
            result = replace(empty, **failure._asdict())
        result.imports = spec.preparation.imports.joined(spec.code.late_imports())
        monitor.finished(result)
        results.append(result)
    return results


def _observe(
    trial: Trial, scene: AnyScene | None, monitor: Monitor
) -> tuple[SharedObservation, list[Note]]:
    """The observation, and the warnings that its source gave."""
    with monitor.observing(trial.condition.source), noted_warnings() as notes:
        observation = trial.observe(scene)
    return SharedObservation(observation), notes


def _scene_fields(trial: Trial, scene: AnyScene | None) -> FitResult:
    fields = FitResult(trial=trial.stored_number, bounds=_bounds(trial.condition, scene))
    if scene is not None:
        fields.truth = scene.targets.ravel().tolist()
        fields.true_powers = scene.powers.tolist()
    return fields


def _common_fields(
    trial: Trial, scene: AnyScene | None, observation: Observation, notes: list[Note]
) -> FitResult:
    """What is stored with every fit of this trial."""
    source = trial.condition.source
    common = _scene_fields(trial, scene)
    if source.is_users or notes:
        common.source_notes = "\n".join(" ".join(note.split()) for note in notes)
    if source.is_users:
        common.samples_summary = samples_summary(observation)
    if source.code:
        common.source_imports = source.code.late_imports()
    return common


def _fit(
    trial: Trial,
    scene: AnyScene | None,
    spec: EstimatorSpec,
    shared: SharedObservation,
    monitor: Monitor,
    empty: FitResult,
) -> FitResult:
    """A copy of `empty`, with the estimates and the times filled in."""
    result = copy(empty)
    condition = trial.condition
    if spec.must_prepare:  # in a study, a worker has done this once for all trials
        spec = spec.prepared(condition.model, condition.prepare_seed)
        result.prepare_seconds = spec.preparation.seconds
        result.prepared_state = spec.preparation.state
    count = condition.source.most_targets() if scene is None else len(scene)
    n_targets = None if condition.detect_targets else count
    view = ObservationView(shared)

    with spec.code.active(), recorded_warnings() as caught:
        estimator = spec.create(n_targets)
        spec.code.start(estimator)
        spec.code.seed(estimator, trial.fit_seed)
        with monitor.fitting(spec, estimator, view):
            _timed_fit(estimator, view, result)
        if trial.keeps_spectra and scene is not None:
            cuts, spectrum_map = spectra_through(estimator, view, scene.targets)
            result.spectra = json.dumps(cuts) if cuts else None
            result.spectrum_map = json.dumps(spectrum_map) if spectrum_map else None

    rows, further = condition.model.estimates_of(estimator)
    if n_targets is not None and len(rows) > n_targets:
        raise ValueError(f"It gave {len(rows)} estimates of {n_targets} targets.")
    result.estimates = rows.ravel().tolist()
    result.cosines = further.ravel().tolist()
    result.estimated_powers = _powers_of(estimator, len(rows))
    result.warning = str(caught[0].message)[:_MAX_MESSAGE] if caught else ""
    result.language = spec.code.language(estimator)
    own_seconds = spec.code.own_seconds(estimator)
    if own_seconds is not None:
        result.fit_seconds = own_seconds
        result.idle_seconds = None
    return result


def _powers_of(estimator: Estimator, count: int) -> list[float]:
    """A class that replaces `fit` may set none."""
    powers: Any = getattr(estimator, "powers_", None)
    if np.shape(powers) != (count,):
        return [np.nan] * count
    return np.real(powers).astype(float).tolist()


def _timed_fit(estimator: Estimator, view: ObservationView, result: FitResult) -> None:
    thread_start = time.thread_time()
    cpu_start = time.process_time()
    start = time.perf_counter()
    estimator.fit(view)
    elapsed = time.perf_counter() - start
    on_the_cpu = time.process_time() - cpu_start
    in_this_thread = time.thread_time() - thread_start

    result.fit_seconds = elapsed - view.waited_seconds
    result.coarray_seconds = view.coarray_seconds
    result.idle_seconds = elapsed - on_the_cpu
    result.other_thread_seconds = max(on_the_cpu - in_this_thread, 0)


def failure_of(error: BaseException) -> Failure:
    if isinstance(error, NotApplicable):
        return Failure(SKIPPED, str(error) or "No reason was given.")
    if isinstance(error, ForeignError):
        return Failure(FAILED, str(error))
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frames = frames.tb_next  # the harness's own frames say nothing to the user
    text = "".join(traceback.format_exception(type(error), error, frames))
    return Failure(FAILED, text[-_MAX_MESSAGE:].strip())


# Listed targets are the same in every trial, and so are their bounds. By the condition's key.
_last_bounds: dict[tuple[str, ...], tuple[bytes, dict[str, Any]]] = {}
at_new_run(_last_bounds.clear)


def _bounds(condition: Condition, scene: AnyScene | None) -> dict[str, Any]:
    if scene is None:
        return {}
    key = (condition.key, *condition.bounds)
    contents = scene.targets.tobytes() + scene.powers.tobytes()
    if key not in _last_bounds or _last_bounds[key][0] != contents:
        columns: dict[str, Any] = {}
        names = list(condition.bounds)
        if names and condition.model.stores_bounds:
            names += [name for name in BOUNDS if name not in names]
        for bound in (own for own in map(bound_named, names) if own.is_built_in):
            values = bound.of_scene(
                condition.model, scene, condition.point, condition.snr_reference
            )
            columns.update(zip(bound.stored_columns, values, strict=True))
        _last_bounds[key] = contents, columns
    return _last_bounds[key][1]
