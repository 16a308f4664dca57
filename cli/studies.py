"""The commands that run studies and report on them."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .terminal import print_table, progress_bars

Trials = Annotated[int | None, Option(min=1, help="Trials at each point, in place of the study's.")]
Seed = Annotated[int | None, Option(min=0, help="The seed, in place of the study's.")]
Jobs = Annotated[int | None, Option(help="Worker processes.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


def _given(**options: int | None) -> dict[str, int]:
    return {name: value for name, value in options.items() if value is not None}


def compare(
    study: Annotated[str, Argument(help="A TOML file, or a name from `copulse list`.")] = "default",
    out: Annotated[Path | None, Option(help="Result folder.  [default: results/STUDY]")] = None,
    trials: Trials = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fresh: Annotated[bool, Option("--fresh", help="Make all the fits again.")] = False,
) -> None:
    """Run a study and write its report.

    Run it again to carry on after a stop, or after adding estimators, radars, sweep points or
    trials: only what is missing or out of date is computed.
    """
    is_new_process = "numpy" not in sys.modules  # and not a program that calls `main`

    from .. import reports
    from ..comparisons import Study, run_study
    from ..comparisons.execution import pool
    from ..comparisons.runner import job_count
    from ..comparisons.storage.folders import REPORT, claimed
    from ..reports.sections.numbers import overview_table
    from ..reports.sections.problems import problems, replay_command
    from ..reports.stamp import is_up_to_date, mark_up_to_date, software_state

    software = software_state()
    environment = dict(os.environ)
    if is_new_process and scheduler is None:
        pool.fork_workers(job_count(jobs))
    loaded = Study.load(study, **_given(trials=trials, seed=seed))
    if environment != dict(os.environ):
        pool.stop_idle()  # users' code set a variable, which may act only when a process starts
    folder = out or Path("results", Path(study).stem)
    with claimed(folder, "study"):
        with progress_bars() as bar:
            results = run_study(
                loaded,
                folder,
                jobs=jobs,
                scheduler=scheduler,
                progress=bar(loaded.title),
                fresh=fresh,
            )
        pool.stop_idle()  # drawing uses several cores only in a process without threads
        if is_up_to_date(folder, software):
            print(f"The report is kept; `copulse report {folder}` draws it again.", file=sys.stderr)
        else:
            reports.write_report(results)
            mark_up_to_date(folder, software)
    print_table(overview_table(results))
    for row in problems(results).query("kind != 'warned'").head(20).itertuples():
        print(f"{row.estimator} on {row.radar}, {row.fits} fits {row.kind}: {row.text}")
    failed = results.trials.query("status == 'failed'")
    if len(failed):
        print(f"To debug the first failure: {replay_command(results, failed.iloc[0])}")
    print(*results.notes, f"Report: {folder / REPORT}", sep="\n")
    if results.trials["status"].eq("failed").all():
        print("Every fit failed; the report has the traceback.")
        raise Exit(1)


def paper(
    out: Annotated[Path, Option(help="Result folder.")] = Path("results/paper"),
    trials: Annotated[
        int | None, Option(min=1, help="Trials at each point.  [default: 200]")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Rerun the paper's experiments and audit its claims.

    It takes about twelve minutes on two cores, and resumes like any study.
    """
    from ..comparisons.audit.experiments import run_paper
    from ..comparisons.execution.pool import stop_idle
    from ..comparisons.storage.folders import claimed
    from ..reports.drawing.tables import Table
    from ..reports.paper_report import write_paper_report

    with claimed(out, "paper"):
        with progress_bars() as bar:
            experiments = run_paper(
                out,
                jobs=jobs,
                scheduler=scheduler,
                progress=bar,
                **_given(trials=trials, seed=seed),
            )
        stop_idle()  # drawing uses several cores only in a process without threads
        claims = write_paper_report(experiments, out)
    print_table(Table("claims", "", claims[["claim", "verdict"]]))
    print(f"Report: {out / 'report.html'}")


def report(
    folder: Annotated[Path, Argument(help="The --out of compare, profile or paper.")],
    more: Annotated[
        list[Path] | None, Argument(help="More result folders to draw with it.", show_default=False)
    ] = None,
    out: Annotated[Path | None, Option(help="Write the report here instead.")] = None,
    style: Annotated[
        Path | None, Option(help="A TOML file that chooses the figures, their look and a table.")
    ] = None,
) -> None:
    """Redraw a report from its stored results, or draw several folders together."""
    from ..reports.redraw import redraw

    print(f"Report: {redraw([folder, *(more or ())], out, style)}")


def list_names() -> None:
    """Show the radars, families, estimators, studies and profiles."""
    import pandas as pd

    from ..comparisons.profiling import BUILT_IN_PROFILES
    from ..comparisons.study import built_in_studies
    from ..estimators.listing import FIRST_CHOICES
    from ..estimators.plugins.registry import describe_estimators
    from ..models import Radar, families
    from ..models.inputs.text_files import read_toml
    from ..models.radar import NAMED_RADARS
    from ..models.radar_keys import POSITION_KEYS
    from ..reports.drawing.tables import Table

    radars = [Radar.named(name) for name in NAMED_RADARS]
    axes = {
        key.capitalize(): [" ".join(map(str, getattr(radar, key))) for radar in radars]
        for key in POSITION_KEYS
    }
    studies = [(name, read_toml(path)["title"]) for name, path in built_in_studies().items()]
    profiles = [
        (name, " ".join(own["estimators"]), " ".join(own["radars"]))
        for name, own in BUILT_IN_PROFILES.items()
    ]
    frames = [
        pd.DataFrame({"Radar": list(NAMED_RADARS)} | axes),
        pd.DataFrame({"Position family": list(map(families.usage, families.FAMILIES))}),
        *(
            pd.DataFrame(rows, columns=[family, "Choose it for", "Parameters"])
            for family, rows in describe_estimators().items()
        ),
        pd.DataFrame(studies, columns=["Study", "Title"]),
        pd.DataFrame(profiles, columns=["Profile", "Estimators", "Radars"]),
        pd.DataFrame(FIRST_CHOICES.items(), columns=["Start with", "For"]),
    ]
    for frame in frames:
        print_table(Table("", "", frame))
    print("Every built-in estimator also takes robust = true, for noise with heavy tails.")
    print("`copulse init --study NAME` copies a study for you to edit.")
