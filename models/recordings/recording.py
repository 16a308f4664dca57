"""From the cube in a file to an observation: its part, background, calibration and cleaning."""

import warnings
from functools import cached_property
from pathlib import Path

import numpy as np

from ..inputs.errors import CopulseWarning, InputError
from ..inputs.validation import located
from ..observation import Observation
from ..radar import Radar
from . import cleaning
from .arranging import Arranged, arranged, order_of, part_of, without_dead
from .calibration import Calibration, read_gains
from .opening import OpenFile, spelled_variable
from .saved import is_saved
from .stored import StoredArray


class Recording:
    """One array of a file, with its background and calibration."""

    def __init__(
        self,
        source: OpenFile,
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
                    k: v
                    for k, v in arrays.items()
                    if k != spelled_variable(background_variable, arrays)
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
