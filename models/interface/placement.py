"""How a study's targets are listed, drawn at random and moved."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..columns import finite_numbers
from ..inputs.errors import InputError, match_name
from ..scene import Scene

Region = dict[str, list[float]]  # the least and the greatest value, by parameter
Distances = dict[str, float]  # by parameter

_ROUNDING = 1e-12  # relative; targets may fill their span exactly


@dataclass(frozen=True)
class PlainScene:
    """As a `Scene`, with rows of any parameters."""

    targets: np.ndarray
    powers: np.ndarray

    def __len__(self) -> int:
        return len(self.targets)


AnyScene = Scene | PlainScene


@dataclass(frozen=True)
class Placement:
    """For parameters that are independent of each other, each within its `limits`."""

    limits: Mapping[str, tuple[float, float]]

    @property
    def names(self) -> list[str]:
        """The parameters in which a study may give targets and distances."""
        return list(self.limits)

    @property
    def shareable(self) -> dict[str, list[int]]:
        """The parameters that two targets may have in common, each with its columns of a row."""
        return {name: [column] for column, name in enumerate(self.limits)}

    def scene(self, rows: ArrayLike, powers: ArrayLike | None = None) -> AnyScene:
        complaint = f"each target needs a finite number for each of {', '.join(self.names)}."
        targets = np.atleast_2d(finite_numbers(rows, complaint))
        if targets.shape[1:] != (len(self.names),):
            raise InputError(complaint)
        for name, values in zip(self.names, targets.T, strict=True):
            low, high = self.limits[name]
            if values.min() < low or values.max() > high:
                raise InputError(f"{name} lies from {low:g} to {high:g}; move the target.")
        levels = np.ones(len(targets)) if powers is None else np.array(powers, float)
        if len(levels) != len(targets):
            raise InputError(f"powers needs one number for each of the {len(targets)} targets.")
        return PlainScene(targets, levels)

    def rows(self, columns: Mapping[str, ArrayLike]) -> np.ndarray:
        """From columns by name. One value serves all, and what is left out is 0."""
        complaint = "give each column one finite number, or one for each target."
        values = [finite_numbers(columns.get(name, 0), complaint).ravel() for name in self.names]
        if len({len(column) for column in values} - {1}) > 1:
            raise InputError(complaint)
        return self.scene(np.column_stack(np.broadcast_arrays(*values))).targets

    def region(self, table: Mapping[str, Any]) -> Region:
        """From a study's `region`. What it leaves out spans its limits."""
        region = {name: list(limits) for name, limits in self.limits.items()}
        for key, span in table.items():
            complaint = f"give {key} as [least, greatest]."
            ends = finite_numbers(span, complaint)
            if ends.shape != (2,):
                raise InputError(complaint)
            region[match_name("key", key, region)] = sorted(ends.tolist())
        self.scene(np.transpose(list(region.values())))
        return region

    def region_table(self, region: Region | None) -> dict[str, Any]:
        """How a result folder stores it."""
        return {"region": region}

    def check_jitter(self, names: Collection[str]) -> None:
        """Refuse parameters that cannot be changed together."""

    def are_independent(self, first: str, second: str, region: Region) -> bool:
        """Whether targets of this region that share one parameter can differ in the other."""
        return first != second

    def check_room(self, region: Region, gaps: Distances, count: int) -> None:
        """Refuse gaps that `count` targets cannot keep."""
        for name, (low, high) in region.items():
            needed = (count - 1) * gaps.get(name, 0)
            if needed > (high - low) * (1 + _ROUNDING):
                raise InputError(
                    f"{count} targets {gaps[name]:g} apart need a span of {needed:g} in "
                    f"{name}, and the region has {high - low:g}; ask for less, or widen the region."
                )

    def draw(
        self, generator: np.random.Generator, region: Region, gaps: Distances, count: int
    ) -> np.ndarray:
        """Rows that are uniform in the region, with every two at least `gaps` apart."""
        low, high = np.transpose(list(region.values()))
        room = np.array([gaps.get(name, 0) for name in region])
        # Drawing from a span less its gaps, and then putting them back, gives exactly the
        # distribution of drawing until the gaps happen to be met.
        shortened = np.maximum(high - (count - 1) * room, low)
        values = generator.uniform(low, shortened, (count, len(region)))
        ranks = values.argsort(axis=0).argsort(axis=0)
        return (values + ranks * room).clip(low, high)  # against rounding

    def moved(self, row: np.ndarray, steps: Distances) -> np.ndarray | None:
        """The target with some parameters changed, or None if there is no such place."""
        row = row + [steps.get(name, 0) for name in self.names]
        low, high = np.transpose(list(self.limits.values()))
        return row if np.all((low <= row) & (row <= high)) else None
