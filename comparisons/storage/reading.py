"""A study's folder in any released format, as the current one holds it."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...models import InputError
from ..bounds.base import stored_columns
from ..config.sweeps import IDEAL
from .folders import read_manifest
from .store import Store


def read_study(folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """The manifest and the rows. The manifest's "format" stays that of the folder."""
    manifest = read_manifest(folder)
    if manifest["kind"] != "study":
        raise InputError(f"{folder} holds a {manifest['kind']}'s output; give a study's folder.")
    manifest = upgraded(manifest)
    rows = Store(folder).read().to_pandas()
    if manifest["format"] < 4:
        rows = _of_latest_states(rows)
    if manifest["format"] < 3 and "crb" in rows:  # a row had one bound, which was in its key
        numbers, note = stored_columns(manifest["study"]["bound"])
        rows = rows.assign(**{numbers: rows["crb"], note: rows["crb_note"]})
    rows = rows.drop(columns=["crb", "crb_note"], errors="ignore")
    if "recordings" in manifest.setdefault("source", {}):
        return manifest, _with_labels(manifest, rows)
    trials = manifest["study"]["trials"]
    for cell in manifest["cells"]:  # so that folders with different scenes can be combined
        cell |= {"drawn": manifest["scenario"]["targets"] is None, "trials": trials}
    return manifest, rows[rows["trial"] < trials]


def _of_latest_states(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of an estimator that was later prepared to another state.

    Format 3 left these in the store. A state is what was prepared, a space, and a hash.
    """
    last = {state.split()[0]: state for state in rows["prepared_state"].dropna()}
    is_earlier = rows["prepared_state"].map(lambda state: last[state.split()[0]] != state, "ignore")
    return rows[~is_earlier.eq(True)]


def _with_labels(manifest: dict[str, Any], rows: pd.DataFrame) -> pd.DataFrame:
    """The store names a row by its samples alone. Its point, number and truth are the table's."""
    recordings = pd.DataFrame(manifest["source"]["recordings"]).rename_axis("trial").reset_index()
    counts, links = recordings["point"].value_counts(), []
    for cell in manifest["cells"]:
        links.append((cell["cell"], cell.pop("stored_as"), point := cell.pop("point")))
        cell |= {"drawn": False, "trials": int(counts[point])}
    cells = pd.DataFrame(links, columns=["cell", "stored cell", "point"]).drop_duplicates()
    rows = rows.rename(columns={"cell": "stored cell", "trial": "stored_as"})
    rows = rows.merge(recordings, on="stored_as").merge(cells, on=["stored cell", "point"])
    return rows.drop(columns=["stored cell", "stored_as", "point"])


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    for upgrade in (_from_format_1, _from_format_2, _from_format_3)[manifest["format"] - 1 :]:
        manifest = upgrade(manifest)
    return manifest


def _from_format_3(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 3 did not keep which entry of the study has which label."""
    return manifest | {"entries": {}}


def _from_format_2(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 2 had one convention for the SNR and the amplitudes, and no gaps or jitter."""
    added: dict[str, Any] = {"snr_reference": "total", "amplitudes": "gaussian"}
    added |= {"min_separation": {}, "jitter": {}}
    return manifest | {"study": manifest["study"] | added, "scenario": manifest["scenario"] | added}


def _from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had one geometry for each radar, the paper's bound, and fewer axes."""
    radars, powers = manifest["study"]["radars"], manifest["scenario"]["powers"]
    names = [radar["name"] for radar in radars]
    return manifest | {
        "study": manifest["study"] | {"bound": "paper"},
        "scenario": manifest["scenario"] | {"by_bearing": False, "twin": None},
        "geometries": radars,
        "grids": [{axis: [value] for axis, value in IDEAL.items()} | g for g in manifest["grids"]],
        "cells": [
            IDEAL | cell | {"geometry": names.index(cell["radar"]), "weakest": -1, "powers": powers}
            for cell in manifest["cells"]
        ],
    }
