"""The errors and warnings that copulse raises, and the checks that word them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the fix."""


class NotApplicable(InputError):
    """A method cannot serve this radar or target count. A study records it as a skip."""


class CopulseWarning(UserWarning):
    """A result was returned, but part of it does not exist or should not be trusted."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> str:
    """Word the complaint about `name`, with the nearest valid name and the full list."""
    by_folded = {option.casefold(): option for option in valid}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.4)
    hint = f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
    return f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(by_folded.values())}."


def match_name(kind: str, name: Any, valid: Iterable[str]) -> str:
    """The member of `valid` that `name` spells, ignoring case, padding and - against _."""

    def fold(text: str) -> str:
        return text.strip().casefold().replace("_", "-").replace(" ", "-")

    options = list(valid)
    if isinstance(name, str) and name in options:
        return name
    for option in options:
        if fold(option) == fold(str(name)):
            return option
    raise InputError(unknown_name(kind, str(name), options))


def check_count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """`value` as an int, if it is a whole number within the limits."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value)


def check_number(name: str, value: Any, least: float = 0, most: float = math.inf) -> float:
    """`value` as a float, if it is a finite number within the limits."""
    if not isinstance(value, Real) or not math.isfinite(value) or not least <= float(value) <= most:
        limits = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be one finite number {limits}, not {value!r}.")
    return float(value)


def format_bytes(count: float) -> str:
    """A size as people read it, such as '1.5 GiB'."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if count < 1024:
            return f"{count:.4g} {unit}"
        count /= 1024
    return f"{count:,.1f} TiB"
