"""The concentrated likelihood of the physical cube, and its local maximisation.

With the amplitudes X concentrated out of Y = A(ω) X + noise, maximising the likelihood is
minimising ‖Y - A A⁺ Y‖². No steering vector is ever formed at full length.
"""

from dataclasses import dataclass

import numpy as np

from ...models import Observation
from ...models.numerics.steering import axis_positions, derivative_gram, steering_stacks

_MAX_STEPS = 50
_RIDGE = 1e-12  # keeps AᴴA invertible when two targets meet


@dataclass(frozen=True)
class Fit:
    """The least-squares fit of targets at `phases`, with all that a Newton step needs."""

    phases: np.ndarray
    stacks: list[np.ndarray]
    inverse_gram: np.ndarray  # (AᴴA)⁻¹
    amplitudes: np.ndarray  # (target, snapshot)
    cost: float  # the residual's energy
    gradient: np.ndarray  # minus half the cost's, over (phase, target)
    sensitivity: np.ndarray  # Dᴴ P⊥ D

    @property
    def worth(self) -> np.ndarray:
        """How much the cost would rise without each target: ‖x_q‖² / [(AᴴA)⁻¹]_qq."""
        return np.sum(np.abs(self.amplitudes) ** 2, axis=1) / np.diag(self.inverse_gram).real

    def curvature(self, covariance: np.ndarray) -> np.ndarray:
        """Half the cost's Gauss-Newton Hessian, H(P) = Re[(Dᴴ P⊥ D) ⊙ Pᵀ], for P = X Xᴴ."""
        return (self.sensitivity * np.tile(covariance.T, (4, 4))).real


