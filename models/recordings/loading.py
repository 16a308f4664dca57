"""Observations from users' files."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs.errors import CopulseWarning, InputError, match_name, noted_warnings
from ..inputs.validation import located
from ..observation import Observation
from ..radar import Radar
from . import cleaning
from .arranging import Arranged, arranged, order_of, part_of, without_dead
from .axes import (
    CUBE_AXES,
    Axes,
    Selection,
    expected_sizes,
    parse_axes,
    parse_selection,
    possible_orders,
    tx_as_frequency,
)
from .calibration import Calibration, read_gains
from .files import limited, stored_arrays
from .raw_files import raw_array
from .saved import is_saved, saved_radar
from .stored import Arrays, StoredArray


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
    calibration: each channel's complex gain in the samples as stored, which is divided out.
    sample_type, iq, header_bytes: for a raw capture, such as "int16" and "IIQQ".
    """
    source = _Source(Path(path), radar, axes, select, (sample_type, iq, header_bytes))
    recording = _Recording(source, variable, background, background_variable, calibration)
    return recording.observation(source.selected, conjugate, remove_static, range_limits)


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
    raw = options.pop("sample_type", None), options.pop("iq", None), options.pop("header_bytes", 0)
    source = _Source(Path(path), radar, options.pop("axes", None), options.pop("select", None), raw)
    recording = _Recording(source, **options)
    frames, told = range(recording.sizes.get("snapshot", 1)), set[str]()
    for frame in frames[source.selected.get("snapshot", slice(None))]:
        selected = source.selected | {"snapshot": slice(frame, frame + 1)}
        with noted_warnings() as notes:
            observation = recording.observation(selected, conjugate, remove_static, range_limits)
        for note in (note for note in notes if note not in told):
            warnings.warn(note, CopulseWarning, stacklevel=2)
        told.update(notes)
        yield frame + 1, observation


class _Source:
    """How to read a file: its radar, its axes, the part wanted, and for a raw one its layout."""

    def __init__(
        self,
        path: Path,
        radar: Radar | str | Path | None,
        axes: Axes,
        select: Selection,
        raw: tuple[str | None, str | None, int],
    ) -> None:
        self.path, self.axes, self.selected, self.raw = path, axes, parse_selection(select), raw
        if raw[0] is None and any(raw[1:]):
            raise InputError(
                "--iq and --header-bytes describe a raw capture; give --sample-type too."
            )
        if raw[0] and (radar is None or axes is None):
            raise InputError("a raw capture needs --radar, and --axes with the slowest axis first.")
        given = None if radar is None else Radar.load(radar)
        self.arrays = {} if raw[0] else stored_arrays(path)
        with located(path):
            if given and is_saved(self.arrays) and given != saved_radar(self.arrays):
                message = f"{path} was made with another radar; leave out --radar to use that one."
                warnings.warn(message, CopulseWarning, stacklevel=3)
            self.radar = given or saved_radar(self.arrays)
        if self.radar.transmitters is not None:
            self.axes, self.selected = tx_as_frequency(self.axes, self.selected)
        if raw[0]:
            self.arrays = self._raw_arrays(path, self.radar)

    def _raw_arrays(self, path: Path, radar: Radar) -> Arrays:
        naming = parse_axes(self.axes or (), self.selected)
        sizes = expected_sizes(radar, naming)
        if unknown := [name for name, size in sizes.items() if size is None and name != "snapshot"]:
            raise InputError(
                f"a raw capture does not tell its sizes; write {unknown[0]}=N in --axes."
            )
        sample_type, iq, header_bytes = self.raw
        self.axes = list(sizes)
        return {
            path.stem: limited(
                path, "the cube", raw_array(path, str(sample_type), iq, header_bytes, sizes)
            )
        }

    def arrays_of(self, path: Path) -> Arrays:
        return self._raw_arrays(path, self.radar) if self.raw[0] else stored_arrays(path)

    def cube_in(self, arrays: Arrays, variable: str | None) -> tuple[str, Axes]:
        """The name of the array that is the cube, and its axes."""
        if not arrays:
            raise InputError("it holds no numeric array (pickled objects are never loaded).")
        if is_saved(arrays) and variable in (None, "samples") and "samples" in arrays:
            return "samples", self.axes or CUBE_AXES
        if variable is not None:
            return _spelled(variable, arrays), self.axes
        fitting = {
            array.identity or name: name
            for name, array in reversed(arrays.items())
            if possible_orders(array.shape, self.radar, self.axes, self.selected)
        }
        if len(names := list(fitting.values())[::-1]) > 1:
            listed = ", ".join(f"{name} {arrays[name].shape}" for name in names[:12])
            raise InputError(
                f"several arrays could be the cube: {listed}; choose with --variable. If they are "
                "I and Q, save I + 1j*Q as one array."
            )
        # If none fits, the complaint is most useful about the largest.
        return (names or [max(arrays, key=lambda name: math.prod(arrays[name].shape))])[
            0
        ], self.axes


