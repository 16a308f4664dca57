"""The report of `copulse profile`."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..comparisons import Profile
from ..comparisons.analysis.statistics import Interval
from ..comparisons.storage.folders import claimed, write_manifest
from ..estimators.listing import TITLES, Naming, departures
from ..models.system.writing import write_text
from .drawing.canvas import Chart, styled
from .drawing.curves import Curves
from .drawing.measure import Measure
from .drawing.page import write_page
from .drawing.pens import curve_styles
from .drawing.scales import log_scale
from .drawing.section import Section
from .drawing.tables import Table, show, to_csv
from .sections.measures import RUNTIME
from .sections.method import hardware_facts

_AXES = {"size": "Sensors per arm and pulses", "targets": "Targets", "snapshots": "Snapshots"}


def _columns(timings: pd.DataFrame, *names: str) -> np.ndarray:
    """NaN for any that a `Profile` made by an earlier release lacks."""
    return timings.reindex(columns=list(names)).to_numpy(float)


def _namings(profile: Profile) -> dict[str, Naming]:
    """By label. A `Profile` that a program made itself has only its labels."""
    plain = {label: Naming("", "", label, label) for label in profile.timings["estimator"]}
    return plain | dict(profile.namings)


def _named(frame: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """With the names that tables give the estimators."""
    names = {label: naming.in_tables for label, naming in _namings(profile).items()}
    return frame.replace({"estimator": names})


def profile_tables(profile: Profile) -> list[Table]:
    timings = _named(profile.timings, profile)
    axis = profile.against
    names = timings[["estimator", axis]].rename(columns=str.capitalize)
    limits = _columns(timings, "median_seconds_low", "median_seconds_high")
    ratios = _columns(timings, "ratio", "ratio_low", "ratio_high")
    times = names.assign(
        **{
            "Median (ms)": 1e3 * timings["median_seconds"],
            "95% limits (ms)": [
                f"{show(1e3 * low)} to {show(1e3 * high)}" if high < np.inf else "–"
                for low, high in limits
            ],
            "Time / fastest's": [
                Interval(*ratio).as_ratio().replace("trials", "repeats") for ratio in ratios
            ],
            "Spread (ms)": 1e3 * (timings["high_seconds"] - timings["low_seconds"]),
            "Peak memory (MiB)": timings["peak_bytes"] / 2**20,
        }
    )
    if timings.get("prepare_seconds", pd.Series()).any():
        times["Preparation, once (s)"] = timings["prepare_seconds"]
    if set(timings.get("language", pd.Series()).dropna()) - {"Python"}:
        times["Language"] = timings["language"]
    if timings["note"].any():
        times["Note"] = timings["note"]
    stages = 1e3 * timings.filter(regex="^stage_").rename(
        columns=lambda name: name.removeprefix("stage_")
    )
    stages = stages[sorted(stages, key=lambda name: name == "other")]
    exponents = [
        f"{Interval(*row[1:]):.2f}".replace("trials", "values") for row in profile.growth.to_numpy()
    ]
    growth = pd.DataFrame(
        {"Estimator": _named(profile.growth, profile)["estimator"], "Exponent": exponents}
    )
    hottest = _named(profile.hottest, profile).rename(
        columns=lambda name: name.replace("_", " ").capitalize()
    )
    tables = [
        Table(
            "timings",
            "Time per fit, with the coarray if used. Limits and brackets are 95% confidence "
            "intervals, and ratios are taken fit by fit. The spread is the interquartile range; "
            "memory is beyond the cube.",
            times,
        ),
        Table("stages", "Median time in each stage (ms).", names.join(stages)),
        Table(
            "growth", f"The fitted k in time ~ {axis}^k, with its 95% confidence interval.", growth
        ),
        Table(
            "hottest",
            f"The hottest functions at the largest {axis} that ran, as shares of the fit.",
            hottest,
        ),
    ]
    return [table for table in tables if len(table.frame)]


@styled()
def _charts(profile: Profile) -> list[Chart]:
    rows = profile.timings
    low, high = 1e3 * _columns(rows, "median_seconds_low", "median_seconds_high").T
    rows = rows.assign(
        milliseconds=1e3 * rows["median_seconds"],
        milliseconds_low=low,
        milliseconds_high=high,
        memory=rows["peak_bytes"] / 2**20,
    )
    pens = curve_styles(list(rows["estimator"].unique()), list(TITLES))
    pens = {label: pen | {"label": _namings(profile)[label].title} for label, pen in pens.items()}
    curves, values = (
        Curves(profile.against, _AXES[profile.against], pens),
        rows[profile.against].unique(),
    )
    captions = {
        RUNTIME: ("runtime", "Median time per fit, with 95% confidence limits."),
        Measure("memory", "Peak memory (MiB)"): ("memory", "Peak memory allocated during a fit."),
    }
    charts = []
    for measure, (name, caption) in captions.items():
        figure = curves.figure([("", rows)], [measure])
        if len(values) > 1:
            log_scale(figure.axes[0], "x")
            figure.axes[0].set_xticks(values)
        charts.append(Chart(name, caption, figure))
    return charts


def write_profile_report(profile: Profile, folder: str | Path) -> Path:
    """Write report.html and profile.csv, with figures/ and tables/; return the page's path.

    Parameters
    ----------
    profile
        From `profile_estimators`.
    folder
        Where to write.
    """
    folder, ran = Path(folder), profile.timings["median_seconds"].notna().any()
    facts = {"Setting": profile.setting} | (hardware_facts(profile.timings) if ran else {})
    namings = _namings(profile)
    variants = [namings[label].variant for label in profile.timings["estimator"]]
    timed = profile.timings.dropna(subset="median_seconds")["estimator"]
    sections = [
        Section(
            "Runtime and memory",
            departures([namings[label] for label in timed]),
            cautions=list(profile.notes),
            facts=facts,
            charts=_charts(profile) if ran else [],
        ),
        Section("Measurements", tables=profile_tables(profile)),
    ]
    with claimed(folder, "profile"):
        write_manifest(folder, "profile")
        write_text(folder / "profile.csv", to_csv(profile.timings.assign(variant=variants)))
        return write_page(folder, f"Profile against {profile.against}", sections)
