"""What the radars look at in each trial of a study."""

from dataclasses import dataclass

import numpy as np

from ...models import Observation, Radar, Scene, simulate
from ...models.radar import PARAMETERS
from ...models.scene import spread_powers
from .hashing import seed_from
from .sweeps import IMPERFECTIONS, Point


@dataclass(frozen=True)
class Scenario:
    """Fixed `targets`, or if there are none, targets drawn from `region` in every trial."""

    seed: int
    targets: list[list[float]] | None
    powers: list[float] | None
    region: list[list[float]] | None
    shared: list[str]
    detect_targets: bool

    def scene(self, point: Point, trial: int) -> Scene:
        """The same for every radar, and at every point with this many targets."""
        count = point["n_targets"]
        if self.region is None:
            targets = np.array(self.targets)
        else:
            seed = seed_from(self.seed, "scene", count, trial)
            targets = Scene.random(count, seed, self.region).targets.copy()
            columns = [PARAMETERS.index(name) for name in self.shared]
            targets[1:2, columns] = targets[0, columns]
        return Scene(targets, self.powers or spread_powers(count, point["power_spread"]))

    def observe(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """Imperfections do not enter the seed, so their effect is measured on the same noise."""
        snr_db, snapshots = point["snr_db"], point["snapshots"]
        seed = seed_from(self.seed, "cube", radar.key, len(scene), snr_db, snapshots, trial)
        flaws = {name: point[name] for name in IMPERFECTIONS}
        observation = simulate(radar, scene, snr_db, snapshots, seed, **flaws)
        return Observation(radar, observation.samples) if self.detect_targets else observation
