"""The report of one study, drawn from its stored results."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy.io import savemat

from ..comparisons import Results
from ..comparisons.storage.folders import RESOLVED_STUDY
from ..models import InputError
from ..models.inputs.writing import replacing, write_text
from ..models.radar import PARAMETERS, UNITS
from .drawing.curves import RMSE
from .drawing.page import Section, write_page
from .drawing.tables import Table, to_csv
from .sections.answer import answer_section
from .sections.study_charts import axis_label, chart_sets, tradeoff_chart

_HEADINGS = {
    "worst_gap": "Worst gap",
    "total_seconds": "Time (ms)",
    "gospa": "GOSPA",
    **{measure.column: measure.label for measure in RMSE.values()},
    **{
        name: name.replace("_", " ").capitalize()
        for name in ("radar", "estimator", "hit_rate", "missed", "false", "failures", "skips")
    },
}


def overview_table(results: Results) -> Table:
    frame = results.overview()
    frame = frame.assign(total_seconds=1e3 * frame["total_seconds"])
    frame = frame.rename(columns=lambda name: _HEADINGS.get(name) or axis_label(name))
    caption = f"{results.title}: every radar, estimator and sweep point."
    return Table("results", caption, frame, folded=len(frame) > 24)


def problems(results: Results) -> pd.DataFrame:
    """For each radar and estimator, how many fits failed, were skipped or warned, and the first."""
    trials = results.trials
    kinds = trials["status"].where(trials["status"] != "ok", "warned")
    texts = trials["message"].where(trials["status"] != "ok", trials["warning"])
    marked = trials[["radar", "estimator"]].assign(kind=kinds, text=texts)[texts != ""]
    groups = marked.groupby(["kind", "radar", "estimator"], sort=False)["text"]
    return groups.agg(fits="size", text="first").reset_index().sort_values("kind", kind="stable")


def problem_section(found: pd.DataFrame) -> Section:
    heading = "Failures, skips and warnings"
    if found.empty:
        return Section(heading, ["No fit failed, was skipped or gave a warning."])
    frame = found.assign(text=found["text"].map(lambda text: text.rpartition("\n")[2]))
    frame = frame.rename(columns={"kind": "outcome", "text": "first message"}).rename(
        columns=str.capitalize
    )
    failed = found[found["kind"] == "failed"].drop_duplicates("estimator")
    return Section(
        heading,
        tables=[
            Table("problems", "Fits that did not simply succeed.", frame, folded=len(frame) > 24)
        ],
        listings=[(f"First failure of {row.estimator}", row.text) for row in failed.itertuples()],
    )


def hardware_facts(rows: pd.DataFrame) -> dict[str, str]:
    machines = rows[["cpu", "threads"]].dropna().drop_duplicates().itertuples(index=False)
    return {
        "Hardware": "; ".join(
            f"{cpu}, {threads:g} BLAS thread per fit" for cpu, threads in machines
        ),
        "Versions": "; ".join(rows["versions"].dropna().unique()),
    }


def setting_facts(results: Results) -> dict[str, str]:
    study = results.study
    limits = zip(PARAMETERS, results.tolerances, strict=True)
    return {
        "Hit tolerances": ", ".join(
            f"{name} {limit:g} {UNITS[name]}" for name, limit in limits
        ).replace(" °", "°"),
        "Trials": f"{study['trials']} at each point",
        "Seed": str(study["seed"]),
        "Target count": "detected, with the noise power"
        if study["detect_targets"]
        else "given, with the noise power",
        "Bound": "stochastic Cramér-Rao bound of the ideal radar, with powers and noise known",
    } | hardware_facts(results.trials)


def _method_section(results: Results) -> Section:
    study_file = (
        shlex.quote((results.folder / RESOLVED_STUDY).as_posix())
        if results.folder
        else "study.toml"
    )
    command = f"copulse compare {study_file} --out rerun"
    if not results.fits_in_a_file:
        command = "# Some estimators are live Python objects: run the script or notebook again."
    return Section(
        "How this was measured",
        facts=setting_facts(results),
        listings=[
            ("The command that reproduces it", command),
            ("The resolved study", tomli_w.dumps(results.study)),
        ],
    )


def save_curves(path: Path, summary: pd.DataFrame) -> None:
    """A struct array `curves`: one for each radar and estimator, a vector for each column."""
    numbers = [name for name in summary.select_dtypes(["number", "bool"]) if name.isascii()]
    groups = summary.groupby(["radar", "estimator"], sort=False)
    curves = np.empty(
        len(groups), [(name[:63], object) for name in ["radar", "estimator", *numbers]]
    )
    for place, (names, rows) in enumerate(groups):
        curves[place] = (*names, *rows[numbers].to_numpy(float).T)
    with replacing(path) as scratch, scratch.open("wb") as file:
        savemat(file, {"curves": curves}, long_field_names=True)


def save_summary(results: Results, folder: Path) -> None:
    write_text(folder / "summary.csv", to_csv(results.summary))
    save_curves(folder / "curves.mat", results.summary)


def write_report(results: Results, folder: str | Path | None = None) -> Path:
    """Write report.html, summary.csv, curves.mat, figures/ and tables/; return the page's path.

    `folder` defaults to the one that the results are stored in.
    """
    if (folder := folder or results.folder) is None:
        raise InputError("these results are not stored; give write_report a folder.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    save_summary(results, Path(folder))
    sections = [answer_section(results)]
    sections += [
        Section(heading, [note] * bool(note), charts=charts)
        for heading, charts, note in chart_sets(results)
        if charts
    ]
    if tradeoff := tradeoff_chart(results):
        sections.append(Section("Accuracy against runtime", charts=[tradeoff]))
    everything = (
        "summary.csv adds the bounds, the confidence limits and the paper's form of the RMSE."
    )
    sections += [
        Section("Numbers", [everything], [overview_table(results)]),
        problem_section(problems(results)),
        _method_section(results),
    ]
    return write_page(Path(folder), results.title, sections)
