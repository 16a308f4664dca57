"""The scales of axes, and their ticks."""

import math
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

# The ticks in each decade, for axes that span more than so many decades.
_LOG_STEPS = ((2.2, (1,)), (1.6, (1, 3)), (0.8, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))
_LEAST_LOG_SPAN = 1.6  # the largest ratio of two neighbouring ticks is 1.5, so one is in view


def _plain(value: float, _: int) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    return with_short_exponent(f"{value:.0e}")


def with_short_exponent(number: str) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", number).replace("-", "−")


class WholeTicks(ScalarFormatter):
    """Each tick has its own exponent. A common one would be drawn over the axis's label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not self._has_common_exponent():
            return super().__call__(x, pos)
        # A tick at zero may be off by rounding.
        is_zero = abs(x) < 1e-9 * np.ptp(self.axis.get_view_interval())  # type: ignore[union-attr]
        return "0" if is_zero else with_short_exponent(f"{x:.6g}")

    def get_offset(self) -> str:
        return "" if self._has_common_exponent() else super().get_offset()

    def _has_common_exponent(self) -> bool:
        return super().get_offset().startswith("1e")


class _LogTicks(LogLocator):
    """As many ticks in a decade as suit the limits, also after a user has changed those."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        decades = abs(math.log10(vmax / vmin)) if min(vmin, vmax) > 0 else math.inf
        self.set_params(subs=next(steps for least, steps in _LOG_STEPS if decades >= least))
        return super().tick_values(vmin, vmax)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        low, high = super().view_limits(vmin, vmax)
        widening = math.sqrt(max(_LEAST_LOG_SPAN * low / high, 1))
        return low / widening, high * widening


def log_scale(panel: Axes, direction: str) -> None:
    """With ticks that are easy to read. `direction` is "x" or "y"."""
    panel.set(**{f"{direction}scale": "log"})
    axis: Axis = getattr(panel, f"{direction}axis")
    axis.set_major_locator(_LogTicks(numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))
    # Setting the scale has fixed the limits already, without these ticks' least span.
    panel.autoscale_view(scalex=direction == "x", scaley=direction == "y")


def signed_scale(panel: Axes) -> None:
    """A linear y axis with short numbers, for values on both sides of zero."""
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.3g}".replace("-", "−")))
