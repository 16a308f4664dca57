"""Running a study into a folder, computing only what the folder lacks."""

import itertools
import sys
import sysconfig
import tempfile
import threading
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import joblib
import tomli_w

from ..estimators.plugins.installed import is_installed
from ..estimators.plugins.matlab.interpreter import interpreter_bytes
from ..models import CopulseWarning, InputError, Radar
from ..models.inputs.errors import check_count, format_bytes
from ..models.inputs.sizes import SAMPLE_BYTES, check_cube_size
from ..models.system.writing import replacing, seen_from, write_text
from .config.sweeps import essence, points_of
from .data.plan import Cell, Missing
from .execution.executor import Run
from .execution.memory import memory_limit
from .outstanding import missing_fits, stored_rows, watching_files
from .rechecking import Findings, recheck
from .results import Results, load_results
from .storage.folders import RESOLVED_STUDY, claimed, write_manifest
from .storage.reading import upgraded
from .storage.store import Store
from .study import Study
from .trial import Progress, Row

_WORKER_BYTES, _CUBES_PER_WORKER = 250 * 2**20, 6
_CUBES_PER_INTERPRETER = 3
_ROW_BYTES, _TARGET_BYTES = 2500, 250


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    fresh: bool = False,
) -> Results:
    """Run a study's trials, and return its `Results`.

    Parameters
    ----------
    study
        A `Study`, a built-in study's name, or a TOML file.
    out
        The result folder. Rows are stored in it as they arrive, and a later call computes only
        what is missing, failed or out of date. Without it, nothing is kept. `write_report` adds
        the report.
    jobs
        The number of worker processes; None or -1 for every core. It changes no estimate.
    scheduler
        The address of a Dask scheduler to use instead, such as "tcp://127.0.0.1:8786".
    progress
        Called as `progress(done, total)`, with the count of fits that this call has to make.
    fresh
        True to make all the fits again, whatever `out` holds.

    Examples
    --------
    >>> from copulse.comparisons import Study, run_study
    >>> study = Study(radars=["C-Cube"], estimators=["ccing"], targets=1, snr_db=[0, 10], trials=3)
    >>> results = run_study(study, jobs=1)
    >>> results.summary[["estimator", "snr_db", "hit_rate"]]
      estimator  snr_db  hit_rate
    0     ccing     0.0       1.0
    1     ccing    10.0       1.0
    """
    study = study.up_to_date() if isinstance(study, Study) else Study.load(study)
    if out is None:
        with tempfile.TemporaryDirectory() as scratch:
            results = run_study(study, scratch, jobs=jobs, scheduler=scheduler, progress=progress)
        results.folder = None
        return results

    jobs = joblib.cpu_count() if jobs in (None, -1) else check_count("jobs", jobs)
    _check_memory(study, 0 if scheduler else jobs)
    folder, cells = Path(out), study.cells()
    with claimed(folder, "study") as stored:
        manifest = _manifest(study, cells, folder)
        if stored:
            _check_same_study(upgraded(stored), manifest, folder)
        store = Store(folder, watching_files(study, cells))
        run = Run(study, jobs, scheduler)
        rows = stored_rows(store)
        findings = Findings({e.key for e in study.entrants}) if fresh else recheck(run, cells, rows)
        for message in findings.messages + findings.cautions:
            warnings.warn(message, CopulseWarning, stacklevel=2)
        outdated = {
            study.plan.stored_cell(cell.key)
            for cell in cells
            if cell.entrant.key in findings.outdated
        }
        missing = missing_fits(study, cells, rows[~rows["cell"].isin(outdated)])
        study.plan.check_ready(missing)
        store.set_aside(outdated)
        write_manifest(folder, "study", **manifest, notes=findings.cautions)
        write_text(folder / RESOLVED_STUDY, _heading(study) + tomli_w.dumps(manifest["study"]))
        _compute(run, missing, store, progress)
        store.compact()
        results = load_results(folder)
        with replacing(folder / "trials.parquet") as scratch_file:
            results.trials.to_parquet(scratch_file, index=False)
    return results


def _heading(study: Study) -> str:
    return "" if study.fits_in_a_file else "# This file cannot be run: see python_only below.\n"


