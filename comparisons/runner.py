"""Running a study into a folder, computing only what the folder lacks."""

import itertools
import tempfile
import threading
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import tomli_w

from ..estimators.plugins.matlab.interpreter import find_program
from ..models import InputError, Radar
from ..models.inputs.errors import check_count, format_bytes
from ..models.inputs.writing import replacing, write_text
from ..models.observation import SAMPLE_BYTES, check_cube_size
from .analysis.bounds import PRIOR_SPAN
from .plan.hashing import seed_from
from .plan.study import Cell, Study
from .plan.sweeps import essence, points_of
from .results import Results, load_results
from .running.batches import Missing, batches
from .running.dispatch import in_threads, run_locally, run_on_cluster
from .running.memory import memory_limit
from .running.preparing import Prepared, prepared
from .running.trials import Progress, Row
from .storage.folders import RESOLVED_STUDY, claimed, write_manifest
from .storage.reading import upgraded
from .storage.store import Store

_WORKER_BYTES, _CUBES_PER_WORKER = 250 * 2**20, 6
_ROW_BYTES, _TARGET_BYTES = 2500, 250


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run `study` (or a built-in study's name, or a file) and return its results.

    With `out`, rows are stored as they arrive, and a later call computes only what is missing or
    failed. `jobs` defaults to every core; `scheduler` is a Dask address to use instead.
    `progress(done, total)` is called with the count of fits that this call has to make.
    """
    study = study if isinstance(study, Study) else Study.load(study)
    if out is None:
        with tempfile.TemporaryDirectory() as scratch:
            results = run_study(study, scratch, jobs=jobs, scheduler=scheduler, progress=progress)
        results.folder = None
        return results

    jobs = joblib.cpu_count() if jobs in (None, -1) else check_count("jobs", jobs)
    _check_memory(study, 0 if scheduler else jobs)
    if not scheduler and any(entrant.in_matlab for entrant in study.entrants):
        find_program()
    folder, cells = Path(out), study.cells()
    with claimed(folder, "study") as stored:
        manifest = _manifest(study, cells, folder)
        if stored:
            _check_same_study(upgraded(stored), manifest, folder)
        write_manifest(folder, "study", **manifest)
        write_text(folder / RESOLVED_STUDY, _heading(study) + tomli_w.dumps(manifest["study"]))
        store = Store(folder)
        _compute(study, _missing(study, cells, store), store, jobs, scheduler, progress)
        store.compact()
        results = load_results(folder)
        with replacing(folder / "trials.parquet") as scratch_file:
            results.trials.to_parquet(scratch_file, index=False)
    return results


def _heading(study: Study) -> str:
    return "" if study.fits_in_a_file else "# This file cannot be run: see python_only below.\n"


def _check_memory(study: Study, workers: int) -> None:
    snapshots = max(point["snapshots"] for point in study.points)
    radars = {radar for point in study.points for radar in study.setting(point).radars}
    radar = max(radars, key=lambda radar: radar.channels)
    check_cube_size(f"one observation of {radar.name}", snapshots * radar.channels)
    per_worker = _WORKER_BYTES + _CUBES_PER_WORKER * SAMPLE_BYTES * snapshots * radar.channels
    per_trial = sum(_ROW_BYTES + _TARGET_BYTES * point["n_targets"] for point in study.points)
    rows = per_trial * study.trials * len(study.radars) * len(study.entrants)
    memory, holder = memory_limit()
    if (needed := rows + workers * per_worker) > memory:
        raise InputError(
            f"the study needs about {format_bytes(needed)} of memory ({format_bytes(rows)} for "
            f"its rows and {format_bytes(per_worker)} for each of {workers} jobs), and this "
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
        "estimators": {
            e.label: {"family": e.family, "swept": e.swept, "variant": e.variant}
            for e in study.entrants
        },
        "cells": [
            {"cell": cell.key, "radar": cell.radar.name, "estimator": cell.entrant.label}
            | {
                "geometry": places[cell.radar.name, cell.radar.key],
                "weakest": _weakest(cell),
                "powers": cell.scenario.powers,
                PRIOR_SPAN: study.prior_span(cell),
            }
            | cell.point
            for cell in cells
        ],
    }


def _weakest(cell: Cell) -> int:
    """The last of the weakest targets, or -1 in a study of equal powers."""
    if cell.scenario.powers is None:
        return cell.point["n_targets"] - 1 if cell.point["power_spread"] else -1
    powers = cell.scenario.powers
    return max(place for place, power in enumerate(powers) if power == min(powers))


def _check_same_study(old: dict[str, Any], new: dict[str, Any], folder: Path) -> None:
    """A study may grow and change its estimators. Anything else would replace another's report."""

    def radars(manifest: dict[str, Any]) -> set[Radar]:
        return set(map(Radar.restore, manifest["geometries"]))

    def points(manifest: dict[str, Any]) -> set[Any]:
        return {frozenset(essence(point).items()) for point in points_of(manifest["grids"])}

    def names(manifest: dict[str, Any]) -> set[str]:
        return {entry["name"].rpartition(":")[2] for entry in manifest["study"]["estimators"]}

    scenario = new["scenario"]
    differences = [
        f"another `{key}`" for key, was in old["scenario"].items() if scenario[key] != was
    ]
    differences += [f"the radar {radar.name}" for radar in radars(old) - radars(new)]
    if not points(old) <= points(new):
        differences.append("sweep points that this one lacks")
    if names(old).isdisjoint(names(new)):
        differences.append("none of these estimators")
    if differences:
        raise InputError(
            f"{folder} holds a different study ('{old['study']['title']}'), which has "
            f"{differences[0]}; use a new --out."
        )


def _missing(study: Study, cells: list[Cell], store: Store) -> Missing:
    rows = store.read().select(["cell", "trial", "status"]).to_pandas()
    done = rows[rows["status"] != "failed"].groupby("cell")["trial"].agg(set)
    wanted = set(range(study.trials))
    distinct = {cell.key: cell for cell in cells}.values()
    return [(cell, wanted - done[cell.key] if cell.key in done else wanted) for cell in distinct]


def _preparations(study: Study, missing: Missing, jobs: int) -> dict[tuple[str, Radar], Prepared]:
    """Each estimator prepared once for each radar on which it has fits to make."""
    needed = {(cell.entrant.key, cell.radar): cell.entrant for cell, trials in missing if trials}
    work = [
        partial(prepared, entrant, radar, seed_from(study.scenario.seed, "prepare", radar.key))
        for (_, radar), entrant in needed.items()
    ]
    return dict(zip(needed, in_threads(work, jobs), strict=True))


def _compute(
    study: Study,
    missing: Missing,
    store: Store,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> None:
    total, done = sum(len(trials) for _, trials in missing), itertools.count(1)
    finished, run = threading.Event(), datetime.now(UTC).isoformat(timespec="milliseconds")

    def deliver(row: Row) -> None:
        store.add(row | {"run": run})
        if progress:
            progress(next(done), total)

    def flush_during_long_fits() -> None:
        while not finished.wait(0.5):
            with suppress(OSError):  # the rows stay buffered, and the next write reports it
                store.flush_if_due()

    if progress:
        progress(0, total)
    threading.Thread(target=flush_during_long_fits, daemon=True).start()
    try:
        work = batches(study, missing, _preparations(study, missing, jobs))
        if scheduler:
            run_on_cluster(work, scheduler, deliver)
        else:
            run_locally(work, jobs, deliver)
    finally:
        finished.set()
        store.flush()
