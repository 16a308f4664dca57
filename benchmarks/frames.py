"""Smoothing one FMCW frame, on an idle machine: python benchmarks/frames.py [SEED]"""

import tracemalloc
from functools import partial

import numpy as np
from common import SEED, Scoreboard, ratio
from scipy.fft import fftn
from threadpoolctl import threadpool_limits

from copulse.estimators import make_estimator
from copulse.models import Observation, Radar, Scene, simulate

RADAR = Radar(12, np.arange(256), 128, arms=1)
SCENES = 5
TARGETS = {"esprit": ("≤ 200", "≤ 30"), "tensor-esprit": ("", ""), "music": ("", "")}


def frame(number: int) -> Observation:
    """Four steady targets anywhere within 60°, each at -10 dB in a sample."""
    generator = np.random.default_rng([SEED, number])
    columns = {
        "bearing": generator.uniform(-60, 60, 4),
        "range": generator.uniform(0, RADAR.max_range, 4),
        "velocity": generator.uniform(-RADAR.max_velocity, RADAR.max_velocity, 4),
    }
    options = {"amplitudes": "steady", "snr_reference": "target"}
    return simulate(RADAR, Scene(columns), -10, 1, [SEED, number], **options)


def frames_of_memory(name: str, observation: Observation) -> float:
    tracemalloc.start()
    fit(name, observation)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / observation.samples.nbytes


def fit(name: str, observation: Observation) -> None:
    make_estimator(name, n_targets=4, smoothing=True).fit(observation)


def in_ffts(name: str, observation: Observation) -> float:
    def twenty_ffts() -> None:
        for _ in range(20):
            fftn(observation.samples[0])

    return 20 * ratio(partial(fit, name, observation), twenty_ffts, 3)


if __name__ == "__main__":
    board = Scoreboard()
    frames = [frame(number) for number in range(SCENES)]
    with threadpool_limits(1):
        for method, (time_target, memory_target) in TARGETS.items():
            memory = max(frames_of_memory(method, each) for each in frames)
            time = max(in_ffts(method, each) for each in frames)
            board.add(f"{method}: time, in FFTs of the frame", time, time_target)
            board.add(f"{method}: peak memory, in frames", memory, memory_target)
    board.finish()
