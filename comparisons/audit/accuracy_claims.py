"""The claims about RMSE."""

import numpy as np

from ...models.radar import PARAMETERS
from ..analysis.statistics import Interval
from .claims import Claim, Finding, above, judged
from .evidence import FDA_RADARS, Experiments, paper_ratio, select


def _against_c_cube(experiments: Experiments, setting: str, radar: str) -> Interval:
    rival, own = (
        select(experiments, "snr", f"CCing {setting}", radar=r) for r in (radar, "C-Cube")
    )
    return paper_ratio(rival, own, ["snr_db"])


def _top_over_bottom(
    experiments: Experiments, name: str, setting: str, axis: str, over: str, **values: object
) -> Interval:
    """The RMSE at the top of `axis` over that at its bottom."""
    rows = select(experiments, name, f"CCing {setting}", **values)
    top, bottom = (rows[rows[axis] == end] for end in (rows[axis].max(), rows[axis].min()))
    return paper_ratio(top, bottom, [over])


def best_of_eight(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratios = {r: _against_c_cube(experiments, setting, r) for r in FDA_RADARS if r != "C-Cube"}
        rival = min(ratios, key=lambda radar: ratios[radar].value)
        rows = experiments["snr"].summary.query(f"estimator == 'CCing {setting}'")
        errors = rows.set_index(["radar", "snr_db"])[[f"paper_rmse_{name}" for name in PARAMETERS]]
        lowest = errors.unstack().loc[FDA_RADARS].idxmin() == "C-Cube"
        return Finding(
            min(ratio.side_of(1) for ratio in ratios.values()),
            f"the best rival, {rival}, has {ratios[rival]:.3g} times its RMSE overall; C-Cube is "
            f"lowest at {lowest.sum()} of {len(lowest)} points",
        )

    return judged(
        "C-Cube outperforms all seven other FDAs",
        "Fig. 10",
        finding,
        "Read most kindly: over the four parameters and all SNRs together, not at every point.",
    )


def larger_coarray(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        wide = _against_c_cube(experiments, setting, "U-Cube wide")
        wording = f"U-Cube has {{}} times its RMSE, and at equal aperture {wide:.3g} times"
        return above(_against_c_cube(experiments, setting, "U-Cube"), wording)

    return judged(
        "C-Cube is more accurate than U-Cube",
        "Fig. 10",
        finding,
        "The paper compares equal numbers of elements.",
    )


def improves_with_snr(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratios = [
            _top_over_bottom(experiments, "snr", setting, "snr_db", "radar", radar=r)
            for r in FDA_RADARS
        ]
        side = min(-ratio.side_of(1) for ratio in ratios)
        return Finding(
            side, f"from -15 to 15 dB the RMSE falls to {max(ratios):.2g} of itself, or less"
        )

    return judged("Accuracy improves with SNR on all eight FDAs", "Fig. 10", finding)


def _gap(experiments: Experiments, estimator: str) -> float:
    """The geometric mean gap over the four parameters and the SNRs."""
    rows = experiments["holes"].summary.query("estimator == @estimator")
    gaps = rows[[f"gap_{name}" for name in PARAMETERS]]
    return float(np.exp(np.log(gaps).mean(axis=None)))


def _filling(experiments: Experiments, setting: str) -> Interval:
    """The RMSE from the contiguous lags over that with the holes filled."""
    plain, filled = (
        select(experiments, "holes", f"{way} {setting}") for way in ("contiguous", "filled")
    )
    return paper_ratio(plain, filled, ["snr_db"])


def holes_cause_the_gap(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        gain = _filling(experiments, setting)
        before, after = (_gap(experiments, f"{way} {setting}") for way in ("contiguous", "filled"))
        # Half of the gap, on the logarithmic scale on which it is drawn.
        return Finding(
            gain.side_of(before**0.5),
            f"with the holes filled the gap goes from {before:.2f} to {after:.2f}",
        )

    return judged(
        "The gap to the bound arises from using only the contiguous coarray",
        "Section VI; Fig. 10",
        finding,
        "Upheld if filling closes half of the gap in decibels. The filling is ours, not the cited "
        "one, and needs averaged lags, so in both rows on holes the settings differ in basis only.",
        explicable=True,
    )


def filling_helps(experiments: Experiments) -> Claim:
    return judged(
        "Filling the coarray's holes can reduce the gap to the bound",
        "Section VI",
        lambda setting: above(
            _filling(experiments, setting), "without filling the RMSE is {} times as large"
        ),
        explicable=True,
    )


def unequal_powers(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratio = _top_over_bottom(experiments, "powers", setting, "power_spread", "snr_db")
        return above(ratio, "the widest spread has {} times the RMSE of equal powers")

    return judged(
        "A wider spread of target powers degrades accuracy", "Fig. 11", finding, explicable=True
    )


def unequal_powers_at_low_snr(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        levels = experiments["powers"].summary["snr_db"]
        low, high = (
            _top_over_bottom(experiments, "powers", setting, "power_spread", "snr_db", snr_db=level)
            for level in (levels.min(), levels.max())
        )
        side = int(low.low > high.high) - int(low.high < high.low)
        return Finding(
            side,
            f"{low:.3g} times the RMSE at {levels.min():g} dB, "
            f"and {high:.3g} at {levels.max():g} dB",
        )

    return judged(
        "Unequal powers hurt most at low SNR",
        "Fig. 11",
        finding,
        "The paper's text gives neither the powers nor their deviations.",
        explicable=True,
    )


CLAIMS = (
    best_of_eight, larger_coarray, improves_with_snr, holes_cause_the_gap, filling_helps,
    unequal_powers, unequal_powers_at_low_snr,
)  # fmt: skip
