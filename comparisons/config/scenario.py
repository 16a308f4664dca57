"""What the radars look at in each trial of a study."""

from dataclasses import dataclass, field

import numpy as np

from ...models import InputError, Observation, Radar, Scene, simulate
from ...models.columns import PARAMETERS
from ...models.inputs.validation import located
from ...models.interface.cube_placement import RandomTargets, furthest_places, jittered, moved
from ...models.scene import spread_powers
from ..usercode.hashing import seed_from
from .sweeps import IDEAL, IMPERFECTIONS, Point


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
    snr_reference: str = "total"
    amplitudes: str = "gaussian"
    min_separation: dict[str, float] = field(default_factory=dict)
    jitter: dict[str, float] = field(default_factory=dict)

    def scene(self, point: Point, trial: int) -> Scene:
        """The same for every radar, and at every point with this many targets."""
        targets = self._drawn(point, trial) if self.region else self._listed(trial)
        if self.twin:
            targets = np.vstack([targets, self._twin_of(targets[0], point["separation"])])
        return Scene(targets, self.powers or spread_powers(len(targets), point["power_spread"]))

    def check(self, point: Point) -> None:
        """Refuse now what some later trial could not place."""
        if self.region:
            with located("min_separation"):
                self._random.check(self._count_before_twin(point))
        for number, target in enumerate(np.array(self.targets if self.jitter else []), 1):
            for place in furthest_places(target, self.jitter):
                if place is None:
                    raise InputError(
                        f"jitter: it could move target {number} out of view, past an elevation of "
                        "0° or 90°, a bearing of ±90° or a range of 0; use less, or move it."
                    )
                if self.twin and number == 1:
                    self._twin_of(place, point["separation"])
        self.scene(point, 0)

    @property
    def _random(self) -> RandomTargets:
        return RandomTargets(self.region or [], self.by_bearing, self.min_separation)

    def _count_before_twin(self, point: Point) -> int:
        return point["n_targets"] - 1 if self.twin else point["n_targets"]

    def _listed(self, trial: int) -> np.ndarray:
        targets = np.array(self.targets)
        if not self.jitter:
            return targets
        generator = np.random.default_rng(seed_from(self.seed, "jitter", len(targets), trial))
        return jittered(targets, self.jitter, generator)

    def _drawn(self, point: Point, trial: int) -> np.ndarray:
        count = self._count_before_twin(point)
        generator = np.random.default_rng(seed_from(self.seed, "scene", count, trial))
        targets = self._random.draw(generator, count)
        for name in self.shared:
            columns = [0, 1] if name == "bearing" else [PARAMETERS.index(name)]
            targets[1:2, columns] = targets[0, columns]
        return targets

    def _twin_of(self, target: np.ndarray, separation: float) -> np.ndarray:
        """A random target with no room on one side has its twin on the other."""
        for step in (separation, -separation) if self.region else (separation,):
            if (twin := moved(target, {str(self.twin): step})) is not None:
                return twin
        raise InputError(
            f"separation: a twin {separation:g} further in {self.twin} would be out of view; use "
            "a smaller separation, or move the first target."
        )

    def observe(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """Imperfections do not enter the seed, so their effect is measured on the same noise."""
        snr_db, snapshots = point["snr_db"], point["snapshots"]
        seed = seed_from(self.seed, "cube", radar.key, len(scene), snr_db, snapshots, trial)
        options = {name: point[name] for name in IMPERFECTIONS if point[name] != IDEAL[name]}
        options |= {"snr_reference": self.snr_reference, "amplitudes": self.amplitudes}
        observation = simulate(radar, scene, snr_db, snapshots, seed, **options)
        return Observation(radar, observation.samples) if self.detect_targets else observation
