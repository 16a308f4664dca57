"""A radar's positions, lags and beam."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...models import Radar, design
from ..drawing.canvas import COLOURS, Chart, Pen, styled
from ..drawing.panels import panels


@styled()
def lag_chart(radar: Radar, name: str) -> Chart:
    marks: dict[str, Pen] = {
        "position": {"marker": "^", "color": "black"},
        "contiguous lag": {"marker": "o", "color": COLOURS[0]},
        "other lag": {"marker": "s", "color": COLOURS[1]},
        "hole": {"marker": "x", "color": COLOURS[3], "markersize": 4.5},
    }
    marks = {label: style | {"linestyle": "none"} for label, style in marks.items()}
    figure, axes = panels(
        ["Space", "Frequency", "Time"], "", "Pairs at the lag", marks, columns=1, shared=False
    )
    along = zip(
        radar.lag_positions,
        ("λ/2" if radar.space_step == 1 else f"{radar.space_step:.3g} λ/2", "Δf", "T"),
        strict=True,
    )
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
def beam_chart(radar: Radar, name: str) -> Chart:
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


@styled()
def plane_chart(radar: Radar, name: str) -> Chart:
    """Listed sensors, whose lags lie in the plane."""
    sensors = radar.sensor_positions
    lags = np.unique(np.round(sensors[:, None] - sensors, 6).reshape(-1, 2), axis=0)
    marks: dict[str, Pen] = {
        "lag": {"marker": ".", "color": COLOURS[0], "linestyle": "none"},
        "sensor": {"marker": "^", "color": "black", "linestyle": "none"},
    }
    figure, (panel,) = panels([""], "x (λ/2)", "z (λ/2)", marks)
    for points, (label, pen) in zip((lags, sensors), marks.items(), strict=True):
        panel.plot(*points.T, **pen, label=label, rasterized=len(points) > 5000)
    panel.set_aspect("equal", "datalim")
    return Chart(name, f"{radar.name}: the sensors, and their {len(lags)} distinct lags.", figure)