def _check_memory(study: Study, workers: int) -> None:
    radar, snapshots = study.plan.largest_cube()
    check_cube_size(f"one observation of {radar.name}", snapshots * radar.channels)
    cube_bytes = SAMPLE_BYTES * snapshots * radar.channels
    per_worker = _WORKER_BYTES + _CUBES_PER_WORKER * cube_bytes
    jobs = f"each of {workers} jobs"
    if workers and any(entrant.in_matlab for entrant in study.entrants):
        per_worker += interpreter_bytes() + _CUBES_PER_INTERPRETER * cube_bytes
        jobs += ", with its MATLAB or Octave"
    rows = (
        len(study.radars)
        * len(study.entrants)
        * sum(
            (_ROW_BYTES + _TARGET_BYTES * point["n_targets"]) * len(study.plan.trials_at(point))
            for point in study.points
        )
    )
    memory, holder = memory_limit()
    if (needed := rows + workers * per_worker) > memory:
        raise InputError(
            f"the study needs about {format_bytes(needed)} of memory ({format_bytes(rows)} for "
            f"its rows and {format_bytes(per_worker)} for {jobs}), and this "
            f"{holder} has {format_bytes(memory)}; use fewer trials, snapshots or --jobs."
        )


def _manifest(study: Study, cells: list[Cell], folder: Path) -> dict[str, Any]:
    """All that reading the folder needs, so that it opens without the estimators' code."""
    geometries = {(cell.radar.name, cell.radar.key): cell.radar for cell in cells}
    places = {identity: place for place, identity in enumerate(geometries)}
    return {
        "study": study.to_table(folder),
        "scenario": study.scenario_table(),
        "geometries": [radar.to_dict() for radar in geometries.values()],
        "fits_in_a_file": study.fits_in_a_file,
        "grids": study.grids,
        "source": study.plan.source_table(),
        "estimators": {
            e.label: {"family": e.family, "swept": e.swept, "variant": e.variant}
            for e in study.entrants
        },
        "entries": study._entry_places(),
        "import_path": _import_path(study, folder),
        "cells": [
            {"cell": cell.key, "radar": cell.radar.name, "estimator": cell.entrant.label}
            | {"geometry": places[cell.radar.name, cell.radar.key]}
            | study.plan.cell_table(cell)
            | cell.point
            for cell in cells
        ],
    }


def _import_path(study: Study, folder: Path) -> list[str]:
    """The user's folders on `sys.path`, such as a script's, which a replay would lack."""
    if study.plan.code is None and all(entrant.built_in for entrant in study.entrants):
        return []
    places = [Path(entry).absolute() for entry in sys.path if Path(entry).is_dir()]
    of_copulse = (Path(sysconfig.get_path("scripts")), Path(__file__).parents[2])
    own = [place for place in places if not is_installed(str(place)) and place not in of_copulse]
    return [seen_from(folder, place) for place in own]


def _check_same_study(old: dict[str, Any], new: dict[str, Any], folder: Path) -> None:
    """A study may grow and change its estimators. Anything else would replace another's report."""

    def radars(manifest: dict[str, Any]) -> set[Radar]:
        return set(map(Radar.restore, manifest["geometries"]))

    def points(manifest: dict[str, Any]) -> set[Any]:
        return {frozenset(essence(point).items()) for point in points_of(manifest["grids"])}

    def files(manifest: dict[str, Any]) -> set[Any]:
        """By name and by content, so that all may be renamed, or all saved anew."""
        recordings = manifest.get("source", {}).get("recordings", ())
        return {recording[key] for recording in recordings for key in ("file", "stored_as")}

    def names(manifest: dict[str, Any]) -> set[str]:
        return {entry["name"].rpartition(":")[2] for entry in manifest["study"]["estimators"]}

    was, now = old["scenario"], new["scenario"]
    keys = ["recordings", "simulator", *was]
    differences = [f"another `{key}`" for key in keys if now.get(key) != was.get(key)]
    differences += [f"the radar {radar.name}" for radar in radars(old) - radars(new)]
    if "recordings" not in was and not points(old) <= points(new):
        differences.append("sweep points that this one lacks")
    if files(old) and files(old).isdisjoint(files(new)):
        differences.append("none of these recordings")
    if names(old).isdisjoint(names(new)):
        differences.append("none of these estimators")
    if differences:
        raise InputError(
            f"{folder} holds a different study ('{old['study']['title']}'), which has "
            f"{differences[0]}; use a new --out."
        )


def _compute(run: Run, missing: Missing, store: Store, progress: Progress | None) -> None:
    plan = run.study.plan
    total, done = sum(len(trials) for _, trials in missing), itertools.count(1)
    finished = threading.Event()
    started = datetime.now(UTC).isoformat(timespec="milliseconds")

    def deliver(row: Row) -> None:
        place = {"cell": plan.stored_cell(row["cell"]), "trial": plan.stored_trial(row["trial"])}
        store.add(row | place | {"run": started})
        if progress:
            progress(next(done), total)

    def flush_during_long_fits() -> None:
        while not finished.wait(0.5):
            with suppress(OSError):  # the rows stay buffered, and the next write reports it
                store.flush_if_due()

    run.prepare(missing)
    if progress:
        progress(0, total)
    threading.Thread(target=flush_during_long_fits, daemon=True).start()
    try:
        run.fit(missing, deliver)
    finally:
        finished.set()
        store.flush()
