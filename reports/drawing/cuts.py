"""Cuts through estimators' spectra, overlaid, with the truth."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...models import Radar
from ...models.coordinates import Cut
from .pens import Pen, spaced_markers
from .style import as_drawn

TRUTH: Pen = {"color": "black", "linestyle": ":", "linewidth": 0.8}
_LABELS = ("u_x", "u_z", "Range (m)", "Velocity (m/s)")
_DEPTH_DB = 70


class CutAxis(NamedTuple):
    label: str
    truth: np.ndarray  # the true targets' places, as a `Cut` has them
    shown: Callable[[Sequence[float] | np.ndarray], np.ndarray] = np.array  # the places to draw


def cut_axes(radar: Radar, truth: np.ndarray | None) -> list[CutAxis]:
    """One for each of a radar's phases."""
    phases = np.empty((0, 4)) if truth is None else radar.wrap_phases(radar.to_phases(truth))
    places = phases / radar.phase_scales
    return [
        CutAxis(axis_label(radar, phase), places[:, phase], partial(shown, radar, phase))
        for phase in range(4)
    ]


def cut_places(spectra: Sequence[Sequence[Cut]]) -> list[tuple[int, int]]:
    """The (target, phase) of each distinct cut, in the order of their panels."""
    return sorted({(cut.through, cut.phase) for cuts in spectra for cut in cuts})


def draw_cuts(
    axes: Sequence[Axes],
    along: Sequence[CutAxis],
    spectra: Sequence[tuple[Pen, Sequence[Cut]]],
) -> None:
    """A panel for each of `cut_places`. Each spectrum is in decibels below its own highest peak."""
    panels = dict(zip(cut_places([cuts for _, cuts in spectra]), axes, strict=True))
    for number, (pen, cuts) in enumerate(spectra):
        peak = max(max(cut.decibels) for cut in cuts)
        line: Pen = {"linewidth": 0.8} | pen | {"label": as_drawn(pen["label"])}
        line |= spaced_markers(number, len(spectra))
        for cut in cuts:
            levels = (np.array(cut.decibels) - peak).clip(-_DEPTH_DB)
            panels[cut.through, cut.phase].plot(along[cut.phase].shown(cut.places), levels, **line)
    for (_, phase), panel in panels.items():
        axis = along[phase]
        panel.set_xlabel(as_drawn(axis.label))
        panel.locator_params(nbins=4)
        for number, place in enumerate(axis.shown(axis.truth)):
            panel.axvline(place, **TRUTH, label=None if number else "truth", zorder=1)


def axis_label(radar: Radar, phase: int) -> str:
    return "Bearing (°)" if phase == radar.line_phase else _LABELS[phase]


def shown(radar: Radar, phase: int, places: Sequence[float] | np.ndarray) -> np.ndarray:
    if phase == radar.line_phase:
        return np.degrees(np.arcsin(np.clip(places, -1, 1)))
    return np.array(places)
