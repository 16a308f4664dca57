"""When an estimator needs an untimed fit, so that building its tables is not in its time."""

from ...models import Radar

# Every table that depends on the radar alone is kept for at least this many radars.
WARM_RADARS = 8

_warm: dict[Radar, set[str]] = {}  # the estimators that ran on each radar, the latest radar last


def needs_warm_up(estimator: str, radar: Radar) -> bool:
    """Whether this process has yet to fit it on this radar, or has seen too many others since."""
    ran = _warm[radar] = _warm.pop(radar, set())
    if len(_warm) > WARM_RADARS:
        del _warm[next(iter(_warm))]
    is_new = estimator not in ran
    ran.add(estimator)
    return is_new
