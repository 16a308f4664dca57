"""Methods that read the difference coarray's tensor, and never the cube."""

from .ccing import CCing
from .coarray_music import CoarrayMUSIC
from .joint_esprit import JointESPRIT
from .sr_parafac import SRParafac

__all__ = ["CCing", "CoarrayMUSIC", "JointESPRIT", "SRParafac"]
