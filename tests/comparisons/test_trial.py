"""`run_trial`, on which workers, replay and profiling all rest."""

import gc
import os

import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.execution.worker import Worker
from copulse.comparisons.trial import Monitor, Trial, run_trial
from copulse.models import NotApplicable


def fits(study, number=0, monitor=None):
    return run_trial(Trial(study.conditions[0], number), study.specs, monitor)


@pytest.mark.workers
def test_it_gives_what_a_worker_stores(small_study):
    study = Study(**small_study | {"targets": 2, "estimators": ["ccing", "parafac"]})
    stored = run_study(study, jobs=1).trials.query("trial == 3")
    for result, row in zip(fits(study, 3), stored.itertuples(), strict=True):
        assert result.truth == row.truth.tolist()
        assert result.estimates == pytest.approx(row.estimates, rel=1e-9)


def test_a_trial_does_not_depend_on_what_ran_before(small_study):
    study = Study(**small_study)
    first, other, again = (fits(study, number)[0].estimates for number in (1, 2, 1))
    assert first == again
    assert first != other


def test_each_estimator_gets_its_own_result_whatever_the_others_do(ula_study):
    def declines(observation, n_targets):
        raise NotApplicable("no")

    def divides(observation, n_targets):
        return 1 / 0

    study = Study(**ula_study, estimators=[declines, divides, "esprit"])
    results = fits(study)
    assert [result.status for result in results] == ["skipped", "failed", "ok"]
    assert "ZeroDivisionError" in results[1].message
    (alone,) = fits(Study(**ula_study, estimators=["esprit"]))
    assert results[2].cosines[0] == alone.cosines[0]


def test_a_file_that_is_collected_during_a_fit_is_not_the_fits_warning(ula_study):
    left_open = [os.fdopen(os.open(os.devnull, os.O_RDONLY))]

    class Collector(Monitor):
        def fitting(self, *arguments):
            left_open.clear()
            return super().fitting(*arguments)

    (result,) = fits(Study(**ula_study, estimators=["esprit"]), monitor=Collector())
    assert result.warning == ""


def test_a_stopped_worker_leaves_no_pipe_open():
    worker = Worker()
    worker.stop()
    pipe = worker.process.stdout
    del worker
    gc.collect()
    assert pipe.closed


def test_a_monitor_can_have_an_error_raised(ula_study):
    class Debugger(Monitor):
        def failed(self, error):
            raise error

    def divides(observation, n_targets):
        return 1 / 0

    with pytest.raises(ZeroDivisionError):
        fits(Study(**ula_study, estimators=[divides]), monitor=Debugger())
