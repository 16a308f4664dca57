"""Making a kept worker as good as a new one, so that no run sees an earlier one's code or data."""

import multiprocessing
from collections.abc import Iterator

from ...estimators.plugins.matlab.interpreter import stop_interpreter
from ...models.system.processes import replace_environment
from ..plan.sources.recorded import close_files
from ..usercode.code import forget_loaded_code
from .warming import forget_warm_ups


def forget_last_run(environment: dict[str, str]) -> Iterator[bool]:
    """Yields whether it could: a pool of processes that a user's code left would keep that code."""
    forget_loaded_code()
    forget_warm_ups()
    stop_interpreter()
    close_files()
    replace_environment(environment)
    yield not multiprocessing.active_children()
