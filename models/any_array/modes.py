"""The tensor structure of a model's steering vectors, tested numerically at some fixed points.

The modes here are the axes of a snapshot that are longer than one.
"""

from collections.abc import Mapping
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from .model import ArrayModel
from .response import Response, are_parallel


def mode_lengths(model: ArrayModel) -> tuple[int, ...]:
    return tuple(length for length in model.shape if length > 1)


def has_rank_one(model: ArrayModel) -> bool:
    """Whether each steering tensor is an outer product of one factor for each mode."""
    response = model._response
    products = reduce(_row_products, _factors(model, response.probes))
    return are_parallel(products, response(response.probes))


def is_shift_invariant(model: ArrayModel, mode: int) -> bool:
    """Whether one step along the mode multiplies each steering tensor by a number."""
    tensors = np.moveaxis(_tensors(model, model._response.probes), mode + 1, 1)
    early = tensors[:, :-1].reshape(len(tensors), -1)
    late = tensors[:, 1:].reshape(len(tensors), -1)
    return are_parallel(early, late) and are_parallel(late, early)


def is_centrosymmetric(model: ArrayModel) -> bool:
    """Whether each steering vector, reversed and conjugated, is a multiple of itself."""
    vectors = model._response(model._response.probes)
    return are_parallel(vectors, vectors[:, ::-1].conj())


def separate_groups(model: ArrayModel) -> list[tuple[list[int], list[int]]]:
    """The (modes, parameters) of each group of modes that shares no parameter with another.

    The model must have rank one. A parameter that changes no factor is in no group.
    """
    probes = model._response.probes
    factors = _factors(model, probes)
    depends = np.zeros((probes.shape[1], len(factors)), bool)
    for parameter in range(probes.shape[1]):
        moved = probes.copy()
        moved[:, parameter] = np.roll(probes[:, parameter], 1)
        pairs = zip(factors, _factors(model, moved), strict=True)
        depends[parameter] = [not are_parallel(*pair) for pair in pairs]

    count, labels = connected_components(depends.T @ depends)
    groups = []
    for label in range(count):
        modes = np.flatnonzero(labels == label)
        parameters = np.flatnonzero(depends[:, modes].any(axis=1))
        if len(parameters):
            groups.append((modes.tolist(), parameters.tolist()))
    return groups


def part_of(model: ArrayModel, channels: np.ndarray, fixed: Mapping[str, float]) -> ArrayModel:
    """The model of some `channels`, in their shape, with some parameters held `fixed`."""
    limits = {name: ends for name, ends in model.limits.items() if name not in fixed}
    periodic = [name for name in model.periodic if name in limits]
    steering = partial(_part_steering, model._response, channels, **fixed)
    return ArrayModel(steering, limits, periodic=periodic, name=model.name)


def _part_steering(response: Response, channels: np.ndarray, /, **columns: ArrayLike) -> np.ndarray:
    points = np.column_stack(np.broadcast_arrays(*(columns[name] for name in response.names)))
    parts = [response(part).T[channels] for part in response.parts(points)]
    return np.concatenate(parts, axis=-1)


def _tensors(model: ArrayModel, points: np.ndarray) -> np.ndarray:
    return model._response(points).reshape(len(points), *mode_lengths(model))


def _factors(model: ArrayModel, points: np.ndarray) -> list[np.ndarray]:
    """For each mode, (point, length): each tensor's fibre through its largest entry."""
    tensors = _tensors(model, points)
    factors = []
    for axis, length in enumerate(tensors.shape[1:], 1):
        fibres = np.moveaxis(tensors, axis, -1).reshape(len(points), -1, length)
        largest = np.abs(fibres).max(axis=2).argmax(axis=1)
        factors.append(fibres[np.arange(len(points)), largest])
    return factors


def _row_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The Kronecker product of each pair of rows."""
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1)
