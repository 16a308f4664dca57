"""More targets than sensors: python benchmarks/beyond_sensors.py [SEED]"""

from typing import Any

import numpy as np
import pandas as pd
from common import SEED, Scoreboard

from copulse.comparisons import Study, run_study
from copulse.models import Radar
from copulse.models.scene import PAPER_TARGETS

LINES = {
    "co-prime": "coprime(3, 5)",
    "nested": "nested(5, 5)",
    "minimum-redundancy": "minimum-redundancy(10)",
    "uneven": [0, 1.1, 2.7, 5.3, 8.2, 12.9, 16.1, 19.6, 23.4, 25.2],
}
# Wang and Nehorai's analytic RMSE in u_x, by number of targets and SNR.
MUSIC_RMSE = {(5, 0): 2.483e-3, (5, 30): 1.295e-3, (12, 10): 2.938e-3, (12, 30): 2.645e-3}


def summary(**keys: Any) -> pd.DataFrame:
    results = run_study(Study(seed=SEED, bound="uncorrelated", **keys))
    return results.summary.assign(gap=results.worst_gap)


def on_line(name: str, count: int, estimator: Any, **keys: Any) -> pd.DataFrame:
    radar, targets = Radar(LINES[name], 1, 1, arms=1), {"u_x": np.linspace(-0.85, 0.85, count)}
    return summary(radars=[radar], estimators=[estimator], targets=targets, snapshots=500, **keys)


def stochastic(board: Scoreboard) -> None:
    for name in LINES:
        runs = pd.concat(
            on_line(name, count, "sml", snr_db=[0, 10, 30], trials=60) for count in (12, 15)
        )
        board.add(
            f"sml, {name}: worst gap, 12 and 15 targets, 0 to 30 dB",
            runs["gap_u_x"].max(),
            "≤ 1.15",
        )
        found = on_line(name, 20, "sml", trials=50)["resolved"].item()
        board.add(f"sml, {name}: 20 targets found, 10 dB", found, "≥ 0.99")
    counted = on_line("co-prime", 12, "sml", detect_targets=True, trials=60)["count_correct"].item()
    board.add("sml, co-prime: 12 targets counted, 10 dB", counted, "≥ 0.9")

    region = {
        "elevation": [10, 80],
        "azimuth": [-180, 180],
        "range": [0, 7490],
        "velocity": [-1490, 1490],
    }
    keys = {"radars": [Radar(*[[0, 1, 3]] * 3)], "estimators": ["sml"], "region": region}
    row = summary(**keys, targets=60, snr_db=20, snapshots=5000, trials=16).iloc[0]
    board.add("sml, 45 channels: 60 targets found", row["resolved"], "≥ 0.99")
    board.add("sml, 45 channels: worst gap", row["gap"], "≤ 1.2")
    keys = {"radars": ["C-Cube"], "estimators": ["sml"], "targets": PAPER_TARGETS}
    gaps = summary(**keys, snr_db=[-24, -15, 0, 30], trials=300)["gap"]
    board.add("sml, C-Cube: worst gap, two targets, -24 to 30 dB", gaps.max(), "≤ 1.15")


def coarray_music(board: Scoreboard) -> None:
    for (count, snr_db), analytic in MUSIC_RMSE.items():
        rmse = on_line("co-prime", count, "coarray-music", snr_db=snr_db, trials=600)[
            "rmse_u_x"
        ].item()
        measure = f"coarray-music over its analytic RMSE, {count} targets, {snr_db} dB"
        board.add(measure, rmse / analytic, "≥ 0.95, ≤ 1.05")


def hole_filling(board: Scoreboard) -> None:
    both = {"name": "coarray-music", "lags": ["all", "filled"]}
    plain, filled = on_line("co-prime", 12, both, trials=200)["gap_u_x"]
    board.add("filling: coarray-music's gap over that without, 12 targets", filled / plain)
    for count in (17, 20, 21):
        found = on_line("co-prime", count, both, trials=30)["resolved"].fillna(0)
        for lags, share in zip(both["lags"], found, strict=True):
            board.add(f"filling: coarray-music finds of {count} targets, {lags} lags", share)
    keys = {"radars": ["C-Cube"], "estimators": [both | {"name": "ccing"}]}
    gaps = summary(**keys, targets=PAPER_TARGETS, snr_db=[-15, 0, 20], trials=300)
    for snr_db, (plain, filled) in gaps.groupby("snr_db")["gap"]:
        board.add(
            f"filling: CCing's worst gap over that without, C-Cube, {snr_db:g} dB", filled / plain
        )
    found = summary(**keys, targets=14, trials=100)["resolved"]
    for lags, share in zip(both["lags"], found, strict=True):
        board.add(f"filling: CCing finds of 14 random targets, C-Cube, {lags} lags", share)


if __name__ == "__main__":
    scoreboard = Scoreboard()
    for part in (stochastic, coarray_music, hole_filling):
        part(scoreboard)
    scoreboard.finish()