def _spelled(variable: str, arrays: Arrays) -> str:
    if variable in arrays:
        return variable
    spelled = {name.replace("/", "."): name for name in arrays}
    dotted = variable.strip("/").replace("/", ".")
    if dotted not in spelled:
        dotted = dotted.replace(".value", "")  # Octave's own wrapping, as h5ls shows it
    return spelled[match_name("variable", dotted, spelled)]


class _Recording:
    """One array of a file, with its background and calibration."""

    def __init__(
        self,
        source: _Source,
        variable: str | None = None,
        background: str | Path | None = None,
        background_variable: str | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        self.source, arrays = source, source.arrays
        if str(background) in arrays and not Path(str(background)).exists():
            background, background_variable = None, str(background)
        self.background = (
            Path(background or source.path) if background or background_variable else None
        )
        self.background_variable = background_variable or variable
        self.named_background = background_variable is not None
        with located(source.path):
            if background_variable and self.background == source.path:
                arrays = {
                    k: v for k, v in arrays.items() if k != _spelled(background_variable, arrays)
                }
            self.name, axes = source.cube_in(arrays, variable)
            self.array = arrays[self.name]
            self.sizes = order_of(self.array, source.radar, axes, source.selected)
        self.gains = None if calibration is None else read_gains(calibration, source.radar.shape[2])

    @cached_property
    def _held(self) -> StoredArray:
        """An array that can only be read whole is read once, however many frames are taken."""
        if not self.array.whole:
            return self.array
        values = self.array.read()
        return self.array._replace(read=lambda index=(): values[index])

    @cached_property
    def _empty_scene(self) -> Arranged:
        assert self.background
        source, arrays = self.source, self.source.arrays_of(self.background)
        selected = {axis: part for axis, part in source.selected.items() if axis != "snapshot"}
        known = self.named_background or self.background_variable in arrays
        with located(self.background):
            name, axes = source.cube_in(arrays, self.background_variable if known else None)
            sizes = order_of(arrays[name], source.radar, axes, selected)
            cube, kept = arranged(arrays[name], source.radar, sizes, selected)
        return Arranged(cube.mean(axis=0, dtype=complex), kept)

    def _cube(self, selected: dict[str, slice]) -> tuple[Radar, np.ndarray]:
        source = self.source
        with located(source.path):
            found = without_dead(arranged(self._held, source.radar, self.sizes, selected))
            radar = part_of(source.radar, found.kept)
            cube = Observation(radar, found.cube.astype(complex, copy=False)).samples
        if self.background:
            still, kept = self._empty_scene
            still = still[np.ix_(*map(np.isin, kept, found.kept))]
            if still.shape != cube.shape[1:] or not np.isfinite(still).all():
                raise InputError(
                    f"{self.background} lacks samples that {source.path} has; repair it."
                )
            if not (cube := cube - still).any():
                raise InputError(
                    f"{source.path} equals its background; give a recording of the empty scene."
                )
        if self.gains is not None:
            gains = self.gains[found.kept[2]]
            if gains.imag.any() and not cube.imag.any():
                raise InputError(
                    "real samples show each target twice, with opposite phases, so complex gains "
                    "cannot be divided out; make them complex first, with a Hilbert transform."
                )
            cube = cube / gains
        return radar, cube

    def observation(
        self,
        selected: dict[str, slice],
        conjugate: bool,
        remove_static: bool,
        range_limits: tuple[float, float] | None,
    ) -> Observation:
        (radar, cube), arrays, noise_power = self._cube(selected), self.source.arrays, None
        untouched = self.background is None and self.gains is None
        if untouched and is_saved(arrays) and self.name == "samples" and "noise_power" in arrays:
            noise_power = arrays["noise_power"].read().item()
        if not cube.imag.any():
            # A target's amplitude is split between it and its mirror image.
            cube, noise_power = 2 * cube.real, None
            low, high = range_limits or (0, np.inf)
            if radar.observed[2] and low < radar.max_range / 2 < high:
                message = (
                    f"The samples are real, so ranges are sought up to {radar.max_range / 2:.6g} m."
                )
                warnings.warn(message, CopulseWarning, stacklevel=3)
        observation = Observation(radar, cube.conj() if conjugate else cube, noise_power)
        if remove_static:
            observation = cleaning.remove_static(observation)
        if range_limits is not None:
            observation = cleaning.gate_range(observation, *range_limits)
        return observation
