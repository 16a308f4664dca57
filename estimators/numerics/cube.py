"""The physical cube as a matrix, with the steering vectors that match it."""

from typing import Self

import numpy as np
from scipy.linalg.blas import zherk

from ...models import Observation
from ...models.numerics.steering import Stacks, full_length
from .manifolds import manifold_of, searched
from .subspace import leading_eigenpairs, left_subspace


class Cube:
    """The samples Y at unit mean power, as `data` (frequency × pulse, sensor × column).

    Every method here depends on Y only through Y Yᴴ. So past the number of channels, the
    snapshots are replaced by as many columns with the same product.
    """

    def __init__(self, observation: Observation) -> None:
        samples = observation.samples
        radar = observation.radar
        self.radar = radar
        self.manifold = manifold_of(searched(observation))
        self.nulls = observation.nulls
        self.snapshots = len(samples)
        self.energy = float(samples.size)  # ‖Y‖²
        columns = samples.reshape(len(samples), -1).T
        self._singular: tuple[np.ndarray, np.ndarray] | None = None
        if len(samples) > radar.channels:
            squares, vectors = leading_eigenpairs(zherk(1.0, columns), radar.channels)
            self.power = sum(squares.tolist()) / samples.size
            self._singular = vectors, np.sqrt(np.abs(squares / self.power))
            columns = np.multiply(*self._singular, order="C")
        else:
            self.power = np.vdot(samples, samples).real / samples.size
            columns = np.multiply(columns, self.power**-0.5, order="C")
        given = observation.noise_power
        self.given_noise = None if given is None else given / self.power  # on the scale of `data`
        self.data = self.laid_out(columns)
        self.dimension = radar.channels
        for nulls in self.nulls.values():
            self.dimension -= self.dimension // len(nulls) * nulls.shape[1]

    @classmethod
    def of(cls, other: "Cube") -> Self:
        """Another kind of likelihood on the same data, without preparing them again."""
        cube = cls.__new__(cls)
        vars(cube).update(vars(other))
        return cube

    @property
    def columns(self) -> np.ndarray:
        """The same data as (channel, column)."""
        return self.data.reshape(self.radar.channels, -1)

    def subspace(self, rank: int) -> tuple[np.ndarray, np.ndarray]:
        """As `left_subspace` of the columns, which may have been decomposed already."""
        if self._singular is None:
            return left_subspace(self.columns, rank)
        return self._singular[0][:, :rank], self._singular[1][: rank + 1]

    def energy_beyond(self, rank: int) -> float:
        """The energy outside the `rank` leading singular vectors, which no such fit can explain."""
        if rank >= min(self.columns.shape):
            return 0.0
        leading = self.subspace(rank)[1][:rank]
        return max(self.energy - float(leading @ leading), 0)

    def laid_out(self, columns: np.ndarray) -> np.ndarray:
        """Any matrix (channel, column), laid out as `data` is."""
        return columns.reshape(self.manifold.shape[0] * self.manifold.shape[1], -1)

    def stacks(self, phases: np.ndarray) -> Stacks:
        """Steering factors that have been through the same nulls as the data."""
        stacks = self.manifold.stacks(phases)
        for axis, nulls in self.nulls.items():
            stack = stacks[:3][axis - 1]
            stack -= stack @ nulls.conj() @ nulls.T
        return stacks

    def vectors(self, phases: np.ndarray) -> np.ndarray:
        """The same at full length, (target, channel), without derivatives."""
        if self.nulls:
            return full_length(self.stacks(phases), derivatives=False).T
        return self.manifold.vectors(phases)

    def unscaled(self, powers: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """Targets' powers on the scale of the samples, and of the radar's own steering vectors."""
        return powers * (self.power / self.manifold.gains(phases))
