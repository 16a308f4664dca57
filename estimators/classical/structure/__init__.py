"""A radar's modes and symmetries, on which the tensor methods and smoothing rest.

`Structure` is the interface. That of a `Radar` follows from its positions, and that of an
`ArrayModel` is tested numerically.
"""

from functools import lru_cache

from ....models import ArrayModel, Radar
from ....models.sector import sector_on
from ...numerics.manifolds import Searched
from .base import Structure
from .of_array import ArrayStructure
from .of_radar import RadarStructure

__all__ = ["Structure", "structure_of"]


@lru_cache(maxsize=16)  # few, as that of an `ArrayModel` holds grids
def structure_of(radar: Radar | Searched) -> Structure:
    if isinstance(radar, ArrayModel):
        return ArrayStructure(radar)
    return RadarStructure(sector_on(radar) if isinstance(radar, Radar) else radar)
