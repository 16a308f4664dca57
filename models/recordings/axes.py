"""The axes of a user's array: their names, their sizes, and the part of each that is wanted."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..inputs.errors import InputError, match_name
from ..radar import Radar

CUBE_AXES = ("snapshot", "frequency", "pulse", "sensor")
# The channels run over "arm" or "tx", and within each over "sensor" or "rx".
ALL_AXES = ("snapshot", "frequency", "pulse", "arm", "tx", "sensor", "rx", "iq")
CHANNEL_AXES = ALL_AXES[3:7]
_OTHER_NAMES = {
    "frame": "snapshot",
    "offset": "frequency",
    "sample": "frequency",
    "subcarrier": "frequency",
    "chirp": "pulse",
    "antenna": "sensor",
    "channel": "sensor",
    "transmitter": "tx",
    "receiver": "rx",
}

Axes = str | Sequence[str] | None
Selection = str | Sequence[str] | Mapping[str, int | str] | None
Sizes = dict[str, int]


def _canonical(given: str) -> str:
    singular = given.strip().casefold().replace("frequencies", "frequency").removesuffix("s")
    return _OTHER_NAMES.get(singular, singular)


def parse_selection(select: Selection) -> dict[str, slice]:
    """From "frame=3" or "sample=1:64". Both count from 1 and include the end, as in MATLAB."""
    if isinstance(select, Mapping):
        select = [f"{axis}={part}" for axis, part in select.items()]
    slices = {}
    for text in ",".join([select] if isinstance(select, str) else select or ()).split(","):
        if not text.strip():
            continue
        found = re.fullmatch(r"(\w+)=(\d*)(?:(:)(?:(\d+):)?(\d*|end))?", text.replace(" ", ""))
        has_zero = re.search(r"[=:]\s*0+\s*(:|$)", text)
        if not found or not (found[2] or found[3]) or has_zero:
            raise InputError(
                f"cannot select {text!r:.40}; write frame=3 or sample=1:64, counting from 1 with "
                "the end included."
            )
        name, first, colon, step, last = found.groups()
        stop = int(first) if not colon else int(last) if last.isdigit() else None
        slices[_canonical(name)] = slice(int(first or 1) - 1, stop, int(step or 1))
    return slices


def tx_as_frequency(axes: Axes, selected: Mapping[str, slice]) -> tuple[Axes, dict[str, slice]]:
    """Where each offset has its own transmitter, an axis called tx is the frequency axis."""

    def renamed(word: str) -> str:
        return "frequency" if _canonical(word) == "tx" else word

    texts = [axes] if isinstance(axes, str) else axes or []
    if "frequency" in map(_canonical, re.findall(r"\w+", " ".join(texts))):
        return axes, dict(selected)  # then tx must be a part of the sensor axis
    spelled = [re.sub(r"\w+", lambda found: renamed(found[0]), text) for text in texts]
    return ",".join(spelled) or None, {renamed(axis): part for axis, part in selected.items()}


class Naming(NamedTuple):
    """The names on each stored axis (several for "chirp*tx"), and any sizes given as "tx=2"."""

    groups: list[list[str]]
    sizes: Sizes

    def __str__(self) -> str:
        return ",".join("*".join(group) for group in self.groups)


def parse_axes(axes: str | Sequence[str], selected: Mapping[str, slice]) -> Naming:
    """An axis of any other name, such as a polarisation, must have one index selected."""
    naming = Naming([], {})
    texts = (
        re.sub(r"\s*([*=])\s*", r"\1", axes).replace(",", " ").split()
        if isinstance(axes, str)
        else axes
    )
    for text in texts:
        naming.groups.append([])
        for given, _, size in (part.partition("=") for part in text.split("*")):
            if (name := _canonical(given)) not in selected:
                name = _canonical(match_name("axis", name, [*ALL_AXES, *_OTHER_NAMES]))
            if size and not (size.isdigit() and int(size)):
                raise InputError(f"write the size of an axis as in tx=2, not {text!r:.40}.")
            naming.groups[-1].append(name)
            naming.sizes.update({name: int(size)} if size else {})
    names = list(itertools.chain(*naming.groups))
    if len(set(names)) < len(names):
        raise InputError(f"the axes {naming} repeat a name; give each once.")
    return naming


def channel_counts(radar: Radar) -> set[int]:
    """The origin of an L may be stored once, or in both arms."""
    return {radar.shape[2], radar.arms * len(radar.sensors) if radar.sensors.ndim == 1 else 0} - {0}


def channels_in(sizes: Sizes) -> int:
    return math.prod(sizes.get(axis, 1) for axis in CHANNEL_AXES)


def selected_sizes(sizes: Sizes, selected: Mapping[str, slice]) -> Sizes:
    return {axis: len(range(size)[selected.get(axis, slice(None))]) for axis, size in sizes.items()}


def _fits(radar: Radar, sizes: Sizes, selected: Mapping[str, slice]) -> bool:
    """On each axis, the radar may describe all that is stored or just what is selected."""
    both = sizes, selected_sizes(sizes, selected)
    return (
        radar.shape[0] in (each.get("frequency", 1) for each in both)
        and radar.shape[1] in (each.get("pulse", 1) for each in both)
        and any(channels_in(each) in channel_counts(radar) for each in both)
        and (sizes.get("arm", 1) == 1 or radar.sensors.ndim == 2 or sizes["arm"] == radar.arms)
        and sizes.get("iq", 2) == 2
    )


def expected_sizes(radar: Radar, naming: Naming) -> dict[str, int | None]:
    """What the radar and the naming say of each axis's size, without any data."""
    names = list(itertools.chain(*naming.groups))
    known = {"frequency": radar.shape[0], "pulse": radar.shape[1], "iq": 2, "arm": radar.arms}
    known |= naming.sizes
    channel_axes = [name for name in names if name in CHANNEL_AXES]
    if len(open_axes := [name for name in channel_axes if name not in known]) == 1:
        total = max(channel_counts(radar)) if "arm" in names else radar.shape[2]
        known[open_axes[0]] = total // math.prod(known.get(name, 1) for name in channel_axes)
    return {name: known.get(name) for name in names}


