"""Radars, scenes, observations, the coarray and the Cramér-Rao bound."""

from . import design, families
from .any_array import ArrayModel
from .bounds import root_crb
from .coarray import Coarray
from .inputs.errors import InputError, NotApplicable
from .inputs.notes import CopulseWarning
from .observation import Observation
from .radar import Radar
from .recordings.cleaning import gate_range, remove_static
from .recordings.loading import load_frames, load_recording
from .recordings.saved import load_truth, save_observation
from .scene import Scene
from .simulation import exact_observation, simulate

__all__ = [
    "ArrayModel",
    "Coarray",
    "CopulseWarning",
    "InputError",
    "NotApplicable",
    "Observation",
    "Radar",
    "Scene",
    "design",
    "exact_observation",
    "families",
    "gate_range",
    "load_frames",
    "load_recording",
    "load_truth",
    "remove_static",
    "root_crb",
    "save_observation",
    "simulate",
]
