"""The physical cube as a matrix, with the steering vectors that match it."""

from typing import Self

import numpy as np
from scipy.linalg.blas import zherk

from ...models import Observation
from ...models.numerics.steering import Stacks, steering_stacks


class Cube:
    """The samples Y at unit mean power, as `data` (frequency × pulse, sensor × column).

    Every method here depends on Y only through Y Yᴴ. So past the number of channels, the
    snapshots are replaced by as many columns with the same product.
    """

    def __init__(self, observation: Observation) -> None:
        samples, radar = observation.samples, observation.radar
        self.radar, self.nulls, self.snapshots = radar, observation.nulls, len(samples)
        self.energy = float(samples.size)  # ‖Y‖²
        columns = samples.reshape(len(samples), -1).T
        if len(samples) > radar.channels:
            values, vectors = np.linalg.eigh(zherk(1.0, columns), UPLO="U")
            columns = vectors * np.sqrt(values.clip(0))
        self.power = np.vdot(columns.T, columns.T).real / samples.size
        self.data = self.laid_out(np.multiply(columns, self.power**-0.5, order="C"))
        lost = [self.nulls[axis].shape[1] if axis in self.nulls else 0 for axis in (1, 2, 3)]
        self.dimension = int(np.prod(np.subtract(radar.shape, lost)))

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

    def laid_out(self, columns: np.ndarray) -> np.ndarray:
        """Any matrix (channel, column), laid out as `data` is."""
        return columns.reshape(self.radar.shape[0] * self.radar.shape[1], -1)

    def stacks(self, phases: np.ndarray) -> Stacks:
        """Steering factors that have been through the same nulls as the data."""
        stacks = steering_stacks(self.radar, phases)
        for axis, nulls in self.nulls.items():
            stack = stacks[:3][axis - 1]
            stack -= stack @ nulls.conj() @ nulls.T
        return stacks
