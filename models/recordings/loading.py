"""Observations from users' files, and simulated ones saved for other programs."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.io import savemat

from ..inputs.errors import CopulseWarning, InputError, match_name
from ..inputs.validation import located
from ..inputs.writing import replacing
from ..observation import Observation
from ..radar import POSITION_KEYS, SCALE_KEYS, Radar
from ..scene import Scene
from . import cleaning
from .array_files import StoredArray, stored_arrays
from .axes import CUBE_AXES, possible_orders, to_cube

_FORMAT_VERSION = 1
_MARK = "copulse_format"

Arrays = dict[str, StoredArray]


def load_recording(
    path: str | Path,
    radar: Radar | str | Path | None = None,
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    conjugate: bool = False,
    background: str | Path | None = None,
    remove_static: bool = False,
    range_limits: tuple[float, float] | None = None,
) -> Observation:
    """Read a cube from a .npy, .npz, HDF5 or MATLAB file, ready for an estimator.

    radar: a `Radar`, a name or a TOML file; not needed for files from `save_observation`.
    variable: the array to read, if several could be the cube.
    axes: the array's axes as seen in NumPy or MATLAB, such as "pulse,sensor,frequency".
    conjugate: true for FMCW beat signals, whose phase has the opposite sign.
    background: a recording of the empty scene, whose mean over snapshots is subtracted.
    remove_static: subtract the mean over pulses.
    range_limits: shut out echoes from outside this interval, in metres.
    """
    arrays = stored_arrays(Path(path))
    radar = None if radar is None else Radar.load(radar)
    with located(path):
        if radar and _is_saved(arrays) and radar != _saved_radar(arrays):
            message = f"{path} was made with another radar; leave out --radar to use that one."
            warnings.warn(message, CopulseWarning, stacklevel=2)
        radar = radar or _saved_radar(arrays)
        cube = Observation(radar, _cube(arrays, radar, variable, axes)).samples
    noise_power = None
    if background is not None:
        empty = stored_arrays(Path(background))
        with located(background):
            still = _cube(empty, radar, variable if variable in empty else None, axes)
            cube = cube - (Observation(radar, still).samples.mean(axis=0) if still.any() else 0)
        if not cube.any():
            raise InputError(f"{path} equals its background; give a recording of the empty scene.")
    elif _is_saved(arrays) and variable in (None, "samples") and "noise_power" in arrays:
        noise_power = arrays["noise_power"].read().item()

    if not cube.imag.any():
        # A target's amplitude is split between it and its mirror image.
        cube, noise_power = 2 * cube.real, None
        low, high = range_limits or (0, np.inf)
        if radar.observed[2] and low < radar.max_range / 2 < high:
            warnings.warn(
                f"The samples are real, so ranges are sought up to {radar.max_range / 2:.6g} m.",
                CopulseWarning,
                stacklevel=2,
            )
    observation = Observation(radar, cube.conj() if conjugate else cube, noise_power)
    if remove_static:
        observation = cleaning.remove_static(observation)
    if range_limits is not None:
        observation = cleaning.gate_range(observation, *range_limits)
    return observation


def _cube(
    arrays: Arrays, radar: Radar, variable: str | None, axes: str | Sequence[str] | None
) -> np.ndarray:
    if not arrays:
        raise InputError("it holds no numeric array (pickled objects are never loaded).")
    if _is_saved(arrays) and variable in (None, "samples") and "samples" in arrays:
        variable, axes = "samples", axes or CUBE_AXES
    if variable is None:
        fitting = [
            name for name, array in arrays.items() if possible_orders(array.shape, radar, axes)
        ]
        if len(fitting) > 1:
            listed = ", ".join(f"{name} {arrays[name].shape}" for name in fitting[:12])
            raise InputError(
                f"several arrays could be the cube: {listed}; choose with --variable. If they are "
                "I and Q, save I + 1j*Q as one array."
            )
        # If none fits, the complaint is most useful about the largest.
        variable = (
            fitting[0] if fitting else max(arrays, key=lambda name: np.prod(arrays[name].shape))
        )
    elif variable not in arrays:
        spelled = {name.replace("/", "."): name for name in arrays}
        variable = spelled[match_name("variable", variable.strip("/").replace("/", "."), spelled)]
    return to_cube(arrays[variable].read(), radar, axes)


def _is_saved(arrays: Arrays) -> bool:
    if _MARK in arrays and (version := arrays[_MARK].read().item()) > _FORMAT_VERSION:
        raise InputError(
            f"its format {version:g} is newer than this copulse reads; upgrade copulse."
        )
    return _MARK in arrays


def _saved_radar(arrays: Arrays) -> Radar:
    if not _is_saved(arrays) or not arrays.keys() >= {*POSITION_KEYS, *SCALE_KEYS}:
        raise InputError("it does not name its radar; give --radar with a name or a TOML file.")
    positions = {key: arrays[key].read().ravel() for key in POSITION_KEYS}
    return Radar.load(positions | {key: arrays[key].read().item() for key in SCALE_KEYS})


def load_truth(path: str | Path) -> tuple[Radar, Scene]:
    """The radar and the scene inside a file from `save_observation`."""
    arrays = {} if Path(path).suffix.lower() == ".csv" else stored_arrays(Path(path))
    with located(path):
        if not _is_saved(arrays) or not arrays.keys() >= {"targets", "powers"}:
            raise InputError(
                "it holds no true targets; the truth is a file from `copulse simulate`, named "
                "after the estimates."
            )
        return _saved_radar(arrays), Scene(arrays["targets"].read(), arrays["powers"].read())


def check_replaceable(path: Path) -> None:
    """A simulation can be made again, but a measurement of the same name cannot."""
    try:
        if path.exists():
            load_truth(path)
    except InputError:
        raise InputError(
            f"{path} exists and is not a simulation; use a new name or --overwrite."
        ) from None


def save_observation(
    path: str | Path, observation: Observation, scene: Scene | None = None
) -> None:
    """Write the samples with their radar, and the truth if given, as .npz or MATLAB .mat."""
    path = Path(path)
    if path.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"cannot write {path}; end its name in .npz or .mat.")
    if observation.nulls:
        raise InputError(
            "save the observation before remove_static or gate_range; the file cannot record them."
        )
    numbers = {key: getattr(observation.radar, key) for key in (*POSITION_KEYS, *SCALE_KEYS)}
    numbers |= {_MARK: _FORMAT_VERSION, "noise_power": observation.noise_power}
    if scene is not None:
        numbers |= {"targets": scene.targets, "powers": scene.powers}
    # Doubles throughout: MATLAB refuses to mix integers with complex numbers.
    contents = {key: np.array(value, float) for key, value in numbers.items() if value is not None}
    contents |= {"samples": observation.samples, "axes": np.array(",".join(CUBE_AXES))}
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".mat":
            savemat(file, contents)
        else:
            np.savez(file, allow_pickle=False, **contents)
