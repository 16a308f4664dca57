"""The claims about RMSE."""

import numpy as np
import pandas as pd

from ...models.columns import PARAMETERS
from ...models.coordinates import UNITS
from ..analysis.statistics import Interval, mean_interval
from .claims import LIKE_FOR_LIKE, SETTINGS, Claim, Finding, NotRun, Support, above, every, judged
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


def _errors_by_snr(experiments: Experiments, setting: str) -> pd.DataFrame:
    """The paper's RMSE of CCing: a row for each radar and SNR, and a column for each parameter."""
    rows = experiments["snr"].summary.query(f"estimator == 'CCing {setting}'")
    errors = rows.set_index(["radar", "snr_db"])[[f"paper_rmse_{name}" for name in PARAMETERS]]
    return errors.set_axis(PARAMETERS, axis=1)


def best_of_eight(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratios = {r: _against_c_cube(experiments, setting, r) for r in FDA_RADARS if r != "C-Cube"}
        rival = min(ratios, key=lambda radar: ratios[radar].value)
        errors = _errors_by_snr(experiments, setting)
        lowest = errors.unstack().loc[FDA_RADARS].idxmin() == "C-Cube"
        return Finding(
            Support.of_side(min(ratio.side_of(1) for ratio in ratios.values())),
            f"the best rival, {rival}, has {ratios[rival]:.3g} times its RMSE overall; C-Cube is "
            f"lowest at {lowest.sum()} of {len(lowest)} points",
        )

    return judged(
        "C-Cube outperforms all seven other FDAs",
        "Fig. 10",
        finding,
        "Over the four parameters and all SNRs together, not at every point.",
    )


def _worst_against_u_cube(experiments: Experiments, setting: str) -> str:
    """Where C-Cube's RMSE is highest against U-Cube's, which a mean over the sweep hides."""
    errors = _errors_by_snr(experiments, setting)
    ratios = (errors.loc["C-Cube"] / errors.loc["U-Cube"]).stack()
    snr_db, name = ratios.idxmax()
    return f"in {name} at {snr_db:g} dB, C-Cube has {ratios.max():.2g} times the RMSE of U-Cube"


def larger_coarray(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        wide = _against_c_cube(experiments, setting, "U-Cube wide")
        wording = (
            f"on average U-Cube has {{}} times its RMSE, and at equal aperture {wide:.3g} times; "
            f"at worst, {_worst_against_u_cube(experiments, setting)}"
        )
        return above(_against_c_cube(experiments, setting, "U-Cube"), wording)

    return judged(
        "C-Cube is more accurate than U-Cube",
        "Fig. 10",
        finding,
        "On average over the four parameters and all SNRs, and not at every point. The paper "
        "compares equal numbers of elements.",
    )


def improves_with_snr(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratios = [
            _top_over_bottom(experiments, "snr", setting, "snr_db", "radar", radar=r)
            for r in FDA_RADARS
        ]
        support = Support.of_side(min(-ratio.side_of(1) for ratio in ratios))
        return Finding(
            support, f"from -15 to 15 dB the RMSE falls to {max(ratios):.2g} of itself, or less"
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
        names = [f"{way} {setting}" for way in ("contiguous", "weights alone", "tensor fit")]
        ccing, _, fitted = (select(experiments, "holes", name) for name in names)
        if fitted.empty:
            raise NotRun("holes")
        before, weighted, after = (_gap(experiments, name) for name in names)
        whole = _gap(experiments, f"tensor fit of all lags {LIKE_FOR_LIKE}")
        # Half of the gap, on the logarithmic scale on which it is drawn.
        return Finding(
            Support.of_side(-paper_ratio(ccing, fitted, ["snr_db"]).side_of(before**0.5)),
            f"on the same contiguous lags, CCing's gap of {before:.2f} falls to {weighted:.2f} "
            f"with weights, and to {after:.2f} with cross terms too; all other lags bring it to "
            f"{whole:.2f}",
        )

    return judged(
        "The gap to the bound arises from using only the contiguous coarray",
        "Section VI; Fig. 10",
        finding,
        "Upheld if tensor-fit, on those lags alone, leaves half of CCing's gap in decibels. CCing "
        "weights all lags alike, and ignores the terms between targets. Its lags are averaged "
        "here, which is kind to the claim: the paper's single pairs would widen its gap.",
    )


def filling_helps(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        # Our filling can show that some filling helps, but not that the cited one does.
        helps = any(_filling(experiments, each).side_of(1) > 0 for each in SETTINGS)
        own = above(_filling(experiments, setting), "without filling the RMSE is {} times as large")
        return own._replace(support=Support.DEPENDS) if helps else own

    return judged(
        "Filling the coarray's holes can reduce the gap to the bound",
        "Section VI",
        finding,
        "The filling is ours, not the cited one, and needs averaged lags in both settings. So the "
        "two differ in CCing's basis.",
        explicable=True,
    )


def unequal_powers(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        ratio = _top_over_bottom(experiments, "powers", setting, "power_spread", "snr_db")
        return above(ratio, "the widest spread has {} times the RMSE of equal powers")

    return judged(
        "A wider spread of target powers degrades accuracy", "Fig. 11", finding, explicable=True
    )


def _added_error(rows: pd.DataFrame, snr_db: float, name: str) -> np.ndarray:
    """In each trial, the RMSE with the widest spread of powers less that with equal ones."""
    at_level = rows[rows["snr_db"] == snr_db]
    errors = np.sqrt(at_level.pivot(index="trial", columns="power_spread", values=f"mse_{name}"))
    return (errors.iloc[:, -1] - errors.iloc[:, 0]).to_numpy()


def unequal_powers_at_low_snr(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        rows = select(experiments, "powers", f"CCing {setting}")
        # Where equal powers already fail, there is nothing left for unequal ones to spoil.
        works = rows[rows["power_spread"] == 0].groupby("snr_db")["resolved"].mean() > 0.5
        high = works.index[-1]
        low = min(works.index[works], default=high)
        findings = {}
        for name in PARAMETERS:
            at_low, at_high = (_added_error(rows, level, name) for level in (low, high))
            findings[name] = Finding(
                Support.of_side(mean_interval(at_low - at_high).side_of(0)),
                f"{mean_interval(at_low):.3g} against {mean_interval(at_high):.3g} {UNITS[name]}",
            )
        support, listed = every(findings)
        return Finding(support, f"the error added at {low:g} dB and at {high:g} dB: {listed}")

    return judged(
        "Unequal powers hurt most at low SNR",
        "Fig. 11",
        finding,
        "Read as added error, which is kinder than a ratio. The low SNR is the lowest at which "
        "most targets of equal power are found. The paper's text gives neither the powers nor "
        "their deviations.",
        explicable=True,
    )


CLAIMS = (
    best_of_eight, larger_coarray, improves_with_snr, holes_cause_the_gap, filling_helps,
    unequal_powers, unequal_powers_at_low_snr,
)  # fmt: skip
