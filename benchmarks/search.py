"""Whether maximum likelihood finds its maximum: python benchmarks/search.py [SEED] [SCENES]"""

import itertools
import sys
import warnings

import numpy as np
from common import SEED, Scoreboard, floor_seconds, seconds
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from copulse.comparisons.analysis.scoring import resolved_share
from copulse.estimators import MaximumLikelihood
from copulse.estimators.numerics.likelihood import Likelihood
from copulse.models import Radar, Scene, simulate
from copulse.models.columns import angles_of

SCENES = int(sys.argv[2]) if len(sys.argv) > 2 else 200
C_CUBE = Radar.named("C-Cube")
RADARS = [
    Radar.named("U-Cube"),
    C_CUBE,
    Radar([0, 1, 3], [0, 1, 3], [0, 1, 3], name="45 channels"),
    Radar("coprime(3, 5)", 1, 1, name="a co-prime L"),
    Radar(10, 1, 1, arms=1, name="a uniform line"),
    Radar("coprime(3, 5)", 1, 1, arms=1, name="a co-prime line"),
]


def cluster(radar: Radar, count: int, generator: np.random.Generator) -> Scene:
    """Each target 0.1 to 1 cell from the last, in one or several of the observed phases."""
    while True:
        phases = [generator.uniform([-1.5, -1.5, 1.5, -1.5], [1.5, 1.5, 4.5, 1.5])]
        observed = np.flatnonzero(radar.observed_phases)
        varied = generator.permutation(observed)[: generator.integers(1, len(observed) + 1)]
        for _ in range(count - 1):
            step = np.zeros(4)
            step[varied] = generator.standard_normal(len(varied))
            step *= 10 ** generator.uniform(-1, 0) / np.linalg.norm(step)
            phases.append(phases[-1] + step * radar.rayleigh_cells)
        cells, values = np.array(phases) / radar.rayleigh_cells, phases / radar.phase_scales
        nearest = min(np.linalg.norm(a - b) for a, b in itertools.combinations(cells, 2))
        if nearest >= 0.1 and np.hypot(*values[:, :2].T).max() < 1 and values[:, 2].min() > 0:
            return Scene(np.column_stack([angles_of(values[:, :2]), values[:, 2:]]))


def shortfall(radar: Radar, count: int, snr_db: float, trial: int) -> float:
    """The log-likelihood of the fit refined from the truth, less that of the search's fit."""
    generator = np.random.default_rng([SEED, count, trial])
    scene = cluster(radar, count, generator)
    observation = simulate(radar, scene, snr_db, seed=generator)
    with warnings.catch_warnings(action="ignore"):
        fitted = MaximumLikelihood(count).fit(observation)
    found = np.nan_to_num(np.hstack([fitted.direction_cosines_, fitted.targets_[:, 2:]]))
    model = Likelihood(observation)
    best = model.refine(model.fit(radar.to_phases(scene.targets)), 1e-6)
    gap = model.fit(found * radar.phase_scales).cost - best.cost
    return gap * model.power / observation.noise_power


def crowd(count: int, trial: int) -> tuple[float, float]:
    """The share of random targets found within half a cell, and the fit's cost in floors."""
    generator = np.random.default_rng([SEED, count, trial])
    scene = Scene.random(count, generator)
    observation, estimator = simulate(C_CUBE, scene, 10, seed=generator), MaximumLikelihood(count)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        cost = seconds(lambda: estimator.fit(observation)) / floor_seconds()
    return resolved_share(C_CUBE, scene.targets[None], estimator.targets_[None]).item(), cost


def main() -> None:
    board, parallel = Scoreboard(), Parallel(-1)
    for radar in RADARS:
        shares = [
            np.mean(
                np.less(parallel(delayed(shortfall)(radar, *case, n) for n in range(SCENES)), 0.1)
            )
            for case in itertools.product((2, 3), (10, 30))
        ]
        board.add(f"as likely as from the truth, worst case: {radar.name}", min(shares), "≥ 0.98")
    for count, scenes, share, cost in ((100, 30, "≥ 0.99", ""), (150, 6, "≥ 0.95", "≤ 3000")):
        found, floors = np.transpose(parallel(delayed(crowd)(count, n) for n in range(scenes)))
        board.add(f"{count} random targets found on C-Cube, 10 dB", found.mean(), share)
        board.add(f"{count} random targets, the slowest fit (floors)", floors.max(), cost)
    board.finish()


if __name__ == "__main__":
    main()
