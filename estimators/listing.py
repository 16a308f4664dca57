"""A line in a family's table of contents."""

from typing import NamedTuple

from .base import Estimator


class Listed(NamedTuple):
    method: type[Estimator]
    serves: str  # when to choose it, in a few plain words, for `copulse list`
