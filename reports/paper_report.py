"""The report of `copulse paper`: the audit first, then each experiment in both settings."""

import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..comparisons.audit.claims import SETTINGS
from ..comparisons.audit.experiments import audit
from ..comparisons.audit.simulated_claims import FDA_RADARS, RECOVERY_SHARE, Experiments
from ..comparisons.audit.tables import (
    FIGURE_RADAR,
    leakage_table,
    offset_occupancies,
    requirements_table,
)
from ..models.inputs.writing import write_text
from ..models.radar import NAMED_RADARS
from .design_report import lag_chart
from .drawing.canvas import Chart, curve_styles
from .drawing.curves import HIT_RATE, RMSE, Measure, curve_figure, plottable
from .drawing.page import Section, write_page
from .drawing.tables import Table, to_csv
from .sections.detection_charts import detection_charts
from .sections.study_charts import axis_label
from .study_report import problem_section, problems, save_summary, setting_facts

_READING = [
    "As published is literal CCing on the paper's lags, where a uniform axis keeps only its "
    "physical positions. Like for like is CCing's default basis, and every radar uses its whole "
    "contiguous coarray. A claim holds if it does like for like, holds only as published if it "
    "is upheld in the first setting and refuted in the second, and does not hold if both refute "
    "it. Otherwise it is undecided. Brackets are 95% confidence intervals over trials.",
    "Where the paper is silent we assumed: scenes drawn uniformly from its stated region (with θ "
    "from 10° to 80° when comparing estimators); the hit "
    "tolerances below; 15% as a relative gain; powers that fall in equal decibel steps; and the "
    "fewest offsets that reach each span. A radar recovers Q targets if it puts every one within "
    f"half a Rayleigh cell in at least {RECOVERY_SHARE:.0%} of scenes. RMSE ratios use the paper's "
    "mean of per-trial roots, as a geometric mean over parameters and sweep points. Our joint "
    "ESPRIT and SR-PARAFAC are adaptations to the coarray tensor of methods that the paper only "
    "cites, so they are not the authors' baselines.",
]
_FIT_TIME = Measure("fit_milliseconds", "Time per fit, less the coarray (ms)")
_TOTAL_TIME = Measure("milliseconds", "Time per fit with the coarray (ms)")
_THREE = ["U-Cube", "C-Cube", "U-Cube wide"]


def _charts(
    name: str, subject: str, rows: pd.DataFrame, x: str, by: str, measures: Iterable[Measure]
) -> list[Chart]:
    """Each measure with a panel for each setting."""
    rows = plottable(rows).assign(fit_milliseconds=1e3 * rows["fit_seconds"])
    settings = [(s.capitalize(), rows[rows["estimator"].str.endswith(s)]) for s in SETTINGS]
    short = rows["estimator"].str.replace(f" ({'|'.join(SETTINGS)})$", "", regex=True)
    groups = [(title, part.assign(estimator=short)) for title, part in settings]
    fixed = FDA_RADARS if by == "radar" else []
    styles = curve_styles(list(groups[0][1][by].unique()), fixed)
    label = "Sensors per arm and pulses" if x == "size" else axis_label(x)
    return [
        Chart(
            f"{name}_{measure.column}",
            f"{measure.label}: {subject}."
            + " Each dashed bound has its curve's colour."
            * bool(measure.bound and by != "estimator"),
            curve_figure(groups, x, label, measure, styles, by=by, wide=len(styles) > 4),
        )
        for measure in measures
        if rows[measure.column].notna().any()
    ]


