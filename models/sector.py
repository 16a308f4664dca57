"""A search sector among a `Radar`'s phases: which are inside it, and the nearest that are.

Phases are inside if any of their aliases is, as all of those give the same samples.
"""

import itertools
import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .geometry import RANGE
from .radar import Radar
from .search import ANGLES, Search, phase_of

_INSET = 1e-12  # radians; an estimate on an edge is then inside it, however it is rounded
_ON_EDGE = 1e-9  # radians: far above rounding, and far below any resolution
_LEAST_RADIUS = 1e-4  # radians; at zero, a direction would have no azimuth to report
_AZIMUTH_INSET = 1e-10  # radians; `_INSET` for an azimuth, whose rounding grows near that radius


class _Wedge(NamedTuple):
    """Limits of elevation and azimuth: a ring about the origin of the x and z phases, or a part."""

    inner: float
    outer: float
    middle: float  # azimuth
    half_width: float  # π for the whole ring

    @classmethod
    def of(cls, search: Search) -> "_Wedge":
        inner, outer = np.pi * np.sin(np.radians(search.get("elevation", (0, 90))))
        low, high = np.radians(search.get("azimuth", (-180, 180)))
        if high - low >= 2 * np.pi:
            inner = inner + _INSET if inner else 0  # a whole disc has no inner edge
            return cls(inner, outer - _INSET, 0, np.pi)
        inner = max(inner + _INSET, min(_LEAST_RADIUS, outer / 2))
        return cls(inner, outer - _INSET, (low + high) / 2, (high - low) / 2 - _AZIMUTH_INSET)

    def _polar(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The radius, and the azimuth from the middle."""
        x = points[..., 0]
        z = points[..., 1]
        return np.hypot(x, z), (np.arctan2(x, z) - self.middle + np.pi) % (2 * np.pi) - np.pi

    def _unit(self, angles: np.ndarray) -> np.ndarray:
        """Unit vectors (x, z) at these azimuths from the middle."""
        return np.stack([np.sin(self.middle + angles), np.cos(self.middle + angles)], axis=-1)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        radii, angles = self._polar(points)
        kept_angles = angles.clip(-self.half_width, self.half_width)
        kept_radii = (radii * np.cos(angles - kept_angles)).clip(self.inner, self.outer)
        is_inside = (kept_angles == angles) & (kept_radii == radii)
        on_edge = kept_radii[..., None] * self._unit(kept_angles)
        return np.where(is_inside[..., None], points, on_edge)

    def outward(self, points: np.ndarray) -> np.ndarray:
        """(point, limit, 2): across the limit of elevation and that of azimuth; 0 if not on it."""
        radii, angles = self._polar(points)
        is_on_inner = (radii < self.inner + _ON_EDGE) & (self.inner > 0)
        sides = 1 * (radii > self.outer - _ON_EDGE) - is_on_inner
        is_on_side = (np.abs(angles) > self.half_width - _ON_EDGE) & (self.half_width < np.pi)
        radial = sides[:, None] * self._unit(angles)
        tangential = (np.sign(angles) * is_on_side)[:, None] * self._unit(angles + np.pi / 2)
        return np.stack([radial, tangential], axis=1)

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest x and z. They are at a corner, or on an axis."""
        axes = self._polar(np.vstack([np.eye(2), -np.eye(2)]))[1]
        angles = np.r_[axes, -np.pi, np.pi].clip(-self.half_width, self.half_width)
        points = np.vstack([radius * self._unit(angles) for radius in (self.inner, self.outer)])
        return points.min(axis=0), points.max(axis=0)


class _Nearest(NamedTuple):
    alias: np.ndarray  # of some phases: the one that is nearest to the sector
    inside: np.ndarray  # the point of the sector that is nearest to it
    sign: np.ndarray  # -1 where that alias is a mirror image: (target, 1)


class Sector:
    """Get one from `sector_on`. `low` and `high` are its extent in each phase, or infinite.

    If it is `mirrored`, the opposite phases are inside too, as real samples show each target
    there. If it is `gated`, its limits of range guide a scan, but do not stop a refinement.
    """

    def __init__(self, radar: Radar, search: Search, mirrored: bool, gated: bool) -> None:
        self.radar = radar
        self._search = search
        self.mirrored = mirrored
        self.gated = gated
        self.low = np.full(4, -np.inf)
        self.high = np.full(4, np.inf)
        self._wedge = None
        if search.keys() & ANGLES:
            self._wedge = _Wedge.of(search)
            self.low[:2], self.high[:2] = self._wedge.box()
        for name in search.keys() - ANGLES:
            phase = phase_of(name, radar)
            ends = np.sin(np.radians(search[name])) if name == "bearing" else np.array(search[name])
            self.low[phase], self.high[phase] = ends * radar.phase_scales[phase]

        is_limited = np.isfinite(self.low)
        covers_period = radar.periodic & (self.high - self.low >= radar.phase_periods)
        self.is_narrow = is_limited & ~covers_period  # so that a grid need not cover all of it
        self._stops = self.is_narrow.copy()
        if gated:
            self.is_narrow[RANGE] = True
            self._stops[RANGE] = False
        self.confines = bool(self._stops.any() or self._wedge)  # whether it can stop a refinement
        self._chooses_aliases = bool(search.keys() - {"range"} if gated else search)

    def on(self, radar: Radar) -> "Sector":
        """The same on a radar whose phases mean the same, such as a subarray."""
        phases = {name: phase_of(name, self.radar) for name in self._search}
        search = {
            name: self._search[name] for name in phases if radar.observed_phases[phases[name]]
        }
        return sector_on(radar, search, self.mirrored, self.gated and "range" in search)

    def intervals(self, phase: int) -> list[tuple[float, float]]:
        """What a grid must cover in a phase that `is_narrow`."""
        low = self.low[phase]
        high = self.high[phase]
        if not self.mirrored:
            return [(low, high)]
        if phase == RANGE:
            return [(low, high), (-high, -low)]
        return [(min(low, -high), max(high, -low))]

    def direction_gaps(self, directions: np.ndarray) -> np.ndarray:
        """How far rows of x and z phases are from its elevations and azimuths, in radians."""
        if self._wedge is None:
            return np.zeros(len(directions))
        angles = {name: self._search[name] for name in self._search.keys() & ANGLES}
        phases = np.pad(directions, [(0, 0), (0, 2)])
        moves = sector_on(self.radar, angles, self.mirrored).confined(phases) - phases
        return np.linalg.norm(moves, axis=1)

    def contains(self, phases: np.ndarray) -> np.ndarray:
        return np.abs(self.confined(phases) - phases).max(axis=1) < _ON_EDGE

    def confined(self, phases: np.ndarray) -> np.ndarray:
        """Each row, or if it is outside, the nearest one that is inside."""
        if not self.confines or self._are_well_inside(phases):
            return phases
        alias, inside, sign = self._nearest(phases)
        return phases + sign * (inside - alias) * self._is_moved

    def outward(self, phases: np.ndarray) -> np.ndarray:
        """(target, limit, phase): unit vectors across the limits that each is on, or else zeros.

        Those of one target are orthogonal.
        """
        if self._are_well_inside(phases):
            return np.zeros((len(phases), 4, 4))
        alias, _, sign = self._nearest(phases)
        sides = 1 * (alias > self.high - _ON_EDGE) - (alias < self.low + _ON_EDGE)
        normals = (sides * self._stops)[:, :, None] * np.eye(4)
        if self._wedge:
            normals[:, :2, :2] = self._wedge.outward(alias[:, :2])
        return normals * sign[:, :, None]

    def is_on_edge(self, phases: np.ndarray) -> np.ndarray:
        """Which rows are on a limit that a target could lie beyond. The horizon is none."""
        if not self.confines:
            return np.zeros(len(phases), bool)
        normals = self.outward(phases)
        if self._wedge:
            radii = np.linalg.norm(self._nearest(phases).alias[:, :2], axis=1)
            normals[radii > np.pi - _ON_EDGE, 0] = 0
        return np.any(normals, axis=(1, 2))

    def held(self, phases: np.ndarray, ascent: np.ndarray) -> np.ndarray:
        """The same, for only those limits that `ascent` (target, phase) points across."""
        normals = self.outward(phases)
        return normals * (normals @ ascent[:, :, None] > 0)

    def wrapped(self, phases: np.ndarray) -> np.ndarray:
        """As `Radar.wrap_phases`, but at an alias inside the sector if there is one."""
        phases = self.radar.wrap_phases(phases)
        if not self._chooses_aliases:
            return phases
        alias, inside, sign = self._nearest(np.nan_to_num(phases))
        is_inside = (np.abs(inside - alias).max(axis=1, keepdims=True) < _ON_EDGE) & (sign > 0)
        return np.where(is_inside & ~np.isnan(phases), inside, phases)

    @cached_property
    def _is_moved(self) -> np.ndarray:
        """The phases that `confined` may change."""
        is_direction = np.arange(4) < RANGE
        return self._stops | is_direction if self._wedge else self._stops

    def _are_well_inside(self, phases: np.ndarray) -> bool:
        """A quick test for the usual case, in which no alias need be tried."""
        is_in_box = (phases > self.low + _ON_EDGE) & (phases < self.high - _ON_EDGE)
        return self._wedge is None and bool(is_in_box.all())

    def _nearest(self, phases: np.ndarray) -> _Nearest:
        signs, joint_shifts, ring_shifts = self._alias_choices
        aliases = self._by_whole_periods(signs * phases + joint_shifts) + ring_shifts
        inside = aliases.clip(self.low + _INSET, self.high - _INSET)
        if self._wedge:
            inside[..., :2] = self._wedge.nearest(aliases[..., :2])
        gaps = (inside - aliases) / self.radar.rayleigh_cells
        best = np.vecdot(gaps, gaps).argmin(axis=0)
        targets = np.arange(len(phases))
        return _Nearest(aliases[best, targets], inside[best, targets], signs[best, 0])

    def _by_whole_periods(self, phases: np.ndarray) -> np.ndarray:
        """Each phase, moved by the fewest whole periods that bring it nearest to the sector."""
        periods = self.radar.phase_periods
        turns = np.rint((phases.clip(*self._middles) - phases) / periods)
        return phases + periods * turns * self.radar.periodic

    @cached_property
    def _middles(self) -> tuple[np.ndarray, np.ndarray]:
        """Between these, a whole period about a phase is inside; or else both are its middle."""
        half = np.minimum(self.radar.phase_periods, self.high - self.low) / 2
        if self._wedge:
            half[:2] = (self.high[:2] - self.low[:2]) / 2
        return self.low + half, self.high - half

    @cached_property
    def _alias_choices(self) -> list[np.ndarray]:
        """Every combination of a sign, a joint alias and a ring shift: each (choice, 1, …)."""
        signs = [[1], [-1]] if self.mirrored else [[1]]
        joint_shifts = [np.zeros(4), *self.radar.joint_aliases]
        choices = itertools.product(signs, joint_shifts, self._ring_shifts())
        return [np.array(part)[:, None] for part in zip(*choices, strict=True)]

    def _ring_shifts(self) -> np.ndarray:
        """Of several periods that a wedge spans, any one may be the one that is inside it."""
        periods = self.radar.phase_periods
        turns = [[0]] * 4
        for phase in np.flatnonzero(self.radar.periodic[:2] & (self._wedge is not None)):
            most = math.ceil((self.high[phase] - self.low[phase]) / periods[phase] / 2 - 0.5)
            turns[phase] = sorted(range(-most, most + 1), key=abs)
        return np.array(list(itertools.product(*turns))) * periods


def sector_on(
    radar: Radar, search: Search | None = None, mirrored: bool = False, gated: bool = False
) -> Sector:
    """Without a `search`, it is all that the radar sees. Equal sectors are one object."""
    return _cached_sector(radar, tuple(sorted((search or {}).items())), mirrored, gated)


@lru_cache(maxsize=64)
def _cached_sector(
    radar: Radar, search: tuple[tuple[str, tuple[float, float]], ...], mirrored: bool, gated: bool
) -> Sector:
    return Sector(radar, dict(search), mirrored, gated)
