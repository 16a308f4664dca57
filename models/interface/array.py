"""An `ArrayModel` as a study sees it."""

from typing import Any

import numpy as np

from ..any_array import ArrayModel
from ..bounds import crb_matrix
from ..observation import Observation
from ..simulation import simulate
from .base import Parameter, RadarModel
from .placement import AnyScene


class SteeringModel(RadarModel):
    """Its rows are the model's parameters. A hit is within half a resolution cell in each."""

    def __init__(self, model: ArrayModel) -> None:
        self._model = model
        parameters = [
            Parameter(
                name,
                model.units[name],
                (low, high),
                period=high - low if name in model.periodic else 0.0,
                cell=model.cells[name],
                tolerance=model.cells[name] / 2,
            )
            for name, (low, high) in model.limits.items()
        ]
        super().__init__(model.name, parameters, model.channels)
        self.key = model.key
        self.distinct_channels = model.distinct_channels
        self.description = f"a steering function with {' × '.join(map(str, model.shape))} channels"

    @property
    def radar(self) -> ArrayModel:
        return self._model

    def simulate(
        self, scene: AnyScene, snr_db: float, snapshots: int, seed: int, **options: Any
    ) -> Observation:
        return simulate(self.radar, scene, snr_db, snapshots, seed, **options)

    def crb(self, scene: AnyScene, snr_db: float, snapshots: int, **options: Any) -> np.ndarray:
        return crb_matrix(self.radar, scene, snr_db, snapshots, self.names, **options)
