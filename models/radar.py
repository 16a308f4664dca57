"""The radar: where it samples space, frequency and time, and the phases a target gives it."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from . import families
from .inputs.errors import InputError, check_count, check_number, match_name
from .inputs.text_files import read_toml
from .inputs.validation import Schema, located
from .lags import common_step, contiguous_lag, on_whole_grid

SPEED_OF_LIGHT = 299_792_458.0
PARAMETERS = ("elevation", "azimuth", "range", "velocity")
UNITS = {"elevation": "°", "azimuth": "°", "range": "m", "velocity": "m/s"}
POSITION_KEYS = ("sensors", "offsets", "pulses")
SCALE_KEYS = ("carrier", "frequency_step", "pri", "arms")
MAX_POSITION = 10**6
PHASE_STARTS = np.array([-np.pi, -np.pi, 0, -np.pi])  # each phase is reported within a turn of this

# Table I of the paper: (U)niform, (C)o-prime or absent (-) sensors, offsets and pulses.
NAMED_RADARS = {"U-Cube": "UUU", "C-Cube": "CCC"} | {
    name: name for name in ("UUC", "UCU", "UCC", "CUU", "CUC", "CCU", "U-U", "U-C", "C-U", "C-C")
}

Positions = int | str | Sequence[float] | np.ndarray


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written through; the array given stays as it was."""
    view = array.view()
    view.flags.writeable = False
    return view


def _positions(given: Positions) -> np.ndarray:
    if isinstance(given, str):
        given = families.parse(given)
    elif isinstance(given, Integral):
        given = np.arange(check_count("a count", given, 1, families.MAX_POSITIONS))
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim == 2 and 1 in values.shape:  # a vector from MATLAB
        values = values.ravel()
    if values.ndim != 1 or not len(values) or not np.all(np.abs(values) <= MAX_POSITION):
        raise InputError(
            f"give a count, a family such as 'coprime(2, 3)', or a list of numbers within "
            f"±{MAX_POSITION} grid steps, not {given!r:.60}."
        )
    if len(values) > families.MAX_POSITIONS:
        raise InputError(f"{len(values)} positions pass the limit of {families.MAX_POSITIONS}.")
    if len(np.unique(values)) < len(values):
        raise InputError("a position is repeated; give each one once.")
    return read_only(values if np.any(values % 1) else values.astype(np.int64))


class Radar:
    """An L-shaped (or, with `arms=1`, linear) frequency diverse array. Immutable.

    `sensors` are one arm's positions in half wavelengths, origin first. `offsets` are in units
    of `frequency_step` (Hz) and `pulses` in units of `pri` (s). Each is a list in cube order, a
    count n for 0 … n-1, or a family such as "coprime(2, 3)". `name` is only a label.
    """

    sensors: np.ndarray
    offsets: np.ndarray
    pulses: np.ndarray
    carrier: float
    frequency_step: float
    pri: float
    arms: int
    name: str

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
    ) -> None:
        fields = vars(self)
        for key, given in (("sensors", sensors), ("offsets", offsets), ("pulses", pulses)):
            with located(key):
                fields[key] = _positions(given)
        for key, scale in (("carrier", carrier), ("frequency_step", frequency_step), ("pri", pri)):
            fields[key] = check_number(key, scale, 1e-15, 1e18)
        fields["arms"] = check_count("arms", arms, 1, 2)
        if arms == 2 and self.sensors[0] != 0:
            raise InputError("sensors: the two arms share the origin, so begin the list with 0.")
        if common_step(self.offsets) >= 1000:
            raise InputError(
                "offsets: these look like hertz; give them in units of frequency_step."
            )
        fields["name"] = name or f"{len(self.sensors)}x{len(self.offsets)}x{len(self.pulses)}"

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
        return {"name": self.name} | axes | scales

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
        return Radar.load, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"Radar({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    @cached_property
    def sensor_positions(self) -> np.ndarray:
        """(p_x, p_z) of each channel: the x arm, then the z arm without the origin."""
        x_arm = np.outer(self.sensors, [1.0, 0.0])
        return read_only(np.vstack([x_arm, x_arm[1:, ::-1]]) if self.arms == 2 else x_arm)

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
        return tuple(map(contiguous_lag, (self.sensors, self.offsets, self.pulses)))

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
    def periodic(self) -> np.ndarray:
        """Which of the four phases give the same samples after a whole turn."""
        return read_only(np.array([on_whole_grid(axis) for axis in self.phase_positions]))

    @cached_property
    def rayleigh_cells(self) -> np.ndarray:
        """The resolution in each phase, 2π / (aperture + 1)."""
        return read_only(np.array([2 * np.pi / (np.ptp(p) + 1) for p in self.phase_positions]))

    @cached_property
    def phase_periods(self) -> np.ndarray:
        """A turn, or less where positions share a step: 0, 2, 6 repeat after half a turn."""
        return read_only(2 * np.pi / np.array([common_step(p) for p in self.phase_positions]))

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
        """Whether any target lies beyond the unambiguous range or velocity."""
        beyond = (
            targets[:, 2].max() >= self.max_range,
            np.abs(targets[:, 3]).max() > self.max_velocity,
        )
        return bool(np.any(self.observed[2:] & beyond))

    def to_phases(self, targets: ArrayLike) -> np.ndarray:
        """Rows (θ°, φ°, m, m/s) as phases ω, where a sample is exp(-j Σ position · ω)."""
        values = np.array(targets, dtype=float, ndmin=2)
        elevation, azimuth = np.radians(values[:, :2].T)
        values[:, 0] = np.sin(elevation) * np.sin(azimuth)
        values[:, 1] = np.sin(elevation) * np.cos(azimuth)
        return values * self.phase_scales

    def wrap_phases(self, phases: ArrayLike) -> np.ndarray:
        """Phases within one period (range from 0, the others about 0); NaN where unobserved."""
        periods = self.phase_periods
        starts = PHASE_STARTS * periods / (2 * np.pi)
        turned = (np.array(phases, dtype=float, ndmin=2) - starts) % periods
        turned[turned > periods - 1e-9] = 0  # rounding must not send 0 m to the far end
        return np.where(self.observed_phases, turned + starts, np.nan)

    def to_targets(self, phases: ArrayLike) -> np.ndarray:
        """The inverse of `to_phases`, with NaN for what this radar cannot observe."""
        values = self.wrap_phases(phases) / self.phase_scales
        u_x, u_z = values[:, :2].T.copy()
        values[:, 0] = np.degrees(np.arcsin(np.minimum(np.hypot(u_x, u_z), 1)))
        values[:, 1] = 180 - (180 - np.degrees(np.arctan2(u_x, u_z))) % 360
        return values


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
