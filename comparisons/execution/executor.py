"""One run of a study: its estimators prepared once, and fitted here or on a cluster."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...models import InputError, Radar
from ..data.plan import Missing
from ..data.recorded.plan import RecordedPlan
from ..study import Study
from ..trial import Row
from ..usercode.late_imports import ImportRecords
from .backends import in_threads, run_locally, run_on_cluster
from .batches import batches
from .preparing import Prepared, prepare_seed, prepared
from .resetting import RunCode


class Run:
    """Workers import users' code anew for each run, and keep it while the run lasts."""

    def __init__(self, study: Study, jobs: int, scheduler: str | None) -> None:
        self.study = study
        self._jobs = jobs
        self._scheduler = scheduler
        self._code = RunCode.new([study.plan.code, *(entrant.code for entrant in study.entrants)])
        self._ready: dict[tuple[str, Radar], Prepared] = {}

    def another(self) -> "Run":
        """A run of the same study, which shares nothing with this one."""
        return Run(self.study, self._jobs, self._scheduler)

    def prepare(self, missing: Missing) -> None:
        """Get each estimator ready for each radar on which it has fits to make."""
        first_fits = {
            (cell.entrant.key, cell.radar): (cell, {min(trials)})
            for cell, trials in reversed(missing)
            if trials and (cell.entrant.key, cell.radar) not in self._ready
        }
        if not first_fits:
            return
        work = [
            partial(prepared, cell.entrant, radar, prepare_seed(self.study.seed, radar), self._code)
            for (_, radar), (cell, _) in first_fits.items()
        ]
        self._ready.update(zip(first_fits, in_threads(work, self._jobs), strict=True))
        if self._scheduler:
            self._find_late_imports(list(first_fits.values()))

    def _find_late_imports(self, first_fits: Missing) -> None:
        """Only a fit shows what code imports while it runs, and a cluster must be sent that."""
        has_simulator = self.study.plan.code is not None
        of_users = [fit for fit in first_fits if has_simulator or not fit[0].entrant.built_in]
        deliver = self._recording_imports(of_users, lambda row: None)
        with suppress(InputError):  # this machine may lack MATLAB, or data, that the cluster has
            run_locally(batches(self.study, of_users, self._ready, self._code), self._jobs, deliver)

    def fit(self, missing: Missing, deliver: Callable[[Row], None]) -> None:
        """`deliver` gets each row, from several threads."""
        if not any(trials for _, trials in missing):
            return
        self.prepare(missing)
        deliver = self._recording_imports(missing, deliver)
        work = batches(self.study, missing, self._ready, self._code)
        if self._scheduler:
            carries_cubes = isinstance(self.study.plan, RecordedPlan)
            run_on_cluster(work, self._scheduler, deliver, carries_cubes)
        else:
            run_locally(work, self._jobs, deliver)

    def _recording_imports(
        self, missing: Missing, deliver: Callable[[Row], None]
    ) -> Callable[[Row], None]:
        codes = {cell.key: cell.entrant.code for cell, _ in missing}
        records = ImportRecords()
        lock = threading.Lock()

        def record_and_deliver(row: Row) -> None:
            with lock:
                records.add_to(row, "imports", codes[row["cell"]])
                records.add_to(row, "source_imports", self.study.plan.code)
            deliver(row)

        return record_and_deliver
