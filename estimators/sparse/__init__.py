"""Sparse methods, which explain the cube by few steering vectors out of many candidates."""

from ..listing import Listed
from .omp import OMP
from .sbl import SBL

METHODS = {
    "sbl": Listed(SBL, "small radars; one snapshot or coherent targets; on a grid"),
    "omp": Listed(OMP, "a greedy sparse fit; Newtonised, unless newtonised = false"),
}

__all__ = ["OMP", "SBL"]
