"""Placing targets: at random with gaps between them, or near where they are listed."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import InputError
from ..columns import BEARING, COORDINATES, PARAMETERS, angles_of, bearings_of, cosines_of
from ..scene import rows_from_columns

DIRECTIONS = {"elevation", "azimuth", "bearing", "u_x", "u_z"}
# A demand is accepted if this many of so many attempts meet it. A trial then has enough
# attempts never to run out.
_LEAST_MET, _PILOT_ATTEMPTS, _ATTEMPTS = 8, 80, 2000
_CANDIDATES_PER_TARGET = 100


@dataclass(frozen=True)
class RandomTargets:
    """Uniform in `region`, with every two at least `gaps` apart in each coordinate named there.

    With `by_bearing`, the region's first span is of bearings.
    """

    region: list[list[float]]
    by_bearing: bool
    gaps: dict[str, float]

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        low, high = np.transpose(self.region)
        room = np.array([self._exact_gaps.get(name, 0) for name in self._drawn_names])
        # Drawing from a span less its gaps, and then putting them back, gives exactly the
        # distribution of drawing until the gaps happen to be met.
        values = generator.uniform(low, np.maximum(high - (count - 1) * room, low), (count, 4))
        targets = self._as_targets(values + values.argsort(axis=0).argsort(axis=0) * room)
        if self._tried_gaps:
            attempts = (self._attempt(generator, count) for _ in range(_ATTEMPTS))
            targets[:, :2] = next(found for found in attempts if found is not None)
        return targets

    def check(self, count: int) -> None:
        """Refuse gaps that `count` targets cannot keep."""
        for name, (low, high) in zip(self._drawn_names, self.region, strict=True):
            if (needed := (count - 1) * self.gaps.get(name, 0)) > (high - low) * (1 + 1e-12):
                raise InputError(
                    f"{count} targets {self.gaps[name]:g} apart need a span of {needed:g} in "
                    f"{name}, and the region has {high - low:g}; ask for less, or widen the region."
                )
        if not self._tried_gaps:
            return
        generator = np.random.default_rng(0)
        attempts = (self._attempt(generator, count) for _ in range(_PILOT_ATTEMPTS))
        met = (found for found in attempts if found is not None)
        if len(list(itertools.islice(met, _LEAST_MET))) < _LEAST_MET:
            raise InputError(
                f"placed one by one at random, {count} targets find no room that far apart in "
                f"{' and '.join(self._tried_gaps)}; ask for less, or widen the region."
            )

    @property
    def _drawn_names(self) -> tuple[str, ...]:
        return ("bearing", "", *PARAMETERS[2:]) if self.by_bearing else PARAMETERS

    @property
    def _tried_gaps(self) -> dict[str, float]:
        """Gaps in direction, if any is in a coordinate that is not drawn, or that wraps around."""
        gaps = {name: gap for name, gap in self.gaps.items() if name in DIRECTIONS}
        wraps = "azimuth" in gaps and np.ptp(self.region[1]) + gaps["azimuth"] > 360
        return gaps if wraps or gaps.keys() - self._drawn_names else {}

    @property
    def _exact_gaps(self) -> dict[str, float]:
        return {name: gap for name, gap in self.gaps.items() if name not in self._tried_gaps}

    def _as_targets(self, values: np.ndarray) -> np.ndarray:
        values = values.clip(*np.transpose(self.region))  # against rounding
        if self.by_bearing:
            values[:, :2] = rows_from_columns({"bearing": values[:, 0]})[:, :2]
        return values

    def _attempt(self, generator: np.random.Generator, count: int) -> np.ndarray | None:
        """Directions drawn one by one, each clear of those before; None if room runs out."""
        low, high = np.transpose(self.region)
        size = _CANDIDATES_PER_TARGET * count
        free = _in_full(self._as_targets(generator.uniform(low, high, (size, 4))))
        chosen: list[np.ndarray] = []
        while len(free) and len(chosen) < count:
            chosen.append(free[0])
            for name, gap in self._tried_gaps.items():
                column = COORDINATES.index(name)
                apart = np.abs(free[:, column] - chosen[-1][column])
                if name == "azimuth":
                    apart = np.abs((apart + 180) % 360 - 180)
                free = free[apart >= gap]
        return generator.permutation(chosen)[:, :2] if len(chosen) == count else None


def _in_full(targets: np.ndarray) -> np.ndarray:
    return np.column_stack([targets, bearings_of(targets), cosines_of(targets)])


def moved(target: np.ndarray, steps: dict[str, float]) -> np.ndarray | None:
    """The target with some of `COORDINATES` changed, or None if there is no such place."""
    row = _in_full(target[None])[0]
    for name, step in steps.items():
        row[COORDINATES.index(name)] += step
    cosines = row[BEARING + 1 :]
    if "bearing" in steps:
        cosines[0] = np.sin(np.radians(row[BEARING]))
    if steps.keys() - PARAMETERS:
        row[:2] = angles_of(cosines)
    in_view = 0 <= row[0] <= 90 and abs(row[BEARING]) <= 90 and np.hypot(*cosines) <= 1 + 1e-12
    if abs(row[1]) > 360:
        row[1] %= 360
    return row[:4] if in_view and row[2] >= 0 else None


def jittered(
    targets: np.ndarray, jitter: dict[str, float], generator: np.random.Generator
) -> np.ndarray:
    """Each target moved by itself, uniformly within ± `jitter`."""
    steps = generator.uniform(-1, 1, (len(targets), len(jitter))) * list(jitter.values())
    return np.array(
        [
            moved(target, dict(zip(jitter, own, strict=True)))
            for target, own in zip(targets, steps, strict=True)
        ]
    )


def furthest_places(target: np.ndarray, jitter: dict[str, float]) -> Iterator[np.ndarray | None]:
    """Where the extremes of `jitter` put a target; None for any that is out of view."""
    for steps in itertools.product(*((-reach, reach) for reach in jitter.values())):
        yield moved(target, dict(zip(jitter, steps, strict=True)))
