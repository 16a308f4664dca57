"""The radar: where it samples space, frequency and time, and the phases a target gives it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from . import families
from .inputs.errors import CopulseWarning, InputError, check_count, check_number, match_name
from .inputs.text_files import read_toml
from .inputs.validation import Schema, located
from .lags import common_step, contiguous_lag
from .positions import (
    Arms,
    Positions,
    find_arms,
    in_half_wavelengths,
    look_like_metres,
    read_only,
    read_positions,
)

SPEED_OF_LIGHT = 299_792_458.0
PARAMETERS = ("elevation", "azimuth", "range", "velocity")
POSITION_KEYS = ("sensors", "offsets", "pulses")
SCALE_KEYS = ("carrier", "frequency_step", "pri", "arms")

# Table I of the paper: (U)niform, (C)o-prime or absent (-) sensors, offsets and pulses.
NAMED_RADARS = {"U-Cube": "UUU", "C-Cube": "CCC"} | {
    name: name for name in ("UUC", "UCU", "UCC", "CUU", "CUC", "CCU", "U-U", "U-C", "C-U", "C-C")
}

_keeping_bearings = ContextVar("keeping_bearings", default=False)


@contextmanager
def bearings_kept() -> Iterator[None]:
    """Inside an estimator, rows of targets carry a line's bearing instead of NaN angles.

    The four columns have no place for it, so it travels as the direction with that bearing in
    the line's plane: elevation |bearing| at azimuth ±90°.
    """
    token = _keeping_bearings.set(True)
    try:
        yield
    finally:
        _keeping_bearings.reset(token)


class Radar:
    """An L-shaped, linear (`arms=1`) or planar frequency diverse array. Immutable.

    `sensors` are one arm's positions, origin first, or an (x, z) for every channel in the cube's
    order. They are in half wavelengths, or in metres with `sensor_unit="m"`. `offsets` are in
    units of `frequency_step` (Hz) and `pulses` in units of `pri` (s). Each is a list in cube
    order, a count n for 0 … n-1, or a family such as "coprime(2, 3)". `delays` says when each
    channel is sampled, in units of `pri`. `name` is only a label.

    The attributes are in half wavelengths, and a falling sweep is kept as negative offsets.
    """

    sensors: np.ndarray
    offsets: np.ndarray
    pulses: np.ndarray
    carrier: float
    frequency_step: float
    pri: float
    arms: int  # for listed (x, z): 1 if they form a line, 2 if an L, and otherwise 0
    name: str
    delays: np.ndarray | None

    def __init__(
        self,
        sensors: Positions,
        offsets: Positions,
        pulses: Positions,
        carrier: float = 1e9,
        frequency_step: float = 20e3,
        pri: float = 50e-6,
        arms: int = 2,
        name: str | None = None,
        *,
        sensor_unit: str | None = None,
        delays: Sequence[float] | np.ndarray | None = None,
    ) -> None:
        fields = vars(self)
        for key, given in (("sensors", sensors), ("offsets", offsets), ("pulses", pulses)):
            with located(key):
                fields[key] = read_positions(given, pairs_allowed=key == "sensors")
        if check_number("frequency_step", frequency_step, -1e18, 1e18) < 0:
            fields["offsets"], frequency_step = read_only(0 - self.offsets), -frequency_step
        for key, scale in (("carrier", carrier), ("frequency_step", frequency_step), ("pri", pri)):
            fields[key] = check_number(key, scale, 1e-15, 1e18)
        unit = match_name("sensor_unit", sensor_unit or "half-wavelength", ("half-wavelength", "m"))
        if unit == "m":
            fields["sensors"] = in_half_wavelengths(self.sensors, self._half_wavelength)
        fields["arms"] = check_count("arms", arms, 1, 2)
        if self.sensors.ndim == 2:
            fields["arms"] = len(self.straight_arms.phases) if self.straight_arms else 0
        with located("delays"):
            fields["delays"] = self._checked_delays(delays)
        fields["name"] = name or f"{len(self.sensors)}x{len(self.offsets)}x{len(self.pulses)}"
        self._check_geometry()
        self._warn_of_units(sensor_unit)

    @property
    def _half_wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier / 2

    def _checked_delays(self, given: ArrayLike | None) -> np.ndarray | None:
        if given is None:
            return None
        delays = [check_number("each", delay, -1e6, 1e6) for delay in np.ravel(given).tolist()]
        if len(delays) != self.shape[2]:
            raise InputError(f"give one for each of the {self.shape[2]} channels, in units of pri.")
        if not np.ptp(delays):
            return None
        if len(self.pulses) == 1:
            raise InputError("one pulse cannot tell velocity from direction; leave them out.")
        return read_only(np.array(delays))

    def _check_geometry(self) -> None:
        if self.sensors.ndim == 1 and self.arms == 2 and self.sensors[0] != 0:
            raise InputError("sensors: the two arms share the origin, so begin the list with 0.")
        if not self.arms:
            longest, shortest = np.linalg.svdvals(self.sensors - self.sensors.mean(axis=0))
            if shortest < 1e-3 * longest:
                raise InputError(
                    "sensors: they lie on a slanted line, which measures one angle; give their "
                    "distances along it, with arms = 1."
                )
        if common_step(self.offsets) >= 1000:
            raise InputError(
                "offsets: these look like hertz; give them in units of frequency_step."
            )

    def _warn_of_units(self, sensor_unit: str | None) -> None:
        if self.carrier < 1e5:
            message = (
                f"A carrier of {self.carrier:g} Hz looks like gigahertz or megahertz; give it in "
                "hertz, as in 77e9."
            )
        elif not sensor_unit and look_like_metres(self.sensor_positions, self._half_wavelength):
            message = (
                "The sensors are read as half wavelengths, but look like metres; add sensor_unit = "
                '"m", or "half-wavelength" if that is meant.'
            )
        else:
            return
        warnings.warn(message, CopulseWarning, stacklevel=3)

    @classmethod
    def named(cls, name: str) -> Self:
        """One of the twelve radars of the paper's Table I, in any letter case."""
        spelled_out = {"UUU": "U-Cube", "CCC": "C-Cube"}
        name = match_name("radar", spelled_out.get(str(name).upper(), name), NAMED_RADARS)
        axes = {"U": families.uniform(6), "C": families.coprime(2, 3), "-": families.uniform(1)}
        sensors, offsets, pulses = (axes[letter] for letter in NAMED_RADARS[name])
        return cls(sensors, families.mirrored(offsets), pulses, name=name)

    @classmethod
    def load(cls, source: "str | Path | dict[str, Any] | Radar", folder: Path = Path()) -> "Radar":
        """A radar from its name, a TOML file (relative to `folder`), or a table of its keys."""
        if isinstance(source, Radar):
            return source
        if isinstance(source, dict):
            return cls(
                **_RadarTable.parse(source).model_dump(exclude_none=True, exclude={"format"})
            )
        path = folder / str(source)
        if not path.suffix and not path.is_file():
            return cls.named(str(source))
        with located(path):
            table = read_toml(path)
            has_name = "name" in map(str.casefold, table)
            return cls.load(table if has_name else {"name": path.stem} | table)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a radar file, as plain Python values."""
        axes = {key: getattr(self, key).tolist() for key in POSITION_KEYS}
        scales = {key: getattr(self, key) for key in SCALE_KEYS}
        if self.sensors.ndim == 2:
            del scales["arms"]
        delays = {} if self.delays is None else {"delays": self.delays.tolist()}
        return {"name": self.name} | axes | scales | delays

    @classmethod
    def restore(cls, table: dict[str, Any]) -> "Radar":
        """The inverse of `to_dict`, which does not repeat the warnings given when it was made."""
        with warnings.catch_warnings(action="ignore", category=CopulseWarning):
            return cls.load(table)

    @cached_property
    def key(self) -> str:
        """Everything but the name, as text: equal for radars that sample alike."""
        return repr(list(self.to_dict().values())[1:])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Radar) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Radar cannot be changed; build a new one.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Radar.restore, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"Radar({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    @cached_property
    def sensor_positions(self) -> np.ndarray:
        """(p_x, p_z) of each channel: the x arm, then the z arm without the origin."""
        if self.sensors.ndim == 2:
            return read_only(self.sensors.astype(float))
        x_arm = np.outer(self.sensors, [1.0, 0.0])
        return read_only(np.vstack([x_arm, x_arm[1:, ::-1]]) if self.arms == 2 else x_arm)

    @cached_property
    def straight_arms(self) -> Arms | None:
        """The line or the L that the sensors form, if they do."""
        if self.sensors.ndim == 2:
            return find_arms(self.sensor_positions)
        count = len(self.sensors)
        channels = np.array([np.arange(count), np.r_[0, count : 2 * count - 1]])
        return Arms(self.sensors, channels[: self.arms], (0, 1)[: self.arms])

    @cached_property
    def space_step(self) -> float:
        """The coarray's step in space: 1, or the common step of arms off the whole grid."""
        if self.straight_arms is None or contiguous_lag(self.straight_arms.positions):
            return 1.0
        step = common_step(self.straight_arms.positions)
        return step if step % 1 else 1.0

    @cached_property
    def lag_positions(self) -> tuple[np.ndarray, ...]:
        """One arm (in steps of `space_step`), the offsets and the pulses: what has lags."""
        arm = self.straight_arms.positions if self.straight_arms else np.zeros(1)
        if self.space_step != 1:
            arm = np.rint((arm - arm[0]) / self.space_step)
        return arm, self.offsets, self.pulses

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of one snapshot: (frequency, pulse, sensor)."""
        return len(self.offsets), len(self.pulses), len(self.sensor_positions)

    @property
    def channels(self) -> int:
        """The number of samples in one snapshot."""
        return len(self.offsets) * len(self.pulses) * len(self.sensor_positions)

    @cached_property
    def max_lags(self) -> tuple[int, ...]:
        """The largest contiguous lag in space, frequency and time."""
        return tuple(map(contiguous_lag, self.lag_positions))

    @cached_property
    def phase_positions(self) -> tuple[np.ndarray, ...]:
        """The positions that multiply each of the four phases: x, z, range and Doppler."""
        return (*self.sensor_positions.T, self.offsets, self.pulses)

    @cached_property
    def observed_phases(self) -> np.ndarray:
        """Which of the four phases the samples depend on."""
        return read_only(np.array([np.ptp(axis) > 0 for axis in self.phase_positions]))

    @cached_property
    def observed(self) -> np.ndarray:
        """Which of elevation, azimuth, range and velocity this radar can measure."""
        x, z, *rest = self.observed_phases
        return read_only(np.array([x and z, x and z, *rest]))

    @cached_property
    def line_phase(self) -> int | None:
        """On a line of sensors, the one spatial phase observed: 0 along x, 1 along z."""
        x, z = self.observed_phases[:2]
        return None if x == z else int(z)

    @cached_property
    def phase_steps(self) -> np.ndarray:
        """The common step of each phase's positions, or 0 where the samples never repeat."""
        steps = np.array([common_step(positions) for positions in self.phase_positions])
        steps[:2][steps[:2] < 1] = 0  # closer sensors repeat only beyond the horizon
        return read_only(steps)

    @cached_property
    def periodic(self) -> np.ndarray:
        """Which of the four phases give the same samples after their period."""
        periodic = self.phase_steps > 0
        if self.delays is not None and periodic[3]:
            periodic[3] = not np.any((self.delays - self.delays[0]) % self.phase_steps[3])
        return read_only(periodic)

    @cached_property
    def rayleigh_cells(self) -> np.ndarray:
        """The resolution in each phase, 2π / (aperture + 1)."""
        return read_only(np.array([2 * np.pi / (np.ptp(p) + 1) for p in self.phase_positions]))

    @cached_property
    def phase_periods(self) -> np.ndarray:
        """2π over the common step: 0, 2, 6 repeat after half a turn. Without one, a turn."""
        return read_only(2 * np.pi / np.where(self.phase_steps, self.phase_steps, 1))

    @cached_property
    def phase_starts(self) -> np.ndarray:
        """Each phase is reported within a period of this: range from 0, the others about 0."""
        return read_only(self.phase_periods * [-0.5, -0.5, 0, -0.5])

    @cached_property
    def phase_scales(self) -> np.ndarray:
        """Radians per grid step for one unit of u_x, u_z, range and velocity."""
        two_way = 4 / SPEED_OF_LIGHT
        scales = [1, 1, two_way * self.frequency_step, two_way * self.carrier * self.pri]
        return read_only(np.pi * np.array(scales))

    @property
    def max_range(self) -> float:
        """Ranges are estimated from 0 to this: c / 2Δf, over the offsets' common step."""
        return float(self.phase_periods[2] / self.phase_scales[2])

    @property
    def max_velocity(self) -> float:
        """Velocities are estimated within ± this: c / (4 f_b T), over the pulses' common step."""
        return float(self.phase_periods[3] / self.phase_scales[3] / 2)

    def aliases(self, targets: np.ndarray) -> bool:
        """Whether any target lies beyond the unambiguous direction, range or velocity."""
        phases = self.to_phases(targets)
        beyond = np.abs(phases).max(axis=0) > self.phase_periods / 2 * (1 + 1e-12)
        beyond[2] = targets[:, 2].max() >= self.max_range
        return bool(np.any(self.observed_phases & beyond))

    def to_phases(self, targets: ArrayLike) -> np.ndarray:
        """Rows (θ°, φ°, m, m/s) as phases ω, where a sample is exp(-j Σ position · ω)."""
        values = np.array(targets, dtype=float, ndmin=2)
        values[:, :2] = cosines_of(values[:, :2])
        return values * self.phase_scales

    def wrap_phases(self, phases: ArrayLike) -> np.ndarray:
        """Phases within one period (range from 0, the others about 0); NaN where unobserved."""
        periods, starts = self.phase_periods, self.phase_starts
        turned = (np.array(phases, dtype=float, ndmin=2) - starts) % periods
        turned[turned > periods - 1e-9] = 0  # rounding must not send 0 m to the far end
        return np.where(self.observed_phases, turned + starts, np.nan)

    def to_targets(self, phases: ArrayLike) -> np.ndarray:
        """The inverse of `to_phases`, with NaN for what this radar cannot observe.

        θ = asin √(u_x² + u_z²) and φ = atan2(u_x, u_z). Returned from `Estimator.estimate`, the
        rows also keep the bearing of a line of sensors.
        """
        values = self.wrap_phases(phases) / self.phase_scales
        cosines = np.where(self.observed_phases[:2], values[:, :2], 0)
        values[:, :2] = angles_of(cosines)
        return self.hide_unobserved(values)

    def hide_unobserved(self, targets: np.ndarray) -> np.ndarray:
        """Rows of targets with NaN for what this radar cannot observe."""
        shown = self.observed.copy()
        if self.line_phase is not None and _keeping_bearings.get():
            shown[:2] = True
        return np.where(shown, targets, np.nan)


def angles_of(cosines: np.ndarray) -> np.ndarray:
    """(θ°, φ°) from (u_x, u_z) on the last axis. Beyond the horizon, θ stops at 90°."""
    u_x, u_z = cosines[..., 0], cosines[..., 1]
    elevation = np.degrees(np.arcsin(np.minimum(np.hypot(u_x, u_z), 1)))
    return np.stack([elevation, 180 - (180 - np.degrees(np.arctan2(u_x, u_z))) % 360], axis=-1)


def cosines_of(angles: np.ndarray) -> np.ndarray:
    """(u_x, u_z) = sin θ (sin φ, cos φ), from (θ°, φ°) on the last axis."""
    elevation, azimuth = np.radians(angles[..., 0]), np.radians(angles[..., 1])
    return np.sin(elevation)[..., None] * np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1)


class _RadarTable(Schema):
    format: Literal[1] = 1
    name: str | None = None
    sensors: Any
    offsets: Any
    pulses: Any
    carrier: float | None = None
    frequency_step: float | None = None
    pri: float | None = None
    arms: int | None = None
    sensor_unit: str | None = None
    delays: Any = None
