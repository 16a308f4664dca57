"""An array that is known only by a user's steering function. `model.py` is its public face."""

from .model import ArrayModel
from .response import ModelError
from .scene import PlainScene

__all__ = ["ArrayModel", "ModelError", "PlainScene"]