def _sizes(radar: Radar, naming: Naming, lengths: list[int]) -> Sizes | None:
    alone = {
        group[0]: length
        for group, length in zip(naming.groups, lengths, strict=True)
        if len(group) == 1
    }
    expected, sizes = expected_sizes(radar, Naming(naming.groups, naming.sizes | alone)), Sizes()
    for group, length in zip(naming.groups, lengths, strict=True):
        known = math.prod(expected[name] or 1 for name in group)
        sizes |= {name: expected[name] or length // known for name in group}
        if math.prod(sizes[name] for name in group) != length:
            return None
    return sizes


def possible_orders(
    shape: tuple[int, ...],
    radar: Radar,
    axes: Axes = None,
    selected: Mapping[str, slice] | None = None,
) -> list[Sizes]:
    """Each way of naming the axes, with their sizes in order, that fits the radar."""
    lengths, selected = [length for length in shape if length != 1], selected or {}
    if axes is None:
        orders = itertools.permutations(CUBE_AXES, len(lengths))
        namings = [Naming([[name] for name in names], {}) for names in orders]
    else:
        namings = [parse_axes(axes, selected)]
        # MATLAB drops trailing axes of length one, and gives every vector two axes.
        if (count := len(namings[0].groups)) >= len(shape):
            lengths = [*shape, *[1] * (count - len(shape))]
    sized = (
        _sizes(radar, n, lengths) for n in namings if len(n.groups) == len(lengths) and all(shape)
    )
    return [sizes for sizes in sized if sizes is not None and _fits(radar, sizes, selected)]
