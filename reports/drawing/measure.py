"""What a figure of curves shows."""

from typing import NamedTuple

UNIT_GAP = "unit gap"  # a column of ones, which is the bound of RMSE / bound
LOWEST = "lowest"
HIGHEST = "highest"
NEAREST_ZERO = "nearest zero"


class Measure(NamedTuple):
    """A column, with its band in `<column>_low` and `<column>_high`, and a bound's column."""

    column: str
    label: str
    caption: str = ""
    log: bool = True
    bound: str | None = None
    share: bool = False  # it lies from 0 to 1
    signed: bool = False  # it lies either side of 0
    control: str | None = None  # the column of a blind guess, drawn if it stands out from 0
    covers_all: bool = False  # whether a target without an estimate counts in it
    best: str = NEAREST_ZERO  # which value a table sets in bold; "" if that is not known
