"""The claims about how many targets are found, and which."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...models import Radar
from ...models.columns import PARAMETERS
from ...models.interface import model_of
from ..analysis.matching import match_hits
from ..analysis.statistics import bounded_interval, paired_interval
from .claims import PUBLISHED, Claim, Finding, Support, assuming, every, judged, opposite
from .evidence import Experiments, rows_of, select
from .recovery import demonstrated, random_scenes, recovered, recovery, seed_of, separated_scenes

C_CUBE = Radar.named("C-Cube")
U_CUBE = Radar.named("U-Cube")
_SNR_DB = 10
_RANGE = PARAMETERS.index("range")
_VELOCITY = PARAMETERS.index("velocity")


def _random_trials(experiments: Experiments, setting: str, radar: str, count: int) -> pd.DataFrame:
    return select(experiments, "hit-rate", f"CCing {setting}", radar=radar, n_targets=count)


def _hit_rates(experiments: Experiments, setting: str, radar: Radar) -> dict[str, np.ndarray]:
    """Each trial's, under three readings of the paper's "single-bin tolerances"."""
    rows = _random_trials(experiments, setting, radar.name, 3)
    doubled = 2 * experiments["hit-rate"].hit_tolerances
    matches = match_hits(model_of(radar), rows_of(rows), rows_of(rows, "estimates"), doubled)
    return {
        "with our tolerances": rows["hit_rate"].to_numpy(),
        "with twice those": matches.hits.mean(axis=1),
        "with half a Rayleigh cell": rows["resolved"].to_numpy(),
    }


def hit_rate(experiments: Experiments) -> Claim:
    def gain(sparse: np.ndarray, uniform: np.ndarray) -> Finding:
        margin = bounded_interval(sparse - 1.15 * uniform, -1.15, 1)
        more = sparse.mean() / max(uniform.mean(), 1e-9) - 1
        return Finding(
            Support.of_side(margin.side_of(0)),
            f"{sparse.mean():.2f} against {uniform.mean():.2f}: {more:+z.0%}, or a difference of "
            f"{paired_interval(sparse - uniform):+z.2f}",
        )

    def finding(setting: str) -> Finding:
        sparse, uniform = (_hit_rates(experiments, setting, r) for r in (C_CUBE, U_CUBE))
        return assuming({reading: gain(sparse[reading], uniform[reading]) for reading in sparse})

    return judged(
        "C-Cube's hit rate is 15% higher than U-Cube's, with 3 targets at 10 dB",
        "Abstract; Section VI",
        finding,
        "Read as a relative gain of at least 15%. The paper says “single-bin tolerances”, and "
        "gives neither their size nor its scenes. A Rayleigh cell is each radar's own.",
        explicable=True,
    )


def three_targets(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        return every(
            {r: recovery(_random_trials(experiments, setting, r, 3)) for r in ("U-Cube", "C-Cube")}
        )

    return judged(
        "Both radars recover 3 targets at 10 dB", "Figs. 5 and 6", finding, explicable=True
    )


def _simulated(
    experiments: Experiments, setting: str, scenes: np.ndarray, snr_db: float = _SNR_DB
) -> Finding:
    outcomes = recovered(setting, C_CUBE, scenes, snr_db, seed_of(experiments))
    return demonstrated(C_CUBE, scenes, outcomes)


def _exact(setting: str, radar: Radar, scenes: np.ndarray) -> Finding:
    return demonstrated(radar, scenes, recovered(setting, radar, scenes))


def _with_separated(
    experiments: Experiments, setting: str, rows: pd.DataFrame, shared: Sequence[int] = ()
) -> Finding:
    """Random scenes decide. The kinder ones that an author might pick are shown beside them."""
    scenes = separated_scenes(experiments, 7, shared)
    at_random = recovery(rows)
    kinder = _simulated(experiments, setting, scenes).measurement
    return at_random._replace(measurement=f"{at_random.measurement}, and if separated {kinder}")


def seven_targets(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        rows = _random_trials(experiments, setting, "C-Cube", 7)
        scenes = rows_of(rows)
        # A study would skip U-Cube as published.
        outcomes = recovered(setting, U_CUBE, scenes, _SNR_DB, seed_of(experiments))
        return every(
            {
                "C-Cube": _with_separated(experiments, setting, rows),
                "U-Cube": demonstrated(U_CUBE, scenes, outcomes, shown=False),
            }
        )

    return judged(
        "C-Cube recovers 7 targets at 10 dB, and U-Cube does not",
        "Figs. 7 and 8",
        finding,
        "The paper shows one scene, which it does not list. Separated scenes are evenly spaced "
        "through its region, and do not count for the verdict. As published, U-Cube is run past "
        "the 5 targets that condition C6 allows.",
        explicable=True,
    )


def u_cube_limit(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        seven = opposite(_exact(setting, U_CUBE, random_scenes(experiments, 7)))
        measurement = f"from the exact covariance of 7 targets, CCing {seven.measurement}"
        return seven._replace(measurement=measurement)

    return judged(
        "U-Cube can detect at most 6 targets",
        "Section VI",
        finding,
        "The paper gives 6 as an order; its condition C6 allows 5, and as published CCing is run "
        "past that. The limit is that of Algorithm 1 on the physical positions, not of the radar.",
    )


def _sharing(experiments: Experiments, setting: str, name: str) -> pd.DataFrame:
    return select(experiments, name, f"CCing {setting}", radar="C-Cube")


def one_shared_parameter(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        return every(
            {
                f"sharing {name}, it": _with_separated(
                    experiments, setting, _sharing(experiments, setting, f"shared-{name}"), [column]
                )
                for name, column in (("range", _RANGE), ("velocity", _VELOCITY))
            }
        )

    unshared = random_scenes(experiments, 7)
    noise_free = _simulated(experiments, PUBLISHED, unshared, np.inf).measurement
    exact = _exact(PUBLISHED, C_CUBE, unshared).measurement
    return judged(
        "CCing works when targets have the same range, or the same velocity",
        "Section VI",
        finding,
        "Seven targets on C-Cube at 10 dB, of which two share the parameter. As published it "
        "fails about as often on seven targets that share nothing, and noise is not the cause. "
        f"From 100 snapshots of those without noise it {noise_free}, and from their exact "
        f"covariance it {exact}. In a finite number of snapshots the targets' amplitudes are "
        "correlated by chance, which the coarray's model leaves out.",
        explicable=True,
    )


def two_shared_parameters(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        kindest = separated_scenes(experiments, 7, shared=[_RANGE, _VELOCITY])
        two_pairs = rows_of(_sharing(experiments, setting, "shared-range"))
        two_pairs[:, 3, _VELOCITY] = two_pairs[:, 2, _VELOCITY]
        return assuming(
            {
                "if one pair shares both, it": recovery(_sharing(experiments, setting, "shared")),
                "and even from the exact covariance of well separated targets it": _exact(
                    setting, C_CUBE, kindest
                ),
                "if one pair shares range and another velocity, it": _simulated(
                    experiments, setting, two_pairs
                ),
                "and then from the exact covariance it": _exact(
                    setting, C_CUBE, two_pairs[: len(kindest)]
                ),
            }
        )

    ml = recovery(select(experiments, "shared", "ml", radar="C-Cube")).measurement
    return judged(
        "CCing works when two targets have identical ranges and Doppler velocities",
        "Fig. 9",
        finding,
        "Read literally it fails: if one pair shares both, the stacked matrix loses a rank. "
        f"Maximum likelihood then {ml}. But we have only the caption, and the figure may show two "
        "pairs.",
    )


CLAIMS = (
    hit_rate, three_targets, seven_targets, u_cube_limit, one_shared_parameter,
    two_shared_parameters,
)  # fmt: skip
