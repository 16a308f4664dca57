"""What the radars look at in each trial of a study."""

from dataclasses import dataclass

import numpy as np

from ...models import InputError, Observation, Radar, Scene, simulate
from ...models.coordinates import COORDINATES
from ...models.radar import PARAMETERS, angles_of, cosines_of
from ...models.scene import rows_from_columns, spread_powers
from .hashing import seed_from
from .sweeps import IMPERFECTIONS, Point


@dataclass(frozen=True)
class Scenario:
    """Fixed `targets`, or if there are none, targets drawn from `region` in every trial.

    With `by_bearing`, the region's first span is of bearings. `twin` names the parameter in which
    a last target lies the point's `separation` from the first.
    """

    seed: int
    targets: list[list[float]] | None
    powers: list[float] | None
    region: list[list[float]] | None
    shared: list[str]
    detect_targets: bool
    by_bearing: bool = False
    twin: str | None = None

    def scene(self, point: Point, trial: int) -> Scene:
        """The same for every radar, and at every point with this many targets."""
        count = point["n_targets"]
        if self.region is None:
            targets = np.array(self.targets)
        else:
            targets = self._drawn(count - 1 if self.twin else count, trial)
        if self.twin:
            targets = np.vstack([targets, self._twin_of(targets[0], point["separation"])])
        return Scene(targets, self.powers or spread_powers(count, point["power_spread"]))

    def _drawn(self, count: int, trial: int) -> np.ndarray:
        generator = np.random.default_rng(seed_from(self.seed, "scene", count, trial))
        low, high = np.transpose(self.region or [])
        targets = generator.uniform(low, high, (count, 4))
        if self.by_bearing:
            targets[:, :2] = rows_from_columns({"bearing": targets[:, 0]})[:, :2]
        for name in self.shared:
            columns = [0, 1] if name == "bearing" else [PARAMETERS.index(name)]
            targets[1:2, columns] = targets[0, columns]
        return targets

    def _twin_of(self, target: np.ndarray, separation: float) -> np.ndarray:
        """A random target with no room on one side has its twin on the other."""
        for step in (separation, -separation) if self.region else (separation,):
            if (twin := _moved(target, str(self.twin), step)) is not None:
                return twin
        raise InputError(
            f"separation: a twin {separation:g} further in {self.twin} would be out of view; use "
            "a smaller separation, or move the first target."
        )

    def observe(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """Imperfections do not enter the seed, so their effect is measured on the same noise."""
        snr_db, snapshots = point["snr_db"], point["snapshots"]
        seed = seed_from(self.seed, "cube", radar.key, len(scene), snr_db, snapshots, trial)
        flaws = {name: point[name] for name in IMPERFECTIONS}
        observation = simulate(radar, scene, snr_db, snapshots, seed, **flaws)
        return Observation(radar, observation.samples) if self.detect_targets else observation


def _moved(target: np.ndarray, name: str, step: float) -> np.ndarray | None:
    """The target with one of `COORDINATES` changed, or None if there is no such place."""
    moved, cosines = target.copy(), cosines_of(target)
    if name in PARAMETERS:
        moved[COORDINATES.index(name)] += step
        return moved if 0 <= moved[0] <= 90 and moved[2] >= 0 else None
    if name == "bearing":
        if abs(bearing := np.degrees(np.arcsin(cosines[0])) + step) > 90:
            return None
        cosines[0] = np.sin(np.radians(bearing))
    else:
        cosines[("u_x", "u_z").index(name)] += step
    moved[:2] = angles_of(cosines)
    return moved if np.hypot(*cosines) <= 1 + 1e-12 else None
