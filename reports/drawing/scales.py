"""The scales of axes, and their ticks."""

import math
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

# The ticks in each decade, for axes that span more than so many decades.
_LOG_STEPS = ((2.2, (1,)), (1.6, (1, 3)), (0.8, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))


def _plain(value: float, _: int) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    return _with_short_exponent(f"{value:.0e}")


def _with_short_exponent(number: str) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", number).replace("-", "−")


class WholeTicks(ScalarFormatter):
    """Each tick has its own exponent. A common one would be drawn over the axis's label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not self._has_common_exponent():
            return super().__call__(x, pos)
        # A tick at zero may be off by rounding.
        is_zero = abs(x) < 1e-9 * np.ptp(self.axis.get_view_interval())  # type: ignore[union-attr]
        return "0" if is_zero else _with_short_exponent(f"{x:.6g}")

    def get_offset(self) -> str:
        return "" if self._has_common_exponent() else super().get_offset()

    def _has_common_exponent(self) -> bool:
        return super().get_offset().startswith("1e")


def log_scale(panel: Axes, direction: str, values: np.ndarray) -> None:
    """A log axis that fits `values` (and not their bands), with ticks that are easy to read."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return
    low, high = values.min(), values.max()
    margin = max((high / low) ** 0.07, 1.25)
    panel.set(**{f"{direction}scale": "log", f"{direction}lim": (low / margin, high * margin)})
    decades = math.log10(high / low * margin**2)
    steps = next(steps for least, steps in _LOG_STEPS if decades > least)
    axis: Axis = getattr(panel, f"{direction}axis")
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def signed_scale(panel: Axes, values: np.ndarray) -> None:
    """A linear axis that fits zero and the finite `values`."""
    values = np.append(values[np.isfinite(values)], 0)
    margin = 0.07 * np.ptp(values) or 1
    panel.set_ylim(values.min() - margin, values.max() + margin)
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.3g}".replace("-", "−")))
