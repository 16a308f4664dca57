"""An estimator's optional methods: whether it has one, and running `prepare` only once."""

import functools
from collections.abc import Callable
from typing import Any

from ..models import ArrayModel, Radar
from ..models.inputs.notes import Note, warn
from ..models.released import calls_its_own, is_meant_as_hook


def has_hook(cls: type, name: str) -> bool:
    """Whether `cls` has its own `prepare` or `spectrum`, and not just the base class's."""
    # Every fit asks this, and reading a signature is slow, so the cheap test comes first.
    return _overrides(cls, name) and is_meant_as_hook(cls, name)


def _overrides(cls: type, name: str) -> bool:
    return getattr(getattr(cls, name), "__module__", "") != f"{__package__}.base"


def warn_of_unused_prepare(cls: type) -> None:
    if not _overrides(cls, "prepare") or has_hook(cls, "prepare"):
        return
    if not calls_its_own(cls, "prepare"):
        message = f"{cls.__name__}.prepare is never called; define it as prepare(self, radar)."
        warn(Note("prepare-unused", message), stacklevel=3)


def remembered(prepare: Callable[..., Any]) -> Callable[..., Any]:
    """`prepare`, noting its radar, so that a fit does not repeat what the user has run."""

    @functools.wraps(prepare)
    def remembering(self: Any, *arguments: Any, **keywords: Any) -> Any:
        self._prepared_for = None
        result = prepare(self, *arguments, **keywords)
        given = (*arguments, *keywords.values())
        radars = [value for value in given if isinstance(value, Radar | ArrayModel)]
        self._prepared_for = radars[0].key if radars else None
        return result

    return remembering


def ensure_prepared(estimator: Any, radar: Radar) -> None:
    if estimator._prepared_for != radar.key and has_hook(type(estimator), "prepare"):
        estimator.prepare(radar)
        estimator._prepared_for = radar.key
