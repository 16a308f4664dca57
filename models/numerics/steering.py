"""Steering vectors, kept as one factor per cube axis so that no product is ever long."""

import numpy as np

from ..radar import Radar

# For the steering vector and its derivatives in the x, z, range and Doppler phases: which
# member of the frequency, pulse and sensor stacks each is the Kronecker product of.
_MEMBERS = ((0, 0, 0, 1, 0), (0, 0, 0, 0, 1), (0, 1, 2, 0, 0))


def axis_positions(radar: Radar) -> list[np.ndarray]:
    """Positions (phase, sample) along the frequency, pulse and sensor axes."""
    return [radar.offsets[None], radar.pulses[None], radar.sensor_positions.T]


def steering_stacks(radar: Radar, phases: np.ndarray) -> list[np.ndarray]:
    """For each cube axis, an array (member, target, sample): the factor, then its derivatives.

    Positions are taken about their mean. That changes each vector by a phase that its amplitude
    absorbs, and keeps the derivatives free of cancellation.
    """
    stacks = []
    for positions, own in zip(axis_positions(radar), ([2], [3], [0, 1]), strict=True):
        centred = positions - positions.sum(axis=1, keepdims=True) / positions.shape[1]
        factor = np.exp(-1j * (phases[:, own] @ centred))
        stacks.append(np.concatenate([factor[None], -1j * centred[:, None] * factor]))
    return stacks


def derivative_gram(stacks: list[np.ndarray]) -> np.ndarray:
    """BᴴB for B = [A, ∂A/∂ω_x, ∂A/∂ω_z, ∂A/∂ω_r, ∂A/∂ω_ν], of shape (5Q, 5Q)."""
    gram = np.ones(1, complex)
    for stack, members in zip(stacks, _MEMBERS, strict=True):
        rows = stack[list(members)].reshape(-1, stack.shape[-1])
        gram = gram * (rows.conj() @ rows.T)
    return gram


def target_deviations(radar: Radar, phases: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Standard deviations in (θ°, φ°, m, m/s) from each target's 4 × 4 phase covariance.

    They are infinite where the change of variables is singular: both angles at θ = 0, and
    elevation at θ = 90°.
    """
    u_x, u_z = phases[:, :2].T / np.pi
    radius = np.hypot(u_x, u_z)
    on_axis, on_horizon = radius < 1e-12, radius > 1 - 1e-12
    radius = np.where(on_axis, 0.5, radius)
    cosine = np.sqrt(np.where(on_horizon, 1, 1 - radius**2))
    jacobian = np.tile(np.eye(4), (len(phases), 1, 1))
    jacobian[:, 0, :2] = np.degrees([u_x, u_z] / (radius * cosine)).T
    jacobian[:, 1, :2] = np.degrees([u_z, -u_x] / radius**2).T
    jacobian /= radar.phase_scales
    deviations = np.sqrt(np.einsum("qij,qjk,qik->qi", jacobian, covariances, jacobian).clip(0))
    deviations[on_axis, :2] = np.inf
    deviations[on_horizon, 0] = np.inf
    return np.where(radar.observed, deviations, np.nan)
