"""Where a study's observations come from. Each of the three kinds is a `Source`.

`Scenario` is the built-in simulator, `OwnModel` a user's simulator, and `Recorded` a file.
"""

from typing import Protocol

from ...models import Observation, Radar, Scene
from ..config.sweeps import Point


class Source(Protocol):
    def observe(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """The same observation whenever it is asked for. A fault is an `InputError`."""
