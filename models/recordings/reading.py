"""How to read a recording: the keywords of `load_recording`, which explains them."""

from pathlib import Path
from typing import Any

from ..inputs.validation import Schema


class Reading(Schema):
    variable: str | None = None
    axes: str | list[str] | None = None
    select: str | list[str] | dict[str, int | str] | None = None
    conjugate: bool = False
    background: str | Path | None = None
    background_variable: str | None = None
    calibration: Any = None
    remove_static: bool = False
    range_limits: tuple[float, float] | None = None
    sample_type: str | None = None
    iq: str | None = None
    header_bytes: int = 0
