"""Putting a user's array into cube order, (snapshot, frequency, pulse, sensor)."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..inputs.errors import InputError, match_name
from ..radar import Radar

CUBE_AXES = ("snapshot", "frequency", "pulse", "sensor")
# "arm" splits the sensors into the two arms, and "iq" holds real and imaginary parts.
_ALL_AXES = ("snapshot", "frequency", "pulse", "arm", "sensor", "iq")
_OTHER_NAMES = {"frame": "snapshot", "offset": "frequency", "chirp": "pulse", "antenna": "sensor"}


def _sensor_counts(radar: Radar) -> set[int]:
    """The origin may be stored once, or in both arms."""
    return {radar.shape[2], radar.arms * len(radar.sensors)}


def _fits(radar: Radar, sizes: dict[str, int]) -> bool:
    frequency, pulse, arm, sensor = (sizes.get(axis, 1) for axis in _ALL_AXES[1:5])
    return (
        (frequency, pulse) == radar.shape[:2]
        and arm * sensor in _sensor_counts(radar)
        and (arm == 1 or (arm, sensor) == (radar.arms, len(radar.sensors)))
        and sizes.get("iq", 2) == 2
    )


def _named(axes: str | Sequence[str]) -> list[str]:
    names = []
    for given in axes.replace(",", " ").split() if isinstance(axes, str) else axes:
        singular = given.casefold().replace("frequencies", "frequency").removesuffix("s")
        names.append(match_name("axis", _OTHER_NAMES.get(singular, singular), _ALL_AXES))
    if len(set(names)) < len(names):
        raise InputError(f"the axes {','.join(names)} repeat a name; give each once.")
    return names


def possible_orders(
    shape: tuple[int, ...], radar: Radar, axes: str | Sequence[str] | None = None
) -> list[dict[str, int]]:
    """Each way of naming the axes, with their sizes in order, that fits the radar."""
    lengths = [length for length in shape if length != 1]
    if axes is None:
        namings = [list(names) for names in itertools.permutations(CUBE_AXES, len(lengths))]
    else:
        namings = [_named(axes)]
        # MATLAB drops trailing axes of length one, and gives every vector two axes.
        if len(namings[0]) >= len(shape):
            lengths = [*shape, *[1] * (len(namings[0]) - len(shape))]
    orders = [
        dict(zip(names, lengths, strict=True)) for names in namings if len(names) == len(lengths)
    ]
    return [order for order in orders if _fits(radar, order) and 0 not in shape]


def to_cube(array: np.ndarray, radar: Radar, axes: str | Sequence[str] | None = None) -> np.ndarray:
    """`axes` names the array's axes in order. Without it, the sizes must allow only one order."""
    if _is_covariance(np.squeeze(array)):
        raise InputError(
            f"the {array.shape} array looks like a covariance matrix; give the samples "
            "themselves, with axes for frequency, pulse and sensor."
        )
    orders = possible_orders(array.shape, radar, axes)
    if not orders:
        frequency, pulse, _ = radar.shape
        sensors = " or ".join(map(str, sorted(_sensor_counts(radar))))
        named = "" if axes is None else f" with axes {','.join(_named(axes))}"
        raise InputError(
            f"an array of shape {array.shape}{named} does not fit {radar.name}, which has "
            f"{frequency} frequencies, {pulse} pulses and {sensors} sensors on {radar.arms} "
            f"arm(s); check the radar (a linear array needs arms = 1) and "
            "--axes, and give each of these its own axis."
        )
    if axes is None and np.isrealobj(array) and orders[0].get("snapshot") == 2:
        orders += [{axis.replace("snapshot", "iq"): n for axis, n in o.items()} for o in orders]
    if len(orders) > 1:
        options = " or ".join(",".join(order) for order in orders[:4])
        raise InputError(
            f"the shape {array.shape} is ambiguous on {radar.name}; give the order in which you "
            f"stored it, as in --axes {options}."
        )

    sizes = orders[0] | {axis: 1 for axis in _ALL_AXES if axis not in orders[0]}
    if array.dtype.kind == "u":
        array = array - array.mean()  # unsigned converters idle at mid-scale
    parts = array.reshape(list(sizes.values())).transpose([list(sizes).index(a) for a in _ALL_AXES])
    cube = parts[..., 0] + 1j * parts[..., 1] if sizes["iq"] == 2 else parts[..., 0]
    cube = cube.reshape(*cube.shape[:3], -1)
    return cube if cube.shape[3] == radar.shape[2] else np.delete(cube, len(radar.sensors), axis=3)


def _is_covariance(array: np.ndarray) -> bool:
    if array.ndim != 2 or not array.shape[0] == array.shape[1] > 1 or not array.any():
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(array, array.conj().T, 0, 1e-5 * np.abs(array).max()))
