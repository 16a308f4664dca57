"""What a worker keeps while one run lasts, and must forget before it serves another."""

from collections.abc import Callable

_resets: list[Callable[[], object]] = []


def at_new_run(reset: Callable[[], object]) -> None:
    """Register a function that empties a cache of code or data, which may be edited meanwhile."""
    _resets.append(reset)


def start_new_run() -> None:
    for reset in _resets:
        reset()
