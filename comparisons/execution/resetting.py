"""Making a kept worker as good as a new one, so that no run sees an earlier one's code or data."""

import multiprocessing
import uuid
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from ...estimators.plugins.matlab.interpreter import stop_interpreter
from ...models.system.processes import replace_environment
from ..data.recorded.source import close_files
from ..usercode.code import Code, forget_loaded_code
from .warm_up import forget_warm_ups


class RunCode(NamedTuple):
    """What a worker knows of a run: a name that no other has, and all of its users' code."""

    name: str
    codes: tuple[Code, ...]

    @classmethod
    def new(cls, codes: Iterable[Code | None]) -> Self:
        distinct = dict.fromkeys(code for code in codes if code is not None)
        return cls(uuid.uuid4().hex, tuple(distinct))


def change_run(run: RunCode, environment: dict[str, str]) -> Iterator[bool]:
    """Forget the last run, and load this one's code. Yields False if only a new worker will do."""
    forget_loaded_code()
    forget_warm_ups()
    stop_interpreter()
    close_files()
    replace_environment(environment)
    has_pool = bool(multiprocessing.active_children())  # a user's pool would keep the old code
    yield not has_pool and _can_load(run)


def _can_load(run: RunCode) -> bool:
    try:
        for code in run.codes:
            code.load_seeded()
    except Exception:  # it may be code that a process can import only once
        return False
    return True
