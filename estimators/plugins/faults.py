"""Faults in an estimator's own code, told in one line that says where they are."""

import sys
import traceback
from contextlib import redirect_stdout
from itertools import dropwhile

from ...models import InputError, Observation
from ..base import Estimator
from . import functions

_OWN_METHODS = ("estimate", "prepare")


class ForeignError(RuntimeError):
    """A fault in code of another language. The message says where, so no traceback is needed."""


class CannotStart(InputError):
    """MATLAB or Octave is missing or will not start. No fit could work, so the run stops."""


def explain_failure(error: BaseException) -> str:
    """The error, after the line of `estimate`, `prepare` or the user's function that led to it."""
    if isinstance(error, ForeignError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    in_method = list(dropwhile(lambda frame: frame.name not in _OWN_METHODS, frames))
    own = [frame for frame in in_method if frame.filename != functions.__file__]
    places = [f"{frame.filename}, line {frame.lineno}: " for frame in own]
    fix = " Work on a .copy() of the observation's arrays." if "read-only" in str(error) else ""
    return f"{''.join(places[:1])}{type(error).__name__}: {str(error).rstrip('.')}.{fix}"


def fit_or_explain(estimator: Estimator, observation: Observation) -> Estimator:
    """Fit, raising `InputError` for any fault."""
    try:
        with redirect_stdout(sys.stderr):  # its prints must not mix with the caller's data
            return estimator.fit(observation)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{type(estimator).__name__} failed. {explain_failure(error)}") from None
