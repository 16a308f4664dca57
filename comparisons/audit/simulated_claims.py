"""The claims that the paper's experiments decide."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ...estimators import CCing
from ...models import Radar, Scene, exact_observation
from ...models.radar import NAMED_RADARS
from ..analysis.scoring import MSE, resolved_share
from ..analysis.statistics import Interval, mean_interval, proportion_interval
from ..ranking import rmse_ratio
from ..results import Results
from .claims import (
    LIKE_FOR_LIKE,
    PUBLISHED,
    SETTINGS,
    Claim,
    Finding,
    above,
    every,
    judged,
    opposite,
)

BASELINES = ("joint ESPRIT", "SR-PARAFAC")
FDA_RADARS = [name for name, code in NAMED_RADARS.items() if "-" not in code]
# The paper shows one scene for each such claim, so success in one scene out of ten upholds it.
RECOVERY_SHARE = 0.1

Experiments = dict[str, Results]


def select(results: Results, estimator: str, **values: object) -> pd.DataFrame:
    rows = results.trials[results.trials["estimator"] == estimator]
    return rows[(rows[list(values)] == pd.Series(values, dtype=object)).all(axis=1)]


def paper_ratio(rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str]) -> Interval:
    """A ratio of the paper's own RMSE, the mean over trials of each trial's root."""
    rooted = (part.assign(**np.sqrt(part[MSE])) for part in (rows, baseline))
    return Interval(*np.square(rmse_ratio(next(rooted), next(rooted), axes)).tolist())


def _recovery(rows: pd.DataFrame) -> Finding:
    if rows["status"].eq("skipped").all():
        return -1, "is refused by the paper's own condition C6"
    share = proportion_interval(rows["resolved"].eq(1).mean(), len(rows))
    return share.side_of(RECOVERY_SHARE), f"resolves all in {share:.0%} of scenes"


def detection_claims(experiments: Experiments) -> Iterator[Claim]:
    def rows(setting: str, radar: str, count: int, experiment: str = "hit-rate") -> pd.DataFrame:
        return select(experiments[experiment], f"CCing {setting}", radar=radar, n_targets=count)

    def higher(setting: str, count: int) -> Finding:
        sparse, uniform = (
            rows(setting, radar, count)["hit_rate"].to_numpy() for radar in ("C-Cube", "U-Cube")
        )
        refused = " (refused)" * bool(rows(setting, "U-Cube", count)["status"].eq("skipped").all())
        rates = f"{sparse.mean():.2f} against {uniform.mean():.2f}{refused}"
        return mean_interval(sparse - 1.15 * uniform).side_of(
            0
        ), f"{rates}, a gain of {mean_interval(sparse - uniform):+.2f}"

    for count in (3, 7):
        yield judged(
            f"C-Cube's hit rate is 15% higher than U-Cube's ({count} targets, 10 dB)",
            "15% higher; the number of targets and the tolerances are not given",
            partial(higher, count=count),
        )
    yield judged(
        "Both radars recover 3 targets",
        "all parameters, in one scene at 10 dB",
        lambda s: every({radar: _recovery(rows(s, radar, 3)) for radar in ("U-Cube", "C-Cube")}),
    )
    yield judged(
        "C-Cube recovers 7 targets but U-Cube does not",
        "one scene at 10 dB",
        lambda s: every(
            {
                "C-Cube": _recovery(rows(s, "C-Cube", 7)),
                "U-Cube": opposite(_recovery(rows(s, "U-Cube", 7))),
            }
        ),
    )

    def fourteen(setting: str) -> Finding:
        share, noisy = _exact_recovery(setting, 14), rows(setting, "C-Cube", 14)
        text = (
            f"{share:.0%} resolved on exact covariances of spread targets, "
            f"{mean_interval(noisy['resolved'].to_numpy()):.0%} in random scenes at 10 dB"
        )
        return 1 if share == 1 else -1, text

    yield judged(
        "C-Cube can recover 14 targets without noise",
        "the limit from C4 and C5; no experiment",
        fourteen,
    )
    ml = _recovery(select(experiments["shared"], "ml", radar="C-Cube"))[1]
    yield judged(
        "CCing separates targets with identical range and velocity",
        "one scene of 7 targets on C-Cube",
        lambda s: _recovery(rows(s, "C-Cube", 7, "shared")),
        f"Maximum likelihood {ml}.",
    )
    yield judged(
        "The baselines do not apply to C-Cube",
        "joint ESPRIT and SR-PARAFAC are not applicable",
        lambda s: every(
            {
                name: opposite(_recovery(select(experiments["baselines"], f"{name} {s}")))
                for name in BASELINES
            }
        ),
        "These are our adaptations to the coarray, with 3 targets; the cited originals may not "
        "apply.",
    )


def _exact_recovery(setting: str, count: int) -> float:
    radar, shares = Radar.named("C-Cube"), []
    estimator = CCing(count, "literal", "paper") if setting == PUBLISHED else CCing(count)
    steps = np.linspace([-2.1, -2.1, 0.2, -2.9], [2.1, 2.1, 6.0, 2.9], count)
    for seed in range(10):
        scene = Scene(radar.to_targets(np.random.default_rng(seed).permuted(steps, axis=0)))
        with warnings.catch_warnings(action="ignore"):
            found = estimator.fit(exact_observation(radar, scene)).targets_
        shares.append(resolved_share(radar, scene.targets[None], found[None]))
    return float(np.mean(shares))


def accuracy_claims(experiments: Experiments) -> Iterator[Claim]:
    def against_c_cube(setting: str, radar: str) -> Interval:
        rival, own = (
            select(experiments["snr"], f"CCing {setting}", radar=r) for r in (radar, "C-Cube")
        )
        return paper_ratio(rival, own, ["snr_db"])

    def best_of_eight(setting: str) -> Finding:
        ratios = {
            radar: against_c_cube(setting, radar) for radar in FDA_RADARS if radar != "C-Cube"
        }
        rival = min(ratios, key=lambda radar: ratios[radar].value)
        side = min(ratio.side_of(1) for ratio in ratios.values())
        rows = experiments["snr"].summary.query(f"estimator == 'CCing {setting}'")
        errors = rows.set_index(["radar", "snr_db"]).filter(regex="^paper_rmse").unstack()
        lowest = errors.loc[FDA_RADARS].idxmin() == "C-Cube"
        return side, (
            f"the best rival, {rival}, has {ratios[rival]:.3g} times its RMSE overall, and "
            f"C-Cube is lowest at {lowest.sum()} of {len(lowest)} pairs of parameter and SNR"
        )

    def ends(experiment: str, setting: str, axis: str, over: str, **values: object) -> Interval:
        """The RMSE at the top of `axis` over that at its bottom."""
        rows = select(experiments[experiment], f"CCing {setting}", **values)
        return paper_ratio(
            rows[rows[axis] == rows[axis].max()], rows[rows[axis] == rows[axis].min()], [over]
        )

    def improves(setting: str) -> Finding:
        ratios = [ends("snr", setting, "snr_db", "radar", radar=radar) for radar in FDA_RADARS]
        return min(-ratio.side_of(1) for ratio in ratios), f"{max(ratios):.2g}"

    def pair(setting: str, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return select(experiments["size"], f"{name} {setting}"), select(
            experiments["size"], f"CCing {setting}"
        )

    yield judged(
        "C-Cube is the most accurate of the eight FDAs, on average",
        "outperforms all, -15 to 15 dB",
        best_of_eight,
    )
    yield judged(
        "C-Cube is more accurate than U-Cube with as many elements",
        "from its larger coarray",
        lambda s: above(against_c_cube(s, "U-Cube")),
        "These are U-Cube's RMSE over C-Cube's. At equal aperture it is "
        + " and ".join(f"{against_c_cube(s, 'U-Cube wide'):.3g} {s}" for s in SETTINGS)
        + ".",
    )
    yield judged(
        "Accuracy improves with SNR on all eight FDAs",
        "-15 to 15 dB",
        improves,
        "These are the RMSE at 15 dB over that at -15 dB, on the radar that gains least.",
    )
    yield judged(
        "Unequal powers hurt",
        "a larger standard deviation degrades accuracy",
        lambda s: above(ends("powers", s, "power_spread", "snr_db")),
        "These are the RMSE at the widest spread over that with equal powers.",
    )
    yield judged(
        "CCing is the most accurate of the three estimators",
        "on U-Cube at 20 dB",
        lambda s: every(
            {name: above(paper_ratio(*pair(s, name), ["radar"])) for name in BASELINES}
        ),
        "These are each baseline's RMSE over CCing's; the baselines are our adaptations.",
    )
    with_coarray = (
        f"{_slowdown(*pair(LIKE_FOR_LIKE, name), 'total_seconds').value:.2g}" for name in BASELINES
    )
    yield judged(
        "CCing is ten times faster than both baselines",
        "an order faster",
        lambda s: every(
            {name: above(_slowdown(*pair(s, name), "fit_seconds"), 10) for name in BASELINES}
        ),
        "These are each baseline's time over CCing's, without the shared coarray; with it, "
        f"{' and '.join(with_coarray)} like for like. They depend on our implementations.",
    )


def _slowdown(rows: pd.DataFrame, baseline: pd.DataFrame, column: str) -> Interval:
    """The geometric mean ratio of times on the same observation and the same CPU."""
    first, second = (part.set_index(["trial", "radar", "cpu"])[column] for part in (rows, baseline))
    return mean_interval(np.log(first / second).dropna().groupby("trial").mean().to_numpy()).exp()
