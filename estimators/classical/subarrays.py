"""More columns for the same targets, from a radar's symmetries. Data are (channel, column)."""

import itertools
from functools import lru_cache

import numpy as np

from ...models import NotApplicable, Radar
from ...models.geometry import FREQUENCY
from ...models.inputs.sizes import check_cube_size
from ...models.transmitters import range_slope
from .modes import DECIMALS, channels_at

_UNIFORM = 10.0**-DECIMALS  # of the spacing
_LEAST_EXTENT = 1e-2  # of a subarray in some direction; less may be the rounding of its positions


def _places(points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The row of `points` at each row of `wanted`, or -1."""
    places = {tuple(point): at for at, point in enumerate(points.round(DECIMALS).tolist())}
    return np.array([places.get(tuple(point), -1) for point in wanted.round(DECIMALS).tolist()])


def with_backward(radar: Radar, columns: np.ndarray) -> np.ndarray:
    """[Y, J Ȳ], where J mirrors every axis about its centre, so that J ā is a again."""
    return np.hstack([columns, columns[_mirrored(radar)].conj()])


@lru_cache(maxsize=16)
def _mirrored(radar: Radar) -> np.ndarray:
    mirrors = []
    for axis in radar.axes:
        points = axis.positions.T
        mirrors.append(_places(points, points.min(axis=0) + points.max(axis=0) - points))
    if min(mirror.min() for mirror in mirrors) < 0:
        raise NotApplicable(
            f"forward-backward averaging needs sensors, offsets and pulses that are each symmetric "
            f"about their centre, and those of {radar.name} are not."
        )
    return channels_at(radar, *mirrors)


def subarray_count(length: int, count: int | None) -> int:
    """Along a uniform axis: `count`, or shifts over a third of it. Each keeps two samples."""
    return min(count or length // 3 + 1, length - 1)


def _shifted(points: np.ndarray, count: int | None) -> np.ndarray:
    """(subarray, member): the rows of `points` in each shifted copy of a subarray."""
    shifts = []
    for values in map(np.unique, points.T):
        gaps = np.diff(values)
        uniform = len(gaps) > 1 and np.ptp(gaps) < _UNIFORM * gaps[0]
        copies = subarray_count(len(values), count) if uniform else 1
        shifts.append(values[:copies] - values[0])
    places = np.array([_places(points, points + shift) for shift in itertools.product(*shifts)])
    places = places[:, np.all(places >= 0, axis=0)]
    # Only a subarray that still spans every direction will do, as an L has none.
    spanned = len(places.T) and _directions(points[places[0]]) == _directions(points)
    return places if spanned else np.arange(len(points))[None]


def _directions(points: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(points - points[0], _LEAST_EXTENT))


def with_subarrays(
    radar: Radar, columns: np.ndarray, count: int | None
) -> tuple[Radar, np.ndarray]:
    """The first subarray, with every shifted one's data as further columns of its own.

    There are `count` subarrays along each uniform axis, or by default a third of its length.
    """
    subarray, channels = _subarrays(radar, count)
    check_cube_size("the smoothed cube", channels.size * columns.shape[1])
    return subarray, columns[channels].reshape(subarray.channels, -1)


@lru_cache(maxsize=32)
def _subarrays(radar: Radar, count: int | None) -> tuple[Radar, np.ndarray]:
    """The first subarray, and the channels (channel, subarray) of each."""
    # Transmitters in step with their offsets are one uniform axis with them, or none.
    if range_slope(radar) is None:
        sent = radar.axes[FREQUENCY].positions.T
    else:
        sent = radar.offsets[:, None]
    frequency = _shifted(sent, count)
    pulse = _shifted(radar.pulses[:, None], count)
    sensor = _shifted(radar.sensor_positions, count if radar.delays is None else 1)
    copies = len(frequency) * len(pulse) * len(sensor)
    if copies == 1 and count != 1:
        raise NotApplicable(
            f"smoothing needs a uniform axis to shift along, and {radar.name} has none."
        )
    check_cube_size("the smoothed cube", frequency.size * pulse.size * sensor.size)
    parts = [channels_at(radar, *places) for places in itertools.product(frequency, pulse, sensor)]
    table = {"offsets": radar.offsets[frequency[0]], "pulses": radar.pulses[pulse[0]]}
    if radar.transmitters is not None:
        table["transmitters"] = radar.transmitter_positions[frequency[0]]
    if len(sensor) > 1:
        table["sensors"] = radar.sensor_positions[sensor[0]]
    return Radar.restore(radar.to_dict() | table), np.transpose(parts)
