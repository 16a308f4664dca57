"""Power over two coordinates, as a map in decibels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from ...models import Radar
from ...models.coordinates import SpectrumMap
from .cuts import axis_label, shown
from .pens import Pen

TRUE_MARK: Pen = {
    "marker": "o",
    "markersize": 7,
    "color": "#D7191C",
    "fillstyle": "none",
    "linestyle": "none",
    "markeredgewidth": 0.7,
}
DYNAMIC_RANGE_DB = 40


def true_places(radar: Radar, targets: np.ndarray) -> np.ndarray:
    """Rows of u_x, u_z, range and velocity, in their real directions and not at an alias."""
    phases = radar.to_phases(targets)
    turned = (phases - radar.phase_starts) % radar.phase_periods + radar.phase_starts
    return np.hstack([phases[:, :2], turned[:, 2:]]) * radar.observed_phases / radar.phase_scales


def draw_map(panel: Axes, x: np.ndarray, y: np.ndarray, decibels: np.ndarray) -> QuadMesh:
    """`decibels` is (y, x), and is drawn relative to its peak."""
    panel.grid(False)
    panel.locator_params(nbins=5)
    levels = (decibels - decibels.max()).clip(-DYNAMIC_RANGE_DB)
    return panel.pcolormesh(x, y, levels, shading="nearest", cmap="Blues", rasterized=True)


def add_colour_bar(mesh: QuadMesh, beside: Axes | list[Axes]) -> None:
    figure = mesh.get_figure()
    assert figure is not None
    figure.colorbar(mesh, ax=beside, fraction=0.16, pad=0.03).ax.set_title("dB")


def draw_spectrum_map(
    panel: Axes, radar: Radar, spectrum: SpectrumMap, marked: list[tuple[np.ndarray, Pen]]
) -> QuadMesh:
    """`marked` points are rows of u_x, u_z, range and velocity."""
    directions = shown(radar, spectrum.phase, spectrum.cosines)
    mesh = draw_map(panel, directions, np.array(spectrum.ranges), np.array(spectrum.decibels))
    for points, pen in marked:
        panel.plot(shown(radar, spectrum.phase, points[:, spectrum.phase]), points[:, 2], **pen)
    return mesh


def map_labels(radar: Radar, spectrum: SpectrumMap) -> tuple[str, str]:
    return axis_label(radar, spectrum.phase), axis_label(radar, 2)
