"""One run of a study: its estimators prepared once, and fitted here or on a cluster."""

import threading
from collections.abc import Callable
from contextlib import suppress

from ...models import InputError
from ..estimator_spec import EstimatorSpec
from ..fit_result import FAILED, FitResult
from ..study import Study
from ..trial import Trial
from ..usercode.late_imports import ImportRecords
from . import local
from .batches import Batch, Deliver, divided
from .cluster import run_on_cluster
from .order import Work, in_order
from .pool import Run

Progress = Callable[[int, int], None]  # called with the fits done and their total


class Executor:
    """Workers import users' code anew for each executor, and keep it while that is in use."""

    def __init__(self, study: Study, jobs: int, scheduler: str | None) -> None:
        self.study = study
        self._jobs = jobs
        self._scheduler = scheduler
        self._run = Run.new([*study.plan.codes, *(spec.code for spec in study.specs)])
        self._prepared: dict[tuple[str, str], EstimatorSpec] = {}  # by its key and the radar's

    def another(self) -> "Executor":
        """For the same study, but sharing nothing with this one."""
        return Executor(self.study, self._jobs, self._scheduler)

    def prepare(self, work: Work) -> None:
        """Get each estimator ready for each radar on which it has fits to make."""
        first_fits: dict[tuple[str, str], tuple[Trial, EstimatorSpec]] = {}
        for trial, specs in work:
            for spec in specs:
                if _pair(trial, spec) not in self._prepared:
                    first_fits.setdefault(_pair(trial, spec), (trial, spec))
        wanted = [(spec, trial.condition) for trial, spec in first_fits.values()]
        prepared = local.prepare_locally(wanted, self._jobs, self._run)
        self._prepared.update(zip(first_fits, prepared, strict=True))
        if self._scheduler:
            self._find_late_imports([(trial, [spec]) for trial, spec in first_fits.values()])

    def _find_late_imports(self, first_fits: Work) -> None:
        """Only a fit shows what code imports while it runs, and a cluster must be sent that."""
        if self.study.plan.code is None:
            first_fits = [
                (trial, [spec]) for trial, (spec,) in first_fits if not spec.code.is_built_in
            ]
        if not first_fits:
            return
        discard = self._recording_imports(lambda result: None)
        with suppress(InputError):  # this machine may lack programs, or data, that the cluster has
            local.run_locally(self._batches(first_fits), self._jobs, discard)

    def fit(self, work: Work, deliver: Deliver) -> None:
        """`deliver` gets each result, from several threads."""
        if not work:
            return
        self.prepare(work)
        deliver = self._recording_imports(deliver)
        if self._scheduler:
            run_on_cluster(self._batches(work), self._scheduler, deliver)
        else:
            local.run_locally(self._batches(work), self._jobs, deliver)

    def _batches(self, work: Work) -> list[Batch]:
        ready = (
            (trial, [self._prepared[_pair(trial, spec)] for spec in specs]) for trial, specs in work
        )
        parts = divided(in_order(ready, self.study.trials), self.study.trials)
        return [Batch(part, self._run, self.study.time_limit) for part in parts]

    def _recording_imports(self, deliver: Deliver) -> Deliver:
        study = self.study
        codes = {own.cell_key(spec): spec.code for own in study.conditions for spec in study.specs}
        records = ImportRecords()
        lock = threading.Lock()

        def record_and_deliver(result: FitResult) -> None:
            row = result.cell, result.status != FAILED
            with lock:
                result.imports = records.to_store(result.imports, codes[result.cell], *row)
                result.source_imports = records.to_store(
                    result.source_imports, study.plan.code, *row
                )
            deliver(result)

        return record_and_deliver


def _pair(trial: Trial, spec: EstimatorSpec) -> tuple[str, str]:
    return spec.key, trial.condition.model.identity
