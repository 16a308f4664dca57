"""Opening a user's file: its radar, its arrays, and which of them is the cube."""

import math
import warnings
from pathlib import Path

from ..inputs.errors import CopulseWarning, InputError, match_name
from ..inputs.validation import located
from ..radar import Radar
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
from .files import limited, stored_arrays
from .raw_files import raw_array
from .saved import is_saved, saved_radar
from .stored import Arrays


class OpenFile:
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
            return spelled_variable(variable, arrays), self.axes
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


def spelled_variable(variable: str, arrays: Arrays) -> str:
    if variable in arrays:
        return variable
    spelled = {name.replace("/", "."): name for name in arrays}
    dotted = variable.strip("/").replace("/", ".")
    if dotted not in spelled:
        dotted = dotted.replace(".value", "")  # Octave's own wrapping, as h5ls shows it
    return spelled[match_name("variable", dotted, spelled)]
