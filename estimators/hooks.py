"""An estimator's optional methods: whether it has one, and running `prepare` only once."""

import functools
from collections.abc import Callable
from typing import Any

from ..models import Radar
from ..models.released import is_meant_as_hook


def has_hook(cls: type, name: str) -> bool:
    """Whether `cls` has its own `prepare` or `spectrum`, and not just the base class's."""
    method = getattr(cls, name)
    # Every fit asks this, and reading a signature is slow, so the cheap test comes first.
    is_ours = getattr(method, "__module__", "") == f"{__package__}.base"
    return not is_ours and is_meant_as_hook(name, method)


def remembered(prepare: Callable[..., Any]) -> Callable[..., Any]:
    """`prepare`, noting its radar, so that a fit does not repeat what the user has run."""

    @functools.wraps(prepare)
    def remembering(self: Any, radar: Radar, *more: Any, **options: Any) -> Any:
        self._prepared_for = None
        result = prepare(self, radar, *more, **options)
        self._prepared_for = getattr(radar, "key", None)
        return result

    return remembering


def ensure_prepared(estimator: Any, radar: Radar) -> None:
    if estimator._prepared_for != radar.key and has_hook(type(estimator), "prepare"):
        estimator.prepare(radar)
        estimator._prepared_for = radar.key
