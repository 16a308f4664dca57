"""Every older format of a study's folder, as the current one holds it. No other code knows them."""

import ast
import re
from typing import Any

import numpy as np
import pandas as pd

from ...estimators.listing import TITLES, Naming, naming_of, variant_of
from ...models.columns import BEARING, COORDINATES, PARAMETERS, cosines_of
from ...models.inputs.notes import Note
from ...models.interface import restore_model
from ...models.scene import spread_powers
from ..analysis.columns import TRUE_VALUES
from ..bounds import bound_named
from ..config.sweeps import IDEAL, listed

Manifest = dict[str, Any]

_LABEL = re.compile(r"(?P<name>[\w-]+)(?: \((?P<parameters>\w+=[^)]*)\))?")  # as copulse makes one


def upgraded_manifest(manifest: Manifest) -> Manifest:
    """Its "format" stays that of the folder."""
    upgrades = (_from_format_1, _from_format_2, _from_format_3, _from_format_4)
    for upgrade in upgrades[manifest["format"] - 1 :]:
        manifest = upgrade(manifest)
    estimators = {
        label: entry if "title" in entry else entry | _naming(label, entry, manifest)._asdict()
        for label, entry in manifest["estimators"].items()
    }
    return {"source": {}, "notes": []} | manifest | {"estimators": estimators}


def upgraded_rows(manifest: Manifest, rows: pd.DataFrame) -> pd.DataFrame:
    """From the upgraded manifest. The store may also hold rows of older runs, which are unused."""
    if manifest["format"] < 4:
        rows = _of_latest_states(rows)
    if manifest["format"] < 3 and "crb" in rows:  # a row had one bound, which was in its key
        numbers, note = bound_named(manifest["study"]["bound"]).stored_columns
        rows = rows.assign(**{numbers: rows["crb"], note: rows["crb_note"]})
    if manifest["format"] == 1:
        rows = _rows_from_format_1(manifest, rows)
    if manifest["format"] < 5:
        rows = _with_powers(manifest, rows)
    return rows.drop(columns=["crb", "crb_note"], errors="ignore")


def _naming(label: str, entry: dict[str, Any], manifest: Manifest) -> Naming:
    """Where it was not stored, it must be read from the label."""
    start = label.partition(" (")[0]
    methods = {
        str(table.get("label", table["name"])).partition(" (")[0]: table["name"]
        for table in manifest["study"]["estimators"]
        if table["name"] in TITLES
    }
    method = methods.get(start, start if start in methods.values() else "")
    parts = _LABEL.fullmatch(label)
    if parts is None or parts["name"] != method:
        return naming_of(label, method, entry.get("variant", ""), None)
    pairs = re.findall(r"(\w+)=([^,]*)", parts["parameters"] or "")
    parameters = {key: _value_of(text) for key, text in pairs}
    variant = entry.get("variant") or variant_of(method, parameters)
    return naming_of(label, method, variant, parameters)


def _value_of(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _of_latest_states(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of an estimator that was later prepared to another state.

    Format 3 left these in the store. A state is what was prepared, a space, and a hash.
    """
    last = {state.split()[0]: state for state in rows["prepared_state"].dropna()}
    is_earlier = rows["prepared_state"].map(lambda state: last[state.split()[0]] != state, "ignore")
    return rows[~is_earlier.eq(True)]


def _with_powers(manifest: Manifest, rows: pd.DataFrame) -> pd.DataFrame:
    """Before format 5, all of a cell's trials had the same powers, and no estimate's was kept."""
    powers = {
        cell["cell"]: np.array(cell["powers"] or spread_powers(cell["n_targets"], spread))
        for cell in manifest["cells"]
        if (spread := cell.get("power_spread")) is not None
    }
    none = np.empty(0)
    return rows.assign(
        true_powers=pd.Series([powers.get(cell, none) for cell in rows["cell"]], rows.index, object)
    )


def _from_format_4(manifest: Manifest) -> Manifest:
    """Format 4 had no scores or bounds of the user's, and no phase of the correlation."""
    bounds = listed(manifest["study"].get("bound", []))
    manifest = manifest | {"bounds": bounds, "users_bounds": [], "scores": []}
    if "correlation" not in manifest["grids"][0]:  # recordings have neither
        return manifest
    return manifest | {
        "grids": [{"correlation_phase": [0.0]} | grid for grid in manifest["grids"]],
        "cells": [{"correlation_phase": 0.0} | cell for cell in manifest["cells"]],
    }


def _from_format_3(manifest: Manifest) -> Manifest:
    """Format 3 did not keep which entry of the study has which label."""
    return manifest | {"entries": {}}


def _from_format_2(manifest: Manifest) -> Manifest:
    """Format 2 had one convention for the SNR and the amplitudes, and no gaps or jitter."""
    added: dict[str, Any] = {"snr_reference": "total", "amplitudes": "gaussian"}
    added |= {"min_separation": {}, "jitter": {}}
    return manifest | {"study": manifest["study"] | added, "scenario": manifest["scenario"] | added}


def _from_format_1(manifest: Manifest) -> Manifest:
    """Format 1 had one geometry for each radar, the paper's bound, fewer axes, and no bearings."""
    radars = manifest["study"]["radars"]
    names = [radar["name"] for radar in radars]
    added = {"weakest": -1, "powers": manifest["scenario"]["powers"]}
    notes = [
        Note(
            "direction-not-stored",
            f"The direction was not scored on {model.name}: these results were stored before "
            "bearings were kept. Run the study again to score it.",
        )
        for model in map(restore_model, radars)
        if model.measured[BEARING]
    ]
    return manifest | {
        "study": manifest["study"] | {"bound": "paper"},
        "scenario": manifest["scenario"] | {"by_bearing": False, "twin": None},
        "geometries": radars,
        "grids": [{axis: [value] for axis, value in IDEAL.items()} | g for g in manifest["grids"]],
        "cells": [
            IDEAL | cell | {"geometry": names.index(cell["radar"])} | added
            for cell in manifest["cells"]
        ],
        "judged": list(PARAMETERS),
        "notes": notes,
    }


def _rows_from_format_1(manifest: Manifest, rows: pd.DataFrame) -> pd.DataFrame:
    """It kept only the four parameters of estimates and bounds, and so no direction from a line."""
    models = list(map(restore_model, manifest["geometries"]))
    by_cell = {cell["cell"]: models[cell["geometry"]] for cell in manifest["cells"]}
    rows = rows[rows["cell"].isin(by_cell)]

    def cosines(estimates: np.ndarray) -> np.ndarray:
        return cosines_of(estimates.reshape(-1, 4)).ravel()

    def variances(stored: np.ndarray) -> np.ndarray:
        added = (0, len(COORDINATES) - 4)
        return np.pad(stored.reshape(-1, 4), [(0, 0), added], constant_values=np.nan).ravel()

    def true_values(cell: str, truth: np.ndarray) -> np.ndarray:
        values = by_cell[cell].values(truth.reshape(-1, 4))
        if by_cell[cell].measured[BEARING]:
            values[:, BEARING:] = np.nan
        return values.ravel()

    bounds = bound_named("paper").stored_columns[0]
    columns = {
        "cosines": rows["estimates"].map(cosines),
        bounds: rows[bounds].map(variances, "ignore"),
        TRUE_VALUES: pd.Series(map(true_values, rows["cell"], rows["truth"]), rows.index, object),
    }
    return rows.assign(**columns)
