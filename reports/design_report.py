"""The report of `copulse design`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ..comparisons.storage.folders import claimed, write_manifest
from ..estimators.plugins.registry import BUILT_IN
from ..models import NotApplicable, Radar, design
from ..models.radar import POSITION_KEYS
from .drawing.canvas import COLOURS, Chart, Style, panels, styled
from .drawing.page import Section, write_page
from .drawing.tables import Table

_HEADINGS = {
    "sensors": "Sensors in all",
    "offsets": "Offsets",
    "pulses": "Pulses",
    "space_lag": "Contiguous lag in space",
    "frequency_lag": "Contiguous lag in frequency",
    "time_lag": "Contiguous lag in time",
    "unambiguous_range": "Unambiguous range (m)",
    "unambiguous_velocity": "Unambiguous velocity (± m/s)",
    "coupling_leakage": "Coupling leakage",
    "spectrum_occupancy": "Spectrum occupancy (B/Δf)",
    "dwell_occupancy": "Dwell occupancy",
}


def _capacity(name: str, radar: Radar, **parameters: str) -> int | str:
    with suppress(NotApplicable):
        return BUILT_IN[name]().set_params(**parameters).capacity(radar)
    return "no contiguous lags"


def design_table(
    radars: Sequence[Radar], n_targets: int, peak_step: float | None = None, **extent: float
) -> Table:
    """A column for each radar. `peak_step` is the largest time-dependent Δf(t), in Hz."""
    columns: dict[str, dict[str, Any]] = {}
    for radar in radars:
        facts = {_HEADINGS[key]: value for key, value in design.describe(radar).items()}
        if peak_step is not None:
            facts["Spectrum occupancy, time-dependent (B/Δf)"] = design.occupancy(
                radar.offsets, peak_step / radar.frequency_step
            )
        facts |= {f"Capacity of {name}": _capacity(name, radar) for name in BUILT_IN}
        facts["Capacity of ccing as published"] = _capacity("ccing", radar, lags="paper")
        facts |= {
            f"{c.name}: {c.statement}": c.holds
            for c in design.conditions(radar, n_targets, **extent)
        }
        least = design.table_one(radar, n_targets)
        facts["Table I: least antennas per arm"] = least["antennas"]
        facts["Table I: least pulses"] = least["pulses"]
        facts["Table I: spectrum beyond B (kHz)"] = least["extra_spectrum"] / 1e3
        columns[f"{radar.name} ({len(columns) + 1})" if radar.name in columns else radar.name] = (
            facts
        )
    frame = pd.DataFrame(columns, dtype=object).rename_axis("Property").reset_index()
    return Table(
        "design",
        f"Figures of merit. Conditions and Table I are for Q = {n_targets} targets.",
        frame,
    )


def smallest_table(n_targets: int) -> Table:
    rows = []
    for kind, keys in design.smallest_radars(n_targets).items():
        radar = Radar(**keys)
        rows.append(
            {
                "Kind": kind,
                "Antennas per arm": design.antennas_per_arm(radar),
                "Pulse count": len(radar.pulses),
                **{key: "[0]" if value == 1 else value for key, value in keys.items()},
            }
        )
    caption = (
        f"The smallest radar of each kind that the paper's conditions guarantee {n_targets} "
        "targets. Each offset needs an antenna to transmit it."
    )
    return Table("smallest", caption, pd.DataFrame(rows))


@styled()
def lag_chart(radar: Radar, name: str) -> Chart:
    marks: dict[str, Style] = {
        "position": {"marker": "^", "color": "black"},
        "contiguous lag": {"marker": "o", "color": COLOURS[0]},
        "other lag": {"marker": "s", "color": COLOURS[1]},
        "hole": {"marker": "x", "color": COLOURS[3], "markersize": 4.5},
    }
    marks = {label: style | {"linestyle": "none"} for label, style in marks.items()}
    figure, axes = panels(
        ["Space", "Frequency", "Time"], "", "Pairs at the lag", marks, columns=1, shared=False
    )
    along = zip((radar.sensors, radar.offsets, radar.pulses), ("λ/2", "Δf", "T"), strict=True)
    for panel, (positions, unit), longest in zip(axes, along, radar.max_lags, strict=True):
        lags, weights = design.lag_weights(positions)
        lags, weights, holes = lags[lags >= 0], weights[lags >= 0], design.holes(positions)
        contiguous = (lags <= longest) & (lags % 1 == 0)
        panel.vlines(lags, 0, weights, color="#999999", linewidth=0.6)
        panel.plot(positions, np.full(len(positions), -0.14 * len(positions)), **marks["position"])
        panel.plot(lags[contiguous], weights[contiguous], **marks["contiguous lag"])
        panel.plot(lags[~contiguous], weights[~contiguous], **marks["other lag"])
        panel.plot(holes, np.zeros(len(holes)), **marks["hole"])
        panel.set_xlabel(f"Position and lag ({unit})", labelpad=1)
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return Chart(
        name, f"{radar.name}: positions, and the non-negative lags with their weights.", figure
    )


@styled()
def _beam_chart(radar: Radar, name: str) -> Chart:
    u_x, ranges = np.linspace(-1, 1, 401), np.linspace(0, radar.max_range, 601)
    pattern = 10 * np.log10(design.beampattern(radar, u_x, ranges, radar.max_range / 2).clip(1e-6))
    figure, (panel,) = panels([""], "u_x = sin θ sin φ", "Range (m)", {})
    panel.grid(False)
    image = panel.imshow(
        pattern, origin="lower", aspect="auto", extent=(-1, 1, 0, ranges[-1]), vmin=-30, vmax=0
    )
    figure.colorbar(image, label="Gain (dB)", fraction=0.2)
    return Chart(
        name, f"{radar.name}: the range-angle pattern of the filter matched to the centre.", figure
    )


def write_design_report(radars: Sequence[Radar], tables: list[Table], folder: str | Path) -> Path:
    sections = [Section("Figures of merit", tables=tables)]
    for number, radar in enumerate(radars, 1):
        axes = {
            key.capitalize(): " ".join(f"{p:.4g}" for p in getattr(radar, key))
            for key in POSITION_KEYS
        }
        charts = [lag_chart(radar, f"lags_{number}"), _beam_chart(radar, f"beampattern_{number}")]
        sections.append(Section(radar.name, facts=axes, charts=charts))
    with claimed(Path(folder), "design"):
        write_manifest(Path(folder), "design")
        return write_page(Path(folder), "Radar design", sections)
