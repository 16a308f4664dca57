"""One data cube from one radar."""

import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from .coarray import Coarray, build_coarray, pick_coarray
from .coarray_lags import LAG_CHOICES, lag_axes
from .inputs.errors import (
    CopulseWarning,
    InputError,
    NotApplicable,
    check_number,
    format_bytes,
    match_name,
)
from .numerics.clear_echoes import CLEAR_DB, clear_echoes, has_room
from .numerics.model_order import Detection, ModelOrder, detect
from .positions import read_only
from .radar import Radar

MAX_CUBE_BYTES = 2**31
SAMPLE_BYTES = 16
_MOST_ECHOES = 24


def check_cube_size(what: str, samples: int, fix: str = "use fewer snapshots or positions") -> None:
    """Refuse a cube past the limit before any of it is made or read."""
    if samples * SAMPLE_BYTES > MAX_CUBE_BYTES:
        raise InputError(
            f"{what} takes {format_bytes(samples * SAMPLE_BYTES)} of memory as complex doubles, "
            f"past the limit of {format_bytes(MAX_CUBE_BYTES)}; {fix}."
        )


class Observation:
    """Read-only `samples` with axes (snapshot, frequency, pulse, sensor), and their radar.

    `noise_power` is None when unknown. `nulls` maps a cube axis to the orthonormal columns that
    were projected out along it, and `range_limits` is the interval in which to seek targets;
    `remove_static` and `gate_range` set these two.

    Real samples are `mirrored`: each target shows a second time, with every phase negated.
    Estimators then fit both, and keep those in one half of the unambiguous range.
    """

    def __init__(
        self,
        radar: Radar,
        samples: ArrayLike,
        noise_power: float | None = None,
        *,
        nulls: Mapping[int, np.ndarray] | None = None,
        range_limits: tuple[float, float] | None = None,
    ) -> None:
        if not isinstance(radar, Radar):
            raise InputError("the first argument must be a Radar, such as Radar.named('C-Cube').")
        self.radar = radar
        self.samples = read_only(_checked_cube(radar, np.asarray(samples)))
        self.noise_power = None if noise_power is None else check_number("noise_power", noise_power)
        self.nulls = dict(nulls or {})
        self.mirrored = bool(np.isrealobj(samples) and radar.observed[2])
        if np.isrealobj(samples) and not self.mirrored:
            warnings.warn(
                "With real samples and one frequency, a target cannot be told from its mirror "
                "image, which has the opposite direction and velocity.",
                CopulseWarning,
                stacklevel=2,
            )
        self.range_limits = _one_half(radar, range_limits) if self.mirrored else range_limits

    @property
    def range_phases(self) -> list[tuple[float, float]]:
        """The intervals of range phase in which echoes are sought, if `range_limits` is set."""
        if self.range_limits is None:
            return []
        start, stop = np.multiply(self.range_limits, self.radar.phase_scales[2])
        return [(start, stop), (-stop, -start)] if self.mirrored else [(start, stop)]

    @property
    def echoes_per_target(self) -> int:
        """Two for real samples, which show each target's mirror image too; otherwise one."""
        return 2 if self.mirrored else 1

    @cached_property
    def detection(self) -> Detection:
        """The detected number of targets and noise power, with any doubts about the count."""
        cube = self.samples
        for axis, nulls in self.nulls.items():
            # In the basis of what was kept, the noise is white again.
            kept = null_space(nulls.conj().T)
            cube = np.moveaxis(np.tensordot(cube, kept.conj(), (axis, 0)), -1, axis)
        found = detect(cube, self.mirrored, _uniform_order(self.radar))
        given, left = self.noise_power, found.order.noise_power
        if given and left > (1.5 + 10 / np.sqrt(cube.size)) * given and not found.doubts:
            found.doubts.append(
                f"The count may be at its ceiling: what it leaves is {left / given:.3g} times the "
                "given noise power. Give the number of targets, or use sml."
            )
        return self._as_measured(found) if found.sloping and has_room(self.radar) else found

    def _as_measured(self, found: Detection) -> Detection:
        """Count the echoes that stand clear instead, unless the map is that of white noise."""
        echoes, plain = clear_echoes(self.radar, self.samples, self.range_phases)
        if plain:
            return found
        if self.mirrored:  # at range zero an echo cannot be told from its mirror image
            echoes = echoes[echoes[:, 0] > self.radar.rayleigh_cells[2]]
        shown = echoes[:_MOST_ECHOES]
        doubt = (
            f"The noise is not white, so only the {len(echoes)} echoes {CLEAR_DB} dB clear of "
            "their surroundings were counted, one in each range-Doppler cell"
        )
        if len(echoes) > len(shown):
            doubt += f", and the fit stops short at the strongest {len(shown)}"
        doubt += ". To go on, give a larger number of targets (--targets)."
        shown = np.vstack([shown, -shown]) if self.mirrored else shown
        return Detection(ModelOrder(len(shown), found.order.noise_power), [doubt], True, shown)

    @cached_property
    def model_order(self) -> ModelOrder:
        """The detected number of targets and noise power, found once, on first use."""
        for doubt in self.detection.doubts:
            warnings.warn(doubt, CopulseWarning, stacklevel=3)
        return self.detection.order

    @cached_property
    def coarray(self) -> Coarray:
        """The coarray, built once, on first use."""
        return self._coarray_built("averaged")

    @cached_property
    def planar_coarray(self) -> Coarray:
        """The coarray of sensors on a grid, with axes (x, z, frequency, time), built on first use.

        It covers the largest centred rectangle of lags that has no hole.
        """
        return self._coarray_built("planar averaged")

    def coarray_with(self, lags: str, planar: bool = False) -> Coarray:
        """The coarray for an estimator's `lags`: "all", "paper", "picked" or "filled".

        The last is 0 at its holes, which the estimator fills.
        """
        lag_axes(self.radar, lags, planar)  # any refusal comes before the work
        way = LAG_CHOICES[match_name("lags", lags, LAG_CHOICES)]
        if way == "averaged":
            return (self.planar_coarray if planar else self.coarray).crop(lags)
        return self._coarray_built(f"planar {way}" if planar else way)

    def _coarray_built(self, way: str) -> Coarray:
        noise_power = self.noise_power
        if noise_power is None:
            try:
                noise_power = self.detection.order.noise_power
            except NotApplicable:
                noise_power = 0.0  # a lone vector gives no estimate, so nothing is subtracted
        if way == "picked":
            return pick_coarray(self.radar, self.samples, noise_power)
        lags, planar = "filled" if way.endswith("whole") else "all", way.startswith("planar")
        return build_coarray(self.radar, self.samples, noise_power, lags=lags, planar=planar)

    def __repr__(self) -> str:
        return f"<Observation of {len(self.samples)} snapshots on {self.radar.name}>"


