"""The textbook methods, which read the cube: beamformers, subspaces, sparsity and tensors."""

from .bartlett import Bartlett
from .capon import Capon
from .music import MUSIC
from .omp import OMP
from .parafac import Parafac

__all__ = ["MUSIC", "OMP", "Bartlett", "Capon", "Parafac"]
