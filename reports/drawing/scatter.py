"""One panel of estimates around their truth, with the ellipses of their bounds."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import chdtri

from .pens import Pen, as_points

TRUTH: Pen = {"marker": "+", "color": "black", "markersize": 8, "linestyle": "none"}
_WIDEST = 8  # in ellipses: one poor estimator must not shrink the others to a dot


def dots(pen: Pen) -> Pen:
    return as_points(pen) | {"markersize": 2, "markeredgewidth": 0.3, "alpha": 0.65}


def draw_scatter(
    panel: Axes,
    centre: np.ndarray,
    clouds: Sequence[tuple[Pen, np.ndarray]],
    bounds: Sequence[tuple[Pen, np.ndarray]],
) -> None:
    """`clouds` are errors (trial, coordinate), and `bounds` their covariances.

    One coordinate is drawn against the trial's number, between the bounds' 95% limits.
    """
    radius = np.sqrt(chdtri(len(centre), 0.05))
    bounds = [(pen, covariance) for pen, covariance in bounds if np.isfinite(covariance).all()]
    ellipses = [radius * np.sqrt(np.diag(covariance).clip(0)) for _, covariance in bounds]
    reach = _reach([errors for _, errors in clouds], np.max(ellipses or [0 * centre], axis=0))
    for pen, errors in clouds:
        points = (centre + errors).T
        trials = [np.arange(1, len(errors) + 1)] if len(centre) == 1 else []
        panel.plot(*trials, *points, **dots(pen), rasterized=len(errors) > 2000)
    if len(centre) == 1:
        for (pen, _), (half,) in zip(bounds, ellipses, strict=True):
            panel.axhline(centre[0] - half, **pen)
            panel.axhline(centre[0] + half, **pen).set_label("")
        panel.axhline(centre[0], color="black", linewidth=0.5, label="truth")
    else:
        for pen, covariance in bounds:
            panel.plot(*(centre + radius * _unit_ellipse(covariance)).T, **pen)
        panel.plot(*centre, **TRUTH, label="truth")
        panel.set_xlim(centre[0] - reach[0], centre[0] + reach[0])
    panel.set_ylim(centre[-1] - reach[-1], centre[-1] + reach[-1])
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    panel.ticklabel_format(useOffset=False)
    if outside := sum(int(np.any(np.abs(errors) > reach, axis=1).sum()) for _, errors in clouds):
        corner: Pen = {"transform": panel.transAxes, "ha": "right", "va": "top", "size": "x-small"}
        panel.text(1, 1, f"{outside} outside", **corner, backgroundcolor="white")


def _unit_ellipse(covariance: np.ndarray) -> np.ndarray:
    """The points one standard deviation out, as (point, coordinate)."""
    values, vectors = np.linalg.eigh(covariance)
    angles = np.linspace(0, 2 * np.pi, 121)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(values.clip(0)) @ vectors.T


def _reach(clouds: list[np.ndarray], ellipse: np.ndarray) -> np.ndarray:
    """Half of each axis: the ellipse, the best estimator, and the others if they are near."""
    known = (errors[np.isfinite(errors).all(axis=1)] for errors in clouds)
    spreads = [1.5 * np.quantile(np.abs(errors), 0.9, axis=0) for errors in known if len(errors)]
    spreads = spreads or [ellipse]
    widest = np.maximum(_WIDEST * ellipse, np.min(spreads, axis=0)) if ellipse.any() else np.inf
    reach = 1.3 * np.maximum(ellipse, np.minimum(np.max(spreads, axis=0), widest))
    return np.where(reach > 0, reach, 1)
