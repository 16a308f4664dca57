"""Steering vectors, kept as one factor per cube axis so that no product is ever long.

A target's vector is a = f ⊗ t ⊗ s over frequency, pulse and sensor. B = [A, D] holds the Q
vectors, then their derivatives in the x, z, range and Doppler phases: five blocks of Q.

By the product rule, a derivative is a sum of terms, one for each axis that its phase acts on.
The terms are always in one order: a itself, then the sensor's, the frequency's and the pulse's.

Vectors that have no such factors are held whole, as the sensor's: see `unfactored_stacks`.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry import Geometry
from ..positions import read_only


class Stacks(NamedTuple):
    """For each cube axis, an array (member, target, sample): exp(-j p·ω), then its derivatives."""

    frequency: np.ndarray
    pulse: np.ndarray
    sensor: np.ndarray
    blocks: tuple[int, ...]  # the block of B to which each term adds

    @property
    def factors(self) -> list[np.ndarray]:
        """f, t and s, each (target, sample)."""
        return [self.frequency[0], self.pulse[0], self.sensor[0]]

    @property
    def is_unfactored(self) -> bool:
        return len(self.frequency) == len(self.pulse) == 1


def unfactored_stacks(vectors: np.ndarray, derivatives: np.ndarray) -> Stacks:
    """From (target, channel), and (parameter, target, channel) for any number of parameters."""
    ones = np.ones((1, len(vectors), 1), complex)
    members = np.concatenate([vectors[None], derivatives])
    return Stacks(ones, ones, members, tuple(range(len(members))))


def centre(radar: Geometry) -> np.ndarray:
    """The mean over all channels of the position that multiplies each phase."""
    return np.sum([axis.positions.mean(axis=1) for axis in radar.axes], axis=0)


@lru_cache(maxsize=64)
def position_covariance(radar: Geometry) -> np.ndarray:
    """The 4 × 4 covariance of those positions, which is the curvature of one target's beam."""
    centred = (axis.positions - axis.positions.mean(axis=1, keepdims=True) for axis in radar.axes)
    return read_only(np.sum([rows @ rows.T / rows.shape[1] for rows in centred], axis=0))


