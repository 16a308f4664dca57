"""The claims about joint ESPRIT and SR-PARAFAC, which the paper cites and we could not obtain.

What is measured here is our own adaptations, so it can neither uphold nor refute the paper.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..analysis.statistics import mean_interval
from .claims import NOT_TESTABLE, SETTINGS, Claim
from .evidence import Experiments, paper_ratio, select
from .recovery import recovery

BASELINES = ("joint ESPRIT", "SR-PARAFAC")


def _about_ours(claim: str, paper: str, measure: Callable[[str, str], str], remark: str) -> Claim:
    published, like = (
        "; ".join(f"our {name} {measure(name, setting)}" for name in BASELINES)
        for setting in SETTINGS
    )
    return Claim(
        claim, paper, published, like, NOT_TESTABLE, f"Findings about our adaptations. {remark}"
    )


def time_ratios(experiments: Experiments, name: str, setting: str) -> pd.DataFrame:
    """For each size, a baseline's time over CCing's on the same data and CPU, less the coarray."""
    first, second = (
        select(experiments, "size", f"{method} {setting}").set_index(["radar", "trial", "cpu"])[
            "fit_seconds"
        ]
        for method in (name, "CCing")
    )
    logs = np.log(first / second).dropna()
    radars = experiments["size"].radars
    rows = [
        (len(radars[radar].pulses), *mean_interval(part.to_numpy()).exp())
        for radar, part in logs.groupby("radar")
    ]
    return pd.DataFrame(sorted(rows), columns=["size", "ratio", "ratio_low", "ratio_high"])


def more_accurate(experiments: Experiments) -> Claim:
    def measure(name: str, setting: str) -> str:
        rows = (select(experiments, "size", f"{method} {setting}") for method in (name, "CCing"))
        return f"has {paper_ratio(next(rows), next(rows), ['radar']):.3g} times its RMSE"

    return _about_ours(
        "CCing is more accurate than joint ESPRIT and SR-PARAFAC",
        "Fig. 12",
        measure,
        "Three targets on U-Cube at 20 dB, over all sizes.",
    )


def faster(experiments: Experiments) -> Claim:
    def measure(name: str, setting: str) -> str:
        ratios = time_ratios(experiments, name, setting)
        (small, first), (large, last) = ratios[["size", "ratio"]].to_numpy()[[0, -1]]
        return f"takes {first:.1f} times as long at size {small:g} and {last:.1f} at {large:g}"

    return _about_ours(
        "CCing is an order faster than joint ESPRIT and SR-PARAFAC",
        "Fig. 13",
        measure,
        "Times are without the coarray, which all three share.",
    )


def not_applicable(experiments: Experiments) -> Claim:
    return _about_ours(
        "Joint ESPRIT and SR-PARAFAC are not applicable to C-Cube",
        "Section VI",
        lambda name, setting: (
            recovery(select(experiments, "baselines", f"{name} {setting}")).measurement
        ),
        "Ours were written for the coarray, as the originals were not.",
    )


CLAIMS = (more_accurate, faster, not_applicable)
