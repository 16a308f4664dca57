"""Saving a report's charts, on several cores where that is safe."""

import base64
import multiprocessing
import os
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ...models.inputs.notes import Note, noted_warnings, warn
from . import canvas
from .canvas import Chart, save_figure
from .font import font_families
from .style import WIDTHS

_MOST_PROCESSES = 4
_inherited: list[Chart] = []  # a forked process has the charts already, so none is pickled


class Picture(NamedTuple):
    """A chart as the page shows it."""

    png: str  # in base 64
    wide: bool
    notes: list[Note]  # the warnings that drawing it gave, perhaps in another process


def _save(chart: Chart, folder: Path) -> Picture:
    with noted_warnings() as notes:
        warnings.simplefilter("ignore", DeprecationWarning)  # these are not the user's to mend
        images = {file: save_figure(chart.figure, folder / file) for file in chart.files}
        png = images.get(f"{chart.name}.png") or canvas.render(chart.figure, "png")
    is_wide = chart.figure.get_figwidth() > 1.3 * WIDTHS["column"]
    return Picture(base64.b64encode(png).decode(), is_wide, notes)


def _save_inherited(place: int, folder: Path) -> Picture:
    return _save(_inherited[place], folder)


def _end_with_parent() -> None:
    """A pool's process outlives a parent that is killed, and would keep the folder's lock."""

    def wait_and_exit() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=wait_and_exit, daemon=True).start()


def _processes() -> int:
    """Only a fork starts quickly enough to pay, and only on Linux with one thread is it safe."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.parent_process():
        return 1
    return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)


def save_charts(charts: list[Chart], folder: Path) -> dict[str, Picture]:
    """Write each in its style's formats, and return their pictures by name."""
    pictures = _save_all(charts, folder)
    for note in dict.fromkeys(note for picture in pictures.values() for note in picture.notes):
        warn(note)
    return pictures


def _save_all(charts: list[Chart], folder: Path) -> dict[str, Picture]:
    if min(_processes(), len(charts)) < 2:
        return {chart.name: _save(chart, folder) for chart in charts}
    _inherited[:] = charts
    font_families()  # once, for all the processes
    try:
        fork = multiprocessing.get_context("fork")
        with ProcessPoolExecutor(_processes(), fork, _end_with_parent) as pool:
            pictures = pool.map(_save_inherited, range(len(charts)), [folder] * len(charts))
            return {chart.name: picture for chart, picture in zip(charts, pictures, strict=True)}
    finally:
        _inherited.clear()
