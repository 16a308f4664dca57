"""Steering vectors, kept as one factor per cube axis so that no product is ever long.

A target's vector is a = f ⊗ t ⊗ s over frequency, pulse and sensor. B = [A, D] holds the Q
vectors, then their derivatives in the x, z, range and Doppler phases: five blocks of Q.
"""

import numpy as np

from ..radar import Radar

Stacks = list[np.ndarray]

# Each block is a Kronecker product of these members of the frequency, pulse and sensor stacks.
# With delays the sensors depend on the Doppler phase too, and a sixth term joins the fifth.
_MEMBERS = ((0, 0, 0, 1, 0, 0), (0, 0, 0, 0, 1, 0), (0, 1, 2, 0, 0, 3))


def axis_positions(radar: Radar) -> list[tuple[list[int], np.ndarray]]:
    """For each cube axis, the phases that act on it and their positions (phase, sample)."""
    sensors = [0, 1], radar.sensor_positions.T
    if radar.delays is not None:
        sensors = [0, 1, 3], np.vstack([radar.sensor_positions.T, radar.delays])
    return [([2], radar.offsets[None]), ([3], radar.pulses[None]), sensors]


def centre(radar: Radar) -> np.ndarray:
    """The mean over all channels of the position that multiplies each phase."""
    means = np.zeros(4)
    for phases, positions in axis_positions(radar):
        means[phases] += positions.mean(axis=1)
    return means


def spread(radar: Radar) -> np.ndarray:
    """The 4 × 4 covariance of those positions, which is the curvature of a lone beam."""
    covariance = np.zeros((4, 4))
    for phases, positions in axis_positions(radar):
        centred = positions - positions.mean(axis=1, keepdims=True)
        covariance[np.ix_(phases, phases)] += centred @ centred.T / positions.shape[1]
    return covariance


def steering_stacks(radar: Radar, phases: np.ndarray) -> Stacks:
    """For each cube axis, an array (member, target, sample): exp(-j p·ω), then its derivatives.

    Positions p are taken about their mean. That changes each vector by a phase that its amplitude
    absorbs, and keeps the derivatives free of cancellation.
    """
    stacks = []
    for own, positions in axis_positions(radar):
        centred = positions - positions.sum(axis=1, keepdims=True) / positions.shape[1]
        factor = np.exp(-1j * (phases[:, own] @ centred))
        stacks.append(np.concatenate([factor[None], -1j * centred[:, None] * factor]))
    return stacks


def _terms(stacks: Stacks) -> Stacks:
    count = len(stacks[2]) + 2
    return [stack[list(members[:count])] for stack, members in zip(stacks, _MEMBERS, strict=True)]


def _folded(terms: np.ndarray) -> np.ndarray:
    """Five blocks along the first axis, from five or six terms."""
    if len(terms) == 6:
        terms[4] += terms[5]
    return terms[:5]


def cross_gram(first: Stacks, second: Stacks) -> np.ndarray:
    """A₁ᴴA₂, the product of the three axes' own."""
    frequency, pulse, sensor = (a[0].conj() @ b[0].T for a, b in zip(first, second, strict=True))
    return frequency * pulse * sensor


def derivative_gram(stacks: Stacks) -> np.ndarray:
    """BᴴB, of shape (5Q, 5Q)."""
    count = stacks[0].shape[1]
    first, *others = (terms.reshape(-1, terms.shape[-1]) for terms in _terms(stacks))
    gram = first.conj() @ first.T
    for rows in others:
        gram *= rows.conj() @ rows.T
    if len(gram) > 5 * count:
        for _ in ("rows", "columns"):
            gram = _folded(gram.reshape(6, count, -1)).reshape(5 * count, -1).T
    return gram


def full_length(stacks: Stacks, derivatives: bool = True) -> np.ndarray:
    """B itself, (channel, 5Q), or only A, for radars with few channels."""
    frequency, pulse, sensor = _terms(stacks) if derivatives else (stack[:1] for stack in stacks)
    terms = (frequency[..., :, None] * pulse[..., None, :])[..., None] * sensor[..., None, None, :]
    return _folded(terms).reshape(-1, np.prod(terms.shape[2:])).T


def correlate(stacks: Stacks, data: np.ndarray, derivatives: bool = True) -> np.ndarray:
    """BᴴY as (block, target, snapshot), for Y as (frequency × pulse, sensor × snapshot)."""
    frequency, pulse, sensor = (stack.conj() for stack in stacks)
    members = ([0, 1, 0], [0, 0, 1]) if derivatives else ([0], [0])
    pairs = frequency[members[0], :, :, None] * pulse[members[1], :, None, :]
    partial = pairs.reshape(-1, len(data)) @ data
    partial = partial.reshape(*pairs.shape[:2], sensor.shape[-1], -1)
    if not derivatives:
        return (sensor[0][:, None] @ partial)[:, :, 0]
    spatial = (sensor.transpose(1, 0, 2) @ partial[0]).transpose(1, 0, 2)
    others = (sensor[0][:, None] @ partial[1:])[:, :, 0]
    return _folded(np.concatenate([spatial[:3], others, spatial[3:]]))


def synthesise(stacks: Stacks, amplitudes: np.ndarray) -> np.ndarray:
    """AX for amplitudes (target, snapshot), laid out as the Y of `correlate`."""
    frequency, pulse, sensor = (stack[0] for stack in stacks)
    pairs = (frequency[:, :, None] * pulse[:, None]).reshape(len(sensor), -1)
    return pairs.T @ (sensor[:, :, None] * amplitudes[:, None]).reshape(len(sensor), -1)


def channel_positions(radar: Radar) -> np.ndarray:
    """(channel, phase): what multiplies each phase, about its mean as in `steering_stacks`."""
    positions = np.zeros((*radar.shape, 4))
    for axis, (phases, own) in enumerate(axis_positions(radar)):
        np.moveaxis(positions, axis, 2)[..., phases] += own.T
    return positions.reshape(-1, 4) - centre(radar)
