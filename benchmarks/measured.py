"""The count on arrays with gain and phase errors: python benchmarks/measured.py [SEED] [SCENES]

docs/benchmarks.md gives the rule by which the scenes are drawn.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from common import SEED, Scoreboard
from joblib import Parallel, delayed

from copulse.comparisons.analysis.statistics import bounded_interval
from copulse.estimators import Bartlett, make_estimator
from copulse.models import NotApplicable, Observation, Radar

SCENES = int(sys.argv[2]) if len(sys.argv) > 2 else 600
METHODS = ["ml", "sml", "wsf", "omp", "music", "esprit"]
WITH_TARGETS = ["ml", "sml"]
FAR_ABOVE = 10  # times the data's mean power


def observed(
    rng: np.random.Generator,
    sensors: int,
    cosines: list[float],
    powers_db: list[float],
    snr_db: float,
    snapshots: int,
    errors: float,
) -> Observation:
    """Steady sources of random phase. `errors` of 1 are up to 3 dB and 5° in each sensor."""
    radar = Radar(sensors, 1, 1, arms=1)
    amplitudes = np.exp(2j * np.pi * rng.random((snapshots, len(cosines))))
    echoes = amplitudes * 10 ** (np.array(powers_db) / 20) @ radar.steering({"u_x": cosines}).T
    decibels, degrees = errors * rng.uniform(-1, 1, (2, sensors)) * [[3], [5]]
    echoes *= 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))
    if rng.random() < 0.5:  # the phases also jitter, each by its own share of one disturbance
        jitter = np.outer(rng.standard_normal(snapshots), rng.standard_normal(sensors))
        echoes *= np.exp(1j * np.radians(errors * jitter))
    noise_power = 10 ** (-snr_db / 10)
    noise = rng.normal(0, np.sqrt(noise_power / 2), (snapshots, sensors, 2)) @ [1, 1j]
    given = noise_power if rng.random() < 0.25 else None
    return Observation(radar, (echoes + noise)[:, None, None], given)


def fitted(name: str, observation: Observation) -> tuple[np.ndarray, np.ndarray] | None:
    """The direction cosines and the powers, or None if the method refuses to count."""
    with warnings.catch_warnings(action="ignore"):
        try:
            found = make_estimator(name).fit(observation)
        except NotApplicable:
            return None
    return found.direction_cosines_[:, 0], found.powers_


def log_uniform(rng: np.random.Generator, most: int) -> int:
    return int(np.exp(rng.uniform(0, np.log(most + 1))))


def one_source(number: int) -> list[dict[str, object]]:
    rng = np.random.default_rng([SEED, 0, number])
    sensors = int(rng.integers(4, 13))
    cosine = np.sin(np.radians(rng.uniform(-60, 60)))
    errors = 1 if rng.random() < 0.5 else rng.random()
    observation = observed(
        rng, sensors, [cosine], [0], rng.uniform(10, 60), log_uniform(rng, 10_000), errors
    )
    peak = Bartlett(1).fit(observation).direction_cosines_[0, 0]
    power = np.mean(np.abs(observation.samples) ** 2)
    rows = []
    for name in METHODS:
        if (found := fitted(name, observation)) is not None:
            cosines, powers = found
            is_first = len(cosines) > 0 and abs(cosines[0] - peak) < 0.1 * 2 / sensors
            is_high = bool(np.any(powers > FAR_ABOVE * power))
            rows.append(
                {"name": name, "first": is_first, "one": len(cosines) == 1, "high": is_high}
            )
    return rows


def two_sources(number: int, weaker_db: float, errors: float) -> list[dict[str, object]]:
    """They are at least a cell apart, and the weaker has 25 dB of SNR over all its samples."""
    rng = np.random.default_rng([SEED, 1, number])
    while True:
        sensors = int(rng.integers(4, 13))
        cosines = np.sin(np.radians(rng.uniform(-60, 60, 2)))
        snr_db = rng.uniform(10, 60)
        snapshots = log_uniform(rng, 10_000)
        is_apart = 2 / sensors < abs(cosines[0] - cosines[1]) < 2 - 2 / sensors
        if is_apart and snr_db - weaker_db + 10 * np.log10(sensors * snapshots) > 25:
            break
    observation = observed(rng, sensors, list(cosines), [0, -weaker_db], snr_db, snapshots, errors)
    rows = []
    for name in WITH_TARGETS:
        found = fitted(name, observation)
        gaps = np.abs(cosines[:, None] - ([] if found is None else found[0]))
        rows.append({"name": name, "both": np.all(gaps.min(axis=1, initial=2) < 1 / sensors)})
    return rows


def outcomes(trial: Callable[..., list[dict[str, object]]], *arguments: float) -> pd.DataFrame:
    rows = Parallel(-1)(delayed(trial)(number, *arguments) for number in range(SCENES))
    return pd.DataFrame([row for some in rows for row in some])


def main() -> None:
    board = Scoreboard()
    for name, fits in outcomes(one_source).groupby("name", sort=False):
        has_target = name in WITH_TARGETS
        first, one = (bounded_interval(fits[key].to_numpy(float)) for key in ("first", "one"))
        board.add(f"{name}: first estimate on the peak", first, "≥ 0.95" if has_target else "")
        if has_target:
            board.add(f"{name}: one source counted as one", one)
        board.add(f"{name}: fits with a power far above the data's", fits["high"].sum(), "≤ 0")
    for label, weaker_db, errors in [
        ("30 dB down, ideal array", 30, 0),
        ("20 dB down, 0.3 dB and 0.5°", 20, 0.1),
        ("3 dB down, 3 dB and 5°", 3, 1),
    ]:
        for name, fits in outcomes(two_sources, weaker_db, errors).groupby("name"):
            both = bounded_interval(fits["both"].to_numpy(float))
            board.add(f"{name}: a second source found, {label}", both)
    board.finish()


if __name__ == "__main__":
    main()
