"""When an estimator needs an untimed fit, so that building its tables is not in its time."""

from ...models import Radar

# Every table of ours that depends on the radar alone is kept for at least this many radars.
WARM_RADARS = 8
_COLD = 1.3  # a warm-up this much slower than the fit after it had something to build

_warm: dict[Radar, set[str]] = {}  # the estimators that ran on each radar, the latest radar last
_last_radar: dict[str, Radar] = {}
# Whether a user's estimator still had its tables on coming back to a radar from others.
_remembers: dict[tuple[str, Radar], bool | None] = {}


def needs_warm_up(estimator: str, radar: Radar, built_in: bool = True) -> bool:
    """Whether this process has yet to fit it on this radar, or it may have lost its tables since.

    Users' code may keep a table for one radar only. So it is warmed up on every return, unless
    `note_warm_up` found the first return needless.
    """
    ran = _warm[radar] = _warm.pop(radar, set())
    if len(_warm) > WARM_RADARS:
        del _warm[next(iter(_warm))]
    is_new, has_returned = estimator not in ran, _last_radar.get(estimator) != radar
    ran.add(estimator)
    _last_radar[estimator] = radar
    if is_new or built_in or not has_returned:
        return is_new
    return not _remembers.setdefault((estimator, radar), None)


def forget_warm_ups() -> None:
    for memory in (_warm, _last_radar, _remembers):
        memory.clear()


def note_warm_up(estimator: str, radar: Radar, cold: float | None, warm: float | None) -> None:
    """The seconds of a warm-up, and of the same fit after it."""
    if cold and warm and _remembers.get((estimator, radar), False) is None:
        _remembers[estimator, radar] = cold < _COLD * warm
