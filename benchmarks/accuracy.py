"""Accuracy on C-Cube with 100 snapshots: python benchmarks/accuracy.py [SEED]"""

from typing import Any

import numpy as np
import pandas as pd
from common import BASELINES, SEED, THREE_TARGETS, Scoreboard
from joblib import Parallel, delayed

from copulse.comparisons import Study, run_study
from copulse.comparisons.analysis.matching import match_closest
from copulse.estimators import MaximumLikelihood
from copulse.models import Observation, Radar, Scene, simulate
from copulse.models.scene import PAPER_TARGETS

RADAR = Radar.named("C-Cube")
SNRS = [-24, -15, 0, 30]
COARRAY_TARGETS = {"ccing": (2.6, 0.95), "joint-esprit": (2.4, 0.96), "sr-parafac": (1.8, 0.86)}


def summary(**keys: Any) -> pd.DataFrame:
    results = run_study(Study(radars=[RADAR], seed=SEED, **keys))
    return results.summary.assign(gap=results.worst_gap).set_index("estimator")


def separated_pair(generator: np.random.Generator) -> Scene:
    """Anywhere in the field of view (away from θ = 0 and 90°), two Rayleigh cells apart."""
    while True:
        scene = Scene.random(2, generator, [(10, 65), (-180, 180), (0, 7490), (-1490, 1490)])
        gaps = np.angle(np.exp(1j * np.subtract(*RADAR.to_phases(scene.targets))))
        if np.any(np.abs(gaps) > 2 * RADAR.rayleigh_cells):
            return scene


def covered(snr_db: float, trial: int) -> np.ndarray:
    generator = np.random.default_rng([SEED, trial])
    scene = separated_pair(generator)
    fitted = MaximumLikelihood(2).fit(simulate(RADAR, scene, snr_db, seed=generator))
    pairs = match_closest(RADAR, scene.targets[None], fitted.targets_[None])
    return np.abs(pairs.errors[0, :, :4]) <= 1.96 * fitted.standard_errors_[pairs.estimates[0]]


def counted(count: int, snr_db: float, trial: int) -> bool:
    generator = np.random.default_rng([SEED, trial])
    if count:
        cube = simulate(RADAR, Scene.random(count, generator), snr_db, seed=generator).samples
    else:
        cube = generator.standard_normal((100, 11, 6, 22)).view(complex)
    scale = 10 ** generator.uniform(-12, 12)
    return Observation(RADAR, scale * cube).detection.order.n_targets == count


def main() -> None:
    board, parallel = Scoreboard(), Parallel(-1)
    gaps = summary(estimators=list(COARRAY_TARGETS), targets=PAPER_TARGETS, snr_db=0, trials=500)
    hits = summary(estimators=list(COARRAY_TARGETS), targets=7, snr_db=10, trials=500)
    for name, (gap, hit_rate) in COARRAY_TARGETS.items():
        board.add(f"{name}: worst gap, the paper's targets, 0 dB", gaps["gap"][name], f"≤ {gap}")
        board.add(
            f"{name}: 7 random targets resolved, 10 dB", hits["resolved"][name], f"≥ {hit_rate}"
        )

    rows = summary(estimators=BASELINES, targets=THREE_TARGETS, snr_db=0, trials=300)
    for name in BASELINES:
        board.add(f"{name}: hit rate, three targets, 0 dB", rows["hit_rate"][name], "≥ 0.98")
        board.add(
            f"{name}: worst gap there",
            rows["gap"][name],
            "≤ 1.3" if name in ("music", "parafac") else "",
        )

    generator = np.random.default_rng(SEED)
    scenes = [PAPER_TARGETS, *(separated_pair(generator).targets for _ in range(4))]
    runs = [summary(estimators=["ml"], targets=rows, snr_db=SNRS, trials=500) for rows in scenes]
    for snr_db, gap in pd.concat(runs).groupby("snr_db")["gap"].max().items():
        board.add(f"ml: worst gap in five scenes, {snr_db:g} dB", gap, "≤ 1.15")
    for count, target in ((30, 0.98), (60, 0.95)):
        resolved = summary(estimators=["ml"], targets=count, snr_db=10, trials=100)[
            "resolved"
        ].item()
        board.add(f"ml: {count} random targets resolved, 10 dB", resolved, f"≥ {target}")
    for snr_db in (-21, 0, 30):
        shares = np.mean(parallel(delayed(covered)(snr_db, trial) for trial in range(1500)), (0, 1))
        furthest = shares[np.abs(shares - 0.95).argmax()]
        board.add(
            f"ml: coverage of 95% intervals, worst parameter, {snr_db} dB",
            furthest,
            "≥ 0.93, ≤ 0.97",
        )

    cases = {
        "2 targets, -15 dB": (2, -15, 0.95),
        "9 targets, 20 dB": (9, 20, 0.95),
        "pure noise": (0, 0, 0.98),
    }
    for name, (count, snr_db, target) in cases.items():
        share = np.mean(parallel(delayed(counted)(count, snr_db, trial) for trial in range(1000)))
        board.add(f"detected count right: {name}", share, f"≥ {target}")
    board.finish()


if __name__ == "__main__":
    main()
