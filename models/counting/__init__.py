"""The number of targets and the noise power, from the cube alone. `detection.py` is the method."""

from .detection import Detection, detect, distinct_snapshots
from .eigenvalues import ModelOrder
from .receivers import redundancy

__all__ = ["Detection", "ModelOrder", "detect", "distinct_snapshots", "redundancy"]