def beam_power(positions: np.ndarray, shifts: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """The beam pattern along one phase, at these `shifts` from its peak, where it is 1."""
    return np.abs(np.exp(1j * np.outer(shifts, positions)) @ taper / taper.sum()) ** 2


@lru_cache(maxsize=64)
def _exponents(radar: Geometry) -> list[np.ndarray]:
    """For each axis, -j p as (phase, sample), with the positions p taken about their mean.

    That changes each vector by a phase that its amplitude absorbs, and keeps the derivatives free
    of cancellation.
    """
    return [-1j * (rows - rows.mean(axis=1, keepdims=True)) for _, rows in radar.axes]


@lru_cache(maxsize=64)
def _multipliers(radar: Geometry) -> list[np.ndarray]:
    """For each axis, what takes its factor to each member of its stack: (member, 1, sample)."""
    return [
        np.vstack([np.ones(rows.shape[1]), rows[axis.phases]])[:, None]
        for axis, rows in zip(radar.axes, _exponents(radar), strict=True)
    ]


def steering_stacks(radar: Geometry, phases: np.ndarray) -> Stacks:
    stacks = [
        multipliers * np.exp(phases @ exponents)
        for multipliers, exponents in zip(_multipliers(radar), _exponents(radar), strict=True)
    ]
    frequency, pulse, sensor = (axis.phases for axis in radar.axes)
    blocks = 0, *(1 + phase for phase in sensor + frequency + pulse)
    return Stacks(stacks[0], stacks[1], stacks[2], blocks)


def steering_vectors(radar: Geometry, phases: np.ndarray) -> np.ndarray:
    """The vectors alone at full length, as rows: (target, channel)."""
    *outer, sensor = _exponents(radar)
    vectors = np.exp(phases @ sensor)
    for exponents in reversed(outer):
        if exponents.shape[1] > 1:
            products = np.exp(phases @ exponents)[:, :, None] * vectors[:, None]
            vectors = products.reshape(len(phases), products.shape[1] * products.shape[2])
    return vectors


@cache
def _members(frequency: int, pulse: int, sensor: int) -> np.ndarray:
    """(axis, term): the member of each stack in each term, for stacks of these lengths."""
    terms = [(0, 0, member) for member in range(sensor)]
    terms += [(member, 0, 0) for member in range(1, frequency)]
    terms += [(0, member, 0) for member in range(1, pulse)]
    return np.transpose(terms)


def _terms(stacks: Stacks) -> list[np.ndarray]:
    members = _members(*map(len, stacks[:3]))
    return [stack[own] for stack, own in zip(stacks[:3], members, strict=True)]


def _summed_into_blocks(terms: np.ndarray, blocks: tuple[int, ...]) -> np.ndarray:
    """The terms along the first axis, summed into the blocks of B."""
    block_count = max(blocks) + 1
    if len(blocks) == block_count:
        return terms
    summed = np.zeros((block_count, *terms.shape[1:]), complex)
    for term, block in zip(terms, blocks, strict=True):
        summed[block] += term
    return summed


def cross_gram(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> np.ndarray:
    """A₁ᴴA₂ from the `factors` of each: the product of the three axes' own."""
    frequency, pulse, sensor = (a.conj() @ b.T for a, b in zip(first, second, strict=True))
    return frequency * pulse * sensor


def derivative_gram(stacks: Stacks) -> np.ndarray:
    """BᴴB, with Q rows and Q columns for each block."""
    if stacks.is_unfactored:
        rows = stacks.sensor.reshape(-1, stacks.sensor.shape[2])
        return rows.conj() @ rows.T
    count = stacks.sensor.shape[1]
    block_count = max(stacks.blocks) + 1
    first, *others = (terms.reshape(-1, terms.shape[-1]) for terms in _terms(stacks))
    gram = first.conj() @ first.T
    for rows in others:
        gram *= rows.conj() @ rows.T
    if len(stacks.blocks) > block_count:
        for _ in ("rows", "columns"):
            terms = gram.reshape(len(stacks.blocks), -1)
            gram = _summed_into_blocks(terms, stacks.blocks).reshape(block_count * count, -1).T
    return gram


def full_length(stacks: Stacks, derivatives: bool = True) -> np.ndarray:
    """B itself, with a row for each channel, or only A, for radars with few channels."""
    frequency, pulse, sensor = _terms(stacks) if derivatives else stacks.factors
    pairs = frequency[..., :, None] * pulse[..., None, :]
    terms = pairs[..., None] * sensor[..., None, None, :]
    if derivatives:
        terms = _summed_into_blocks(terms, stacks.blocks)
    return terms.reshape(-1, np.prod(terms.shape[-3:])).T


def correlate(stacks: Stacks, data: np.ndarray, derivatives: bool = True) -> np.ndarray:
    """BᴴY as (block, target, snapshot), for Y as (frequency × pulse, sensor × snapshot)."""
    if stacks.is_unfactored and derivatives:
        return stacks.sensor.conj() @ data.reshape(stacks.sensor.shape[2], -1)
    frequency, pulse, sensor = (stack.conj() for stack in stacks[:3])
    members = _members(len(frequency), len(pulse), 1) if derivatives else _members(1, 1, 1)
    pairs = frequency[members[0], :, :, None] * pulse[members[1], :, None, :]
    # Sum over frequency and pulse first, which leaves (term, target, sensor, snapshot).
    partial = pairs.reshape(-1, len(data)) @ data
    partial = partial.reshape(*pairs.shape[:2], sensor.shape[-1], -1)
    if not derivatives:
        return (sensor[0][:, None] @ partial)[:, :, 0]
    spatial = (sensor.transpose(1, 0, 2) @ partial[0]).transpose(1, 0, 2)
    others = (sensor[0][:, None] @ partial[1:])[:, :, 0]
    return _summed_into_blocks(np.concatenate([spatial, others]), stacks.blocks)


def synthesise(stacks: Stacks, amplitudes: np.ndarray) -> np.ndarray:
    """AX for amplitudes (target, snapshot), laid out as the Y of `correlate`."""
    frequency, pulse, sensor = stacks.factors
    pairs = (frequency[:, :, None] * pulse[:, None]).reshape(len(sensor), -1)
    echoes = (sensor[:, :, None] * amplitudes[:, None]).reshape(len(sensor), -1)
    return pairs.T @ echoes


def channel_positions(radar: Geometry) -> np.ndarray:
    """(channel, phase): what multiplies each phase, about its mean as in `steering_stacks`."""
    frequency, pulse, sensor = (axis.positions.T for axis in radar.axes)
    return (frequency[:, None, None] + pulse[:, None] + sensor).reshape(-1, 4) - centre(radar)
