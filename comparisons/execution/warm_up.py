"""When an estimator needs an untimed fit, so that building its tables is not in its time."""

from ..estimator_spec import EstimatorSpec
from ..fit_result import FitResult
from ..trial import Monitor, Trial, run_trial
from ..usercode.per_run import at_new_run

# Every table of ours that depends on the radar alone is kept for at least this many radars.
WARM_RADARS = 8
_COLD = 1.3  # a warm-up this much slower than the fit after it had something to build

# All by the keys of radars and estimators.
_warm: dict[str, set[str]] = {}  # the estimators that ran on each radar, the latest radar last
_last_radar: dict[str, str] = {}
# Whether a user's estimator still had its tables on coming back to a radar from others.
_remembers: dict[tuple[str, str], bool | None] = {}
for _memory in (_warm, _last_radar, _remembers):
    at_new_run(_memory.clear)


class _WarmUp(Trial):
    """With one seed in every worker, what a method learns at its first call is the same in all."""

    fit_seed = 0
    keeps_spectra = False


def run_warm_trial(
    trial: Trial, specs: list[EstimatorSpec], monitor: Monitor, warm_up_monitor: Monitor
) -> list[FitResult]:
    """`run_trial`, after an untimed fit by each estimator that needs one."""
    radar = trial.condition.model.identity
    cold = [spec for spec in specs if needs_warm_up(spec.key, radar, spec.code.is_built_in)]
    warm_ups = (
        run_trial(_WarmUp(trial.condition, trial.number), cold, warm_up_monitor) if cold else []
    )
    results = run_trial(trial, specs, monitor)
    for spec, warm_up in zip(cold, warm_ups, strict=True):
        result = results[specs.index(spec)]
        note_warm_up(spec.key, radar, warm_up.fit_seconds, result.fit_seconds)
    return results


def needs_warm_up(estimator: str, radar: str, built_in: bool = True) -> bool:
    """Whether this process has yet to fit it on this radar, or it may have lost its tables since.

    Users' code may keep a table for one radar only. So it is warmed up on every return, unless
    `note_warm_up` found the first return needless.
    """
    ran = _warm.pop(radar, set())
    _warm[radar] = ran
    if len(_warm) > WARM_RADARS:
        del _warm[next(iter(_warm))]
    is_new = estimator not in ran
    has_returned = _last_radar.get(estimator) != radar
    ran.add(estimator)
    _last_radar[estimator] = radar
    if is_new or built_in or not has_returned:
        return is_new
    return not _remembers.setdefault((estimator, radar), None)


def note_warm_up(estimator: str, radar: str, cold: float | None, warm: float | None) -> None:
    """The seconds of a warm-up, and of the same fit after it."""
    if cold and warm and _remembers.get((estimator, radar), False) is None:
        _remembers[estimator, radar] = cold < _COLD * warm
