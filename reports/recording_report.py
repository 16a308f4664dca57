"""Estimates from one recording, as a table and over its range-Doppler and angle maps."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..estimators import Estimator
from ..estimators.numerics.beams import BeamScanner
from ..estimators.numerics.likelihood import Likelihood
from ..models import NotApplicable, Observation
from ..models.radar import PARAMETERS, UNITS
from .drawing.canvas import Style, panels, say, styled
from .drawing.tables import Table

_MARK: Style = {
    "marker": "o",
    "markersize": 7,
    "color": "#FF7F00",
    "fillstyle": "none",
    "linestyle": "none",
}
_DYNAMIC_RANGE_DB = 40


def estimates_frame(estimator: Estimator) -> pd.DataFrame:
    """A fitted estimator's targets, strongest first, with standard errors in the `_se` columns."""
    names = [*PARAMETERS, "u_x", "u_z"]
    values = estimator.targets_, estimator.direction_cosines_, estimator.powers_
    errors = estimator.standard_errors_, estimator.direction_cosine_errors_
    return pd.DataFrame(
        np.column_stack([*values, *errors]), columns=[*names, "power", *(f"{n}_se" for n in names)]
    )


def estimates_table(observation: Observation, estimator: Estimator) -> Table:
    """The same for reading: each value with its standard error, to the digits that it warrants."""
    frame = estimates_frame(estimator)
    columns = {}
    for name in frame.columns.drop(frame.filter(regex="_se$").columns):
        errors = frame.get(f"{name}_se", [np.nan] * len(frame))
        heading = f"{name} ({UNITS[name]})" if name in UNITS else name
        columns[heading] = [_with_error(*pair) for pair in zip(frame[name], errors, strict=True)]
    counted = (
        f"{len(frame)} target{'s' * (len(frame) != 1)}{' detected' * (estimator.n_targets is None)}"
    )
    notes = (
        "; ± is one standard error, if these point targets and white noise are all there is"
        * bool(frame.filter(regex="_se$").notna().any(axis=None))
    )
    notes += "; – is not measured" * bool(frame.iloc[:, :7].isna().any(axis=None))
    return Table(
        "estimates", f"{counted}{notes}.{_explained(observation, estimator)}", pd.DataFrame(columns)
    )


def _explained(observation: Observation, estimator: Estimator) -> str:
    """A wrong radar or axis order gives precise nonsense, but explains little of the power."""
    cosines, rest = estimator.direction_cosines_, estimator.targets_[:, 2:]
    if not len(rest) or np.isnan(cosines[:, observation.radar.observed_phases[:2]]).any():
        return ""
    phases = np.nan_to_num(np.hstack([cosines, rest])) * observation.radar.phase_scales
    model = Likelihood(observation)
    fit = model.fit(np.vstack([phases, -phases]) if observation.mirrored else phases)
    text = f"\nThey explain {1 - fit.cost / model.data.size:.1%} of the power"
    with suppress(NotApplicable), warnings.catch_warnings(action="ignore"):
        noise = observation.model_order.noise_power * model.dimension / observation.radar.channels
        text += f", and noise about {min(noise / model.power, 1):.1%}"
        text += ". A large remainder means more targets, or a wrong radar or --axes"
    return f"{text}."


def _with_error(value: float, error: float) -> str:
    if np.isnan(value) or not 1e-9 < error < np.inf:
        return "–" if np.isnan(value) else f"{value:.5g}"
    decimals = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


@styled()
def detections_figure(observation: Observation, estimator: Estimator) -> Figure:
    """A fitted estimator's targets over the beam power, in decibels below its peak."""
    radar, scanner = observation.radar, BeamScanner(observation)
    profiles = scanner.by_range(Likelihood(observation).data)
    range_doppler = scanner.range_doppler(profiles)
    u_x, u_z, ranges, speeds = (
        grid / scale for grid, scale in zip(scanner.grids, radar.phase_scales, strict=True)
    )
    shown = ranges >= 0  # real samples are also scanned at their mirror image
    found = np.nan_to_num(
        np.column_stack([estimator.direction_cosines_, estimator.targets_[:, 2:]])
    )

    # The angle maps are taken at the velocity that is strongest at each range.
    strongest = scanner.doppler[range_doppler.argmax(axis=1)][:, None] @ profiles
    cells = strongest.reshape(len(ranges), radar.shape[2], -1)[shown]
    title = "Angle (at each range's strongest velocity)"
    figure, (left, right) = panels(
        ["Range-Doppler", title], "", "", {"estimate": _MARK}, wide=True, shared=False
    )
    figure.set_figheight(3.1)
    _map(
        left,
        (speeds, "Velocity (m/s)"),
        (ranges[shown], "Range (m)"),
        range_doppler[shown],
        found[:, [3, 2]],
    )
    if radar.observed[0]:
        power = np.max([scanner.angles(cell[None])[0] for cell in cells], axis=0)
        _map(right, (u_x, "u_x"), (u_z, "u_z"), power.T, found[:, :2])
    else:
        _map(
            right,
            (u_x, "u_x"),
            (ranges[shown], "Range (m)"),
            scanner.angles(cells)[..., 0],
            found[:, [0, 2]],
        )
    return figure


def _map(
    panel: Axes,
    x: tuple[np.ndarray, str],
    y: tuple[np.ndarray, str],
    power: np.ndarray,
    points: np.ndarray,
) -> None:
    if power.size == 1:
        say(panel, "not measured by this radar")
        return
    levels = 10 * np.log10((power / power.max()).clip(10 ** (-_DYNAMIC_RANGE_DB / 10)))
    panel.grid(False)
    if 1 in power.shape:  # one of the two is not measured, so the map is a profile
        along = int(power.shape[1] == 1)
        (values, label), marks = (x, y)[along], points[:, along]
        panel.plot(values, levels.ravel(), color="#0072B2")
        panel.plot(marks, np.interp(marks, values, levels.ravel()), **_MARK)
        panel.set(xlabel=label, ylabel="Power (dB)")
        return
    mesh = panel.pcolormesh(x[0], y[0], levels, shading="nearest", cmap="Blues", rasterized=True)
    panel.plot(*points.T, **_MARK)
    panel.set(xlabel=x[1], ylabel=y[1])
    panel.locator_params(nbins=5)
    panel.figure.colorbar(mesh, ax=panel, fraction=0.16, pad=0.03).ax.set_title("dB")
