"""An `ArrayModel` within a search sector: the same model, with narrower limits."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from .model import ArrayModel
from .response import Response

Span = tuple[float, float]


def narrowed(model: ArrayModel, search: Mapping[str, Span]) -> ArrayModel:
    """The limits of a periodic parameter may then reach past the end of its period."""
    return _narrowed(model, tuple(search.items())) if search else model


@lru_cache(maxsize=16)  # few, as each comes to hold a grid
def _narrowed(model: ArrayModel, search: tuple[tuple[str, Span], ...]) -> ArrayModel:
    limits = model.limits | dict(search)
    periodic = [
        name
        for name in model.periodic
        if math.isclose(np.ptp(limits[name]), np.ptp(model.limits[name]))
    ]
    steering = partial(_wrapped_steering, model._response)
    return ArrayModel(steering, limits, model.units, periodic, name=model.name)


def _wrapped_steering(response: Response, /, **columns: np.ndarray) -> np.ndarray:
    points = np.column_stack([columns[name] for name in response.names])
    return response(response.within_limits(points)).T.reshape(*response.shape, -1)
