"""What a search sector does to a fit's time: python benchmarks/sector.py [SEED]"""

import itertools
import warnings
from functools import partial

import numpy as np
from common import SEED, Scoreboard, ratio
from threadpoolctl import threadpool_limits

from copulse.estimators import make_estimator
from copulse.models import Observation, Radar, Scene, simulate

SCENES = 30
ANGLES = {"elevation": (10, 70), "azimuth": (-70, 70)}
SETTINGS = {
    "10-sensor ULA": (Radar(10, 1, 1, arms=1), {"bearing": (-60, 60)}),
    "4 × 4 URA": (Radar({"x": 4, "z": 4}, 1, 1), ANGLES),
    "C-Cube": (Radar.named("C-Cube"), ANGLES | {"range": (100, 5000), "velocity": (10, 400)}),
}


def time_ratio(name, radar, search):
    """The median over scenes of two targets that are uniform in the sector, at 10 dB."""
    generator = np.random.default_rng(SEED)
    fit = make_estimator(name, n_targets=2).fit
    ratios = []
    for _ in range(SCENES):
        scene = Scene({key: generator.uniform(*ends, 2) for key, ends in search.items()})
        whole = simulate(radar, scene, 10, 100, generator)
        limited = Observation(radar, whole.samples, whole.noise_power, search=search)
        ratios.append(ratio(partial(fit, limited), partial(fit, whole), repeats=3))
    return float(np.median(ratios))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    board = Scoreboard()
    for setting, name in itertools.product(SETTINGS, ["ml", "music"]):
        measure = f"{name} on a {setting}: time with a sector over time without"
        board.add(measure, time_ratio(name, *SETTINGS[setting]))
    board.finish()
