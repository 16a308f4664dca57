"""The array manifold: all that an estimator asks of a radar, if it needs only steering vectors.

`Manifold` is the interface. `RadarManifold` uses the factors of a `Radar`'s vectors, and
`ArrayManifold` calls the steering function of an `ArrayModel`.
"""

from functools import lru_cache

from ....models import ArrayModel, Radar
from .base import Grid, Manifold
from .of_array import ArrayManifold
from .of_radar import RadarManifold

__all__ = ["Grid", "Manifold", "manifold_of"]


@lru_cache(maxsize=16)  # few, as that of an `ArrayModel` holds its grid
def manifold_of(radar: Radar | ArrayModel) -> Manifold:
    return RadarManifold(radar) if isinstance(radar, Radar) else ArrayManifold(radar)
