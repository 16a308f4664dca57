"""Observations from users' files."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..inputs.errors import CopulseWarning, match_name, noted_warnings
from ..observation import Observation
from ..radar import Radar
from .axes import Axes, Selection
from .calibration import Calibration
from .reading import Reading
from .recording import Recording


def load_recording(
    path: str | Path,
    radar: Radar | str | Path | None = None,
    *,
    variable: str | None = None,
    axes: Axes = None,
    conjugate: bool = False,
    background: str | Path | None = None,
    remove_static: bool = False,
    range_limits: tuple[float, float] | None = None,
    select: Selection = None,
    background_variable: str | None = None,
    calibration: Calibration | None = None,
    sample_type: str | None = None,
    iq: str | None = None,
    header_bytes: int = 0,
) -> Observation:
    """Read a cube from a .npy, .npz, HDF5, MATLAB or raw file, ready for an estimator.

    radar: a `Radar`, a name or a TOML file; not needed for files from `save_observation`.
    variable: the array to read, if several could be the cube.
    axes: the array's axes as seen in NumPy or MATLAB, such as "pulse,sensor,frequency".
    conjugate: true for FMCW beat signals, whose phase has the opposite sign.
    background: a recording of the empty scene, whose mean over snapshots is subtracted.
    remove_static: subtract the mean over pulses, or with under three over snapshots.
    range_limits: shut out echoes from outside this interval, in metres.
    select: a part of any axis, such as "frame=3,sample=1:64", counting from 1.
    background_variable: the background's array, by default in the same file.
    calibration: each channel's complex gain in the samples as stored, which is divided out. Or
        a recording of one source, with its direction: {"file": "reflector.mat", "bearing": 0}.
    sample_type, iq, header_bytes: for a raw capture, such as "int16" and "IIQQ".
    """
    reading = Reading.model_construct(
        variable=variable,
        axes=axes,
        select=select,
        conjugate=conjugate,
        background=background,
        background_variable=background_variable,
        calibration=calibration,
        remove_static=remove_static,
        range_limits=range_limits,
        sample_type=sample_type,
        iq=iq,
        header_bytes=header_bytes,
    )
    return Recording(Path(path), radar, reading).observation()


def load_frames(
    path: str | Path,
    radar: Radar | str | Path | None = None,
    *,
    conjugate: bool = False,
    remove_static: bool = False,
    range_limits: tuple[float, float] | None = None,
    **options: Any,
) -> Iterator[tuple[int, Observation]]:
    """Each snapshot by itself, with its number from 1. It takes `load_recording`'s arguments."""
    options = {
        match_name("argument", name, Reading.model_fields): options[name] for name in options
    }
    options |= {
        "conjugate": conjugate,
        "remove_static": remove_static,
        "range_limits": range_limits,
    }
    recording, told = Recording(Path(path), radar, Reading.model_construct(**options)), set[str]()
    for frame in recording.frames():
        with noted_warnings() as notes:
            observation = recording.observation(slice(frame, frame + 1))
        for note in (note for note in notes if note not in told):
            warnings.warn(note, CopulseWarning, stacklevel=2)
        told.update(notes)
        yield frame + 1, observation
