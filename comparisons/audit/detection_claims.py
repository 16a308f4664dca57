"""The claims about how many targets are found, and which."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...models import Radar, exact_observation
from ..analysis.statistics import bounded_interval, paired_interval
from .claims import Claim, Finding, decided, every, judged, opposite
from .evidence import (
    RECOVERY_SHARE,
    Experiments,
    ccing,
    kindest_recovery,
    recovered_share,
    recovery,
    select,
    separated_scenes,
    spread_scenes,
)


def _random_scenes(experiments: Experiments, setting: str, radar: str, count: int) -> pd.DataFrame:
    return select(experiments, "hit-rate", f"CCing {setting}", radar=radar, n_targets=count)


def hit_rate(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        sparse, uniform = (
            _random_scenes(experiments, setting, radar, 3)["hit_rate"].to_numpy()
            for radar in ("C-Cube", "U-Cube")
        )
        margin = bounded_interval(sparse - 1.15 * uniform, -1.15, 1)
        gain = paired_interval(sparse - uniform)
        return Finding(
            margin.side_of(0),
            f"{sparse.mean():.2f} against {uniform.mean():.2f}, a gain of {gain:+.2f}",
        )

    return judged(
        "C-Cube's hit rate is 15% higher than U-Cube's, with 3 targets at 10 dB",
        "Abstract; Section VI",
        finding,
        "Read as a relative gain. The paper gives neither its tolerances nor its scenes.",
        explicable=True,
    )


def three_targets(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        return every(
            {r: recovery(_random_scenes(experiments, setting, r, 3)) for r in ("U-Cube", "C-Cube")}
        )

    return judged(
        "Both radars recover 3 targets at 10 dB", "Figs. 5 and 6", finding, explicable=True
    )


def seven_targets(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        sparse, uniform = (
            kindest_recovery(_random_scenes(experiments, setting, radar, 7), setting)
            for radar in ("C-Cube", "U-Cube")
        )
        return every({"C-Cube": sparse, "U-Cube": opposite(uniform)})

    return judged(
        "C-Cube recovers 7 targets at 10 dB, and U-Cube does not",
        "Figs. 7 and 8",
        finding,
        "The paper shows one scene, which it does not list.",
        explicable=True,
    )


def u_cube_limit(_: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        radar = Radar.named("U-Cube")
        most = ccing(setting).capacity(radar)
        share = recovered_share(setting, radar, spread_scenes(radar, most))
        return decided(
            most <= 6,
            f"CCing takes at most {most}, and recovers them in {share:.0%} of exact scenes",
        )

    return judged(
        "U-Cube can detect at most 6 targets",
        "Section VI",
        finding,
        "The paper gives 6 as an order; its condition C6 allows 5.",
    )


def _sharing(experiments: Experiments, setting: str, *shared: str) -> Finding:
    name = f"shared-{shared[0]}" if len(shared) == 1 else "shared"
    return kindest_recovery(
        select(experiments, name, f"CCing {setting}", radar="C-Cube"), setting, shared
    )


def one_shared_parameter(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        names = "range", "velocity"
        return every(
            {f"sharing {name}, it": _sharing(experiments, setting, name) for name in names}
        )

    return judged(
        "CCing works when targets have the same range, or the same velocity",
        "Section VI",
        finding,
        "Seven targets on C-Cube at 10 dB, of which two share the parameter.",
        explicable=True,
    )


def two_shared_parameters(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        shared = "range", "velocity"
        noisy = _sharing(experiments, setting, *shared)
        share = recovered_share(setting, Radar.named("C-Cube"), separated_scenes(7, shared))
        side = 1 if share > RECOVERY_SHARE else noisy.side
        return Finding(side, f"{noisy.measurement}; {share:.0%} on exact covariances")

    ml = recovery(select(experiments, "shared", "ml", radar="C-Cube")).measurement
    return judged(
        "CCing works when two targets have the same range and the same velocity",
        "Fig. 9",
        finding,
        f"The stacked matrix loses a rank. Maximum likelihood {ml}. If the figure shows one pair "
        "sharing range and another velocity, the row on one shared parameter applies instead.",
    )


def _guarantee(counts: dict[str, int]) -> Callable[[str], Finding]:
    """Exact recovery on each named radar, at the most targets that the paper's conditions allow."""

    def finding(setting: str) -> Finding:
        radars = {name: Radar.named(name) for name in counts}
        shares = {
            name: recovered_share(setting, r, spread_scenes(r, counts[name]))
            for name, r in radars.items()
        }
        least = min(shares.values())
        listed = ", ".join(f"{counts[name]} on {name}" for name in counts)
        return decided(least == 1, f"{listed}: recovered in {least:.0%} of exact scenes")

    return finding


def proposition_1(_: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        radar, ranks = Radar.named("C-Cube"), []
        for scene in spread_scenes(radar, 14):
            tensor = exact_observation(radar, scene).coarray_with(ccing(setting).lags).tensor
            ranks.append(np.linalg.matrix_rank(tensor.reshape(2 * tensor.shape[1], -1), rtol=1e-10))
        return decided(
            set(ranks) == {14}, f"14 targets on C-Cube give rank {min(ranks)} to {max(ranks)}"
        )

    return judged(
        "Under C1 to C5 the singular vectors are the manifolds times invertible matrices",
        "Proposition 1",
        finding,
        "They are exactly when the stacked matrix has rank Q. Tested on distinct targets, to which "
        "Section IV confines itself.",
    )


def theorem_3(_: Experiments) -> Claim:
    return judged(
        "Under C1 to C5, C-Cube recovers its targets perfectly, here up to 14",
        "Theorem 3; Section VI",
        _guarantee({"C-Cube": 14}),
    )


def corollary_4(_: Experiments) -> Claim:
    return judged(
        "U-Cube recovers Q targets with more than Q sensors and pulses",
        "Corollary 4",
        _guarantee({"U-Cube": 5}),
    )


def corollary_7(_: Experiments) -> Claim:
    counts = dict.fromkeys(("UUC", "UCU", "UCC", "CUU", "CCU", "CUC"), 5)
    return judged(
        "The six mixed FDAs recover their targets under their conditions",
        "Corollary 7",
        _guarantee(counts),
    )


def corollary_8(_: Experiments) -> Claim:
    counts = {"U-U": 5, "U-C": 5, "C-U": 5, "C-C": 14}
    return judged(
        "The four radars without offsets recover their targets under their conditions",
        "Corollary 8",
        _guarantee(counts),
    )


CLAIMS = (
    hit_rate, three_targets, seven_targets, u_cube_limit, one_shared_parameter,
    two_shared_parameters, proposition_1, theorem_3, corollary_4, corollary_7, corollary_8,
)  # fmt: skip
