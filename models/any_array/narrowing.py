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


def in_search(
    model: ArrayModel, search: Mapping[str, Span], points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The points, moved by whole periods to the search's limits; and which are then inside them."""
    low, high = np.transpose(list((model.limits | dict(search)).values()))
    response = model._response
    moved = np.where(response.is_periodic, low + (points - low) % response.spans, points)
    return moved, np.all((low <= moved) & (moved <= high), axis=1)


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