def _uniform_order(radar: Radar) -> np.ndarray | None:
    """The channels from end to end, if the sensors are a uniform line."""
    if radar.line_phase is None or radar.delays is not None:
        return None
    positions = radar.sensor_positions[:, radar.line_phase]
    gaps = np.diff(np.sort(positions))
    return np.argsort(positions) if len(gaps) and np.ptp(gaps) < 1e-3 * gaps.max() else None


def _one_half(radar: Radar, limits: tuple[float, float] | None) -> tuple[float, float]:
    half = radar.max_range / 2
    low, high = limits or (0, half)
    # Off the whole grid, mirror images are reported at range 0, which must stay outside.
    return max(low, 1e-12 * half), min(high, half) if low < half else high


def _checked_cube(radar: Radar, samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind not in "iufc":
        raise InputError(f"the samples must be numbers, not {samples.dtype}.")
    if samples.shape == radar.shape:
        samples = samples[None]
    if samples.shape[1:] != radar.shape or not len(samples):
        raise InputError(
            f"samples of shape {samples.shape} do not fit {radar.name}, which needs (snapshot, "
            f"frequency, pulse, sensor) = (any, {', '.join(map(str, radar.shape))})."
        )
    check_cube_size("the cube", samples.size)
    cube = np.ascontiguousarray(samples, dtype=complex)
    if 1e-200 < np.vdot(cube, cube).real < 1e200:
        return cube
    if bad := np.count_nonzero(~np.isfinite(cube)):
        raise InputError(f"{bad} of the samples are NaN or infinite; repair or drop them.")
    if not cube.any():
        raise InputError("the samples are all zeros; check that the right array was saved.")
    raise InputError("the samples are too large or too small to square; scale them towards 1.")