def _experiment_sections(experiments: Experiments) -> list[Section]:
    snr, powers, size = (experiments[name].summary for name in ("snr", "powers", "size"))
    plain = [name for name in NAMED_RADARS if name not in FDA_RADARS]
    powers = powers.assign(spread=powers["power_spread"].map("s.d. {:g}".format))
    size = size.assign(
        size=size["radar"].map(lambda name: len(experiments["size"].radars[name].pulses))
    )
    planes = [
        replace(
            chart, name=chart.name.replace("detections", name), caption=f"{chart.caption}{remark}"
        )
        for name, remark in (("detections", ""), ("shared", " Two share range and velocity."))
        for chart in detection_charts(experiments[name])
    ]
    equal = (
        "U-Cube has as many sensors, offsets and pulses as C-Cube. U-Cube wide has its apertures, "
        "with 10 sensors per arm, 19 offsets and 10 pulses. A curve ends at the radar's capacity."
    )
    rmse = RMSE.values()
    return [
        Section(
            "U-Cube against C-Cube",
            [equal],
            charts=_charts(
                "count",
                "random scenes at 10 dB",
                experiments["hit-rate"].summary,
                "n_targets",
                "radar",
                [HIT_RATE],
            )
            + _charts(
                "aperture",
                "equal elements and equal aperture",
                snr[snr["radar"].isin(_THREE)],
                "snr_db",
                "radar",
                rmse,
            ),
        ),
        Section(
            "The eight FDAs",
            charts=_charts(
                "fda", "two targets", snr[snr["radar"].isin(FDA_RADARS)], "snr_db", "radar", rmse
            ),
        ),
        Section(
            "Without offsets",
            charts=_charts(
                "plain", "two targets", snr[snr["radar"].isin(plain)], "snr_db", "radar", rmse
            ),
        ),
        Section(
            "Unequal powers",
            charts=_charts(
                "powers", "five targets on co-prime (3, 5)", powers, "snr_db", "spread", rmse
            )
            + _charts(
                "spread",
                "against the powers' standard deviation",
                powers[powers["snr_db"] % 15 == 0].assign(
                    level=powers["snr_db"].map("{:g} dB".format)
                ),
                "power_spread",
                "level",
                rmse,
            ),
        ),
        Section(
            "Three estimators",
            charts=_charts(
                "size",
                "three random targets on U-Cube at 20 dB",
                size,
                "size",
                "estimator",
                [*rmse, _FIT_TIME, _TOTAL_TIME],
            ),
        ),
        Section(
            "Detections",
            [
                "Each is the first trial, not a chosen one. U-Cube as published has no figure for "
                "7 targets, which pass its capacity of 5."
            ],
            charts=planes,
        ),
    ]


def _design_section() -> Section:
    occupancy = offset_occupancies()
    figure = curve_figure(
        [("", occupancy)],
        "span",
        "Largest offset (Δf)",
        Measure("occupancy", "Occupancy (B/Δf)"),
        curve_styles(list(occupancy["offsets"].unique())),
        by="offsets",
    )
    return Section(
        "Tables and coarrays",
        tables=[
            Table(
                "table_1",
                "Table I for 14 targets, beside the smallest radars that meet its conditions.",
                requirements_table(14),
            ),
            Table(
                "table_2",
                "Table II: coupling leakage of the whole L, with the origin counted once.",
                leakage_table(),
            ),
        ],
        charts=[
            Chart(
                "occupancy",
                "Spectrum occupancy of the fewest offsets that reach each span, not counting the "
                "zero offset.",
                figure,
            ),
            lag_chart(FIGURE_RADAR, "coarray"),
        ],
    )


def write_paper_report(experiments: Experiments, folder: str | Path) -> pd.DataFrame:
    """Write report.html and claims.csv, and each experiment's summary.csv; return the claims."""
    folder, claims, first = Path(folder), audit(experiments), experiments["snr"]
    for name, results in experiments.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        save_summary(results, folder / name)
    write_text(folder / "claims.csv", to_csv(claims))

    tally = ", ".join(
        f"{count} × {name}" for name, count in claims["verdict"].value_counts().items()
    )
    shown = claims[["claim", "verdict", "paper", "measured"]].rename(columns=str.capitalize)
    found = pd.concat([problems(results) for results in experiments.values()])
    found = (
        found.groupby(["kind", "radar", "estimator"])
        .agg({"fits": "sum", "text": "first"})
        .reset_index()
    )
    commands = (
        f"copulse paper --out rerun --trials {first.study['trials']} --seed {first.study['seed']}\n"
        f"copulse report {shlex.quote((folder / 'snr').as_posix())}  # one experiment's own report"
    )
    sections = [
        Section(
            "The audit",
            answers=[(f"{len(claims)} claims:", f"{tally}.")],
            cautions=list(
                dict.fromkeys(note for results in experiments.values() for note in results.notes)
            ),
            tables=[
                Table(
                    "claims",
                    "Lv, Mishra and Chen, “Co-Pulsing FDA Radar”, against our measurements.",
                    shown,
                )
            ],
        ),
        Section("How to read it", _READING),
        *_experiment_sections(experiments),
        _design_section(),
        problem_section(found),
        Section(
            "How this was measured",
            facts=setting_facts(first),
            listings=[("The commands", commands)],
        ),
    ]
    write_page(folder, "Co-Pulsing FDA Radar, reproduced", sections)
    return claims