class Likelihood:
    """`data` is the cube at unit mean power, as a matrix (frequency × pulse, sensor × snapshot)."""

    def __init__(self, observation: Observation) -> None:
        cube = observation.samples
        self.radar, self.nulls, self.snapshots = observation.radar, observation.nulls, len(cube)
        self.power = np.vdot(cube, cube).real / cube.size
        self.data = np.multiply(cube.transpose(1, 2, 3, 0), self.power**-0.5, order="C")
        self.data = self.data.reshape(cube.shape[1] * cube.shape[2], -1)
        lost = [self.nulls[axis].shape[1] if axis in self.nulls else 0 for axis in (1, 2, 3)]
        self.dimension = int(np.prod(np.subtract(self.radar.shape, lost)))

    def stacks(self, phases: np.ndarray) -> list[np.ndarray]:
        """Steering factors that have been through the same nulls as the data."""
        stacks = steering_stacks(self.radar, phases)
        for axis, nulls in self.nulls.items():
            stacks[axis - 1] -= stacks[axis - 1] @ nulls.conj() @ nulls.T
        return stacks

    def correlate(self, stacks: list[np.ndarray], data: np.ndarray) -> np.ndarray:
        """[A, D]ᴴ data, with axes (steering vector or derivative, target, snapshot)."""
        frequency, pulse, sensor = (stack.conj() for stack in stacks)
        pairs = frequency[[0, 1, 0], :, :, None] * pulse[[0, 0, 1], :, None, :]
        partial = pairs.reshape(-1, len(data)) @ data
        partial = partial.reshape(3, -1, sensor.shape[-1], self.snapshots)
        spatial = sensor.transpose(1, 0, 2) @ partial[0]
        others = sensor[0][:, None] @ partial[1:]
        return np.concatenate([spatial.transpose(1, 0, 2), others[:, :, 0]])

    def fit(self, phases: np.ndarray) -> Fit:
        """X = (AᴴA)⁻¹AᴴY, cost = ‖Y - AX‖², and gradient_iq = Re Σ_t d_iqᴴ (y_t - A x_t) x̄_qt."""
        count, stacks = len(phases), self.stacks(phases)
        gram = derivative_gram(stacks)
        inverse = np.linalg.inv(gram[:count, :count] + _RIDGE * self.dimension * np.eye(count))
        matches = self.correlate(stacks, self.data).reshape(5 * count, -1)
        amplitudes = inverse @ matches[:count]
        cross = gram[count:, :count]
        leftover = (matches[count:] - cross @ amplitudes).reshape(4, count, -1)
        return Fit(
            phases,
            stacks,
            inverse,
            amplitudes,
            cost=self.data.size - np.vdot(matches[:count], amplitudes).real,
            gradient=np.einsum("iqs,qs->iq", leftover, amplitudes.conj()).real.ravel(),
            sensitivity=gram[count:, count:] - cross @ inverse @ cross.conj().T,
        )

    def residual(self, fit: Fit) -> np.ndarray:
        frequency, pulse, sensor = (stack[0] for stack in fit.stacks)
        pairs = (frequency[:, :, None] * pulse[:, None]).reshape(len(sensor), -1)
        echoes = (sensor[:, :, None] * fit.amplitudes[:, None]).reshape(len(sensor), -1)
        return self.data - pairs.T @ echoes

    def noise(self, fit: Fit) -> float:
        """The noise power that the residual implies, relative to the data's mean power."""
        count = len(fit.phases)
        freedom = self.snapshots * (self.dimension - count)
        freedom -= count * self.radar.observed_phases.sum() / 2
        return max(fit.cost / max(freedom, 1), 0.0)

    def refine(self, phases: np.ndarray, tolerance: float) -> Fit:
        """Move all targets by Levenberg-Marquardt until a step gains under `tolerance` noises."""
        fit, damping = self.fit(phases), 1e-4
        cells = np.repeat(self.radar.rayleigh_cells, len(phases))
        for _ in range(_MAX_STEPS):
            curvature = fit.curvature(fit.amplitudes @ fit.amplitudes.conj().T)
            scale = np.abs(np.diag(curvature))
            scale += 1e-12 * scale.max() + 1e-300
            step = np.linalg.solve(curvature + np.diag(damping * scale), fit.gradient)
            if step @ fit.gradient <= tolerance * self.noise(fit) + 1e-15 * self.data.size:
                break
            step = step.clip(-cells / 2, cells / 2)
            moved = self.fit(fit.phases + step.reshape(4, -1).T)
            if moved.cost < fit.cost:
                fit, damping = moved, max(damping / 10, 1e-9)
            else:
                damping = max(damping * 10, 1e-2)
        return fit

    def polish(self, phases: np.ndarray, residual: np.ndarray, floor: float) -> np.ndarray:
        """Move each candidate, alone, one Newton step up its own beam in `residual`.

        `floor` is the beam power of noise, which adds height to a peak but no curvature.
        """
        matches = self.correlate(self.stacks(phases), residual)
        slopes = np.einsum("iqs,qs->qi", matches[1:], matches[0].conj()).real
        height = np.sum(np.abs(matches[0]) ** 2, axis=1)
        excess = np.maximum(height - floor * self.radar.channels, 0.3 * height) + 1e-300
        frequency, pulse, sensor = axis_positions(self.radar)
        spread = np.diag([0, 0, frequency.var(), pulse.var()])
        spread[:2, :2] = np.cov(sensor, bias=True)
        steps = slopes @ np.linalg.pinv(spread, hermitian=True) / excess[:, None]
        return phases + steps.clip(-self.radar.rayleigh_cells / 4, self.radar.rayleigh_cells / 4)

    def covariances(self, fit: Fit, noise: float) -> np.ndarray:
        """Each target's 4 × 4 phase covariance, σ²/2 · H(P)⁻¹ H(P̂) H(P)⁻¹.

        This is the large-sample error of the estimator (Stoica and Nehorai, 1990). P̂ = X Xᴴ
        includes the noise that leaks into the amplitudes, and P is P̂ without it.
        """
        count = len(fit.phases)
        measured = fit.amplitudes @ fit.amplitudes.conj().T
        values, vectors = np.linalg.eigh(fit.inverse_gram)
        root, whitener = vectors * np.sqrt(np.abs(values)), vectors / np.sqrt(np.abs(values))
        levels, modes = np.linalg.eigh(whitener.conj().T @ measured @ whitener)
        leaked = noise * max(self.snapshots, count)
        signal = root @ modes * np.maximum(levels - leaked, 0.01 * levels) @ (root @ modes).conj().T
        observed = np.repeat(self.radar.observed_phases, count)
        live = np.ix_(observed, observed)
        curvature = fit.curvature(signal)[live]
        inverse = np.linalg.inv(curvature + 1e-14 * np.trace(curvature) * np.eye(len(curvature)))
        covariance = np.zeros((4 * count, 4 * count))
        covariance[live] = noise / 2 * inverse @ fit.curvature(measured)[live] @ inverse
        return np.einsum("iqjq->qij", covariance.reshape(4, count, 4, count))
