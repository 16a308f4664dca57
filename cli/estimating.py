"""The command that estimates the targets in a recording."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from .formats import Format, FormatOption, print_data
from .terminal import heartbeat, numbers, print_table

if TYPE_CHECKING:
    from ..estimators import Estimator


def _range_limits(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low, colon, high = text.partition(":")
    limits = numbers(f"{low or 0} {high or 'inf'}" if colon else "", "--range", "0.5:10", "")
    if len(limits) != 2:
        raise BadParameter(f"write it like 0.5:10, not '{text}'.", param_hint="--range")
    return limits[0], limits[1]


def estimate(
    file: Annotated[Path, Argument(help="A .npy, .npz, HDF5, MATLAB or raw file.")],
    radar: Annotated[
        str | None,
        Option(help="A name or a TOML file; not needed for files from `copulse simulate`."),
    ] = None,
    targets: Annotated[
        int | None, Option(min=1, help="How many targets.  [default: detected]")
    ] = None,
    estimator: Annotated[str, Option(help="A name, my_file.py:MyClass, or my_method.m.")] = "ml",
    variable: Annotated[str | None, Option(help="The array to read, such as rec.cube.")] = None,
    axes: Annotated[
        str | None,
        Option(
            help="The array's axes as you see them in NumPy or MATLAB, such as "
            "frame,chirp,tx,rx,sample or snapshot,frequency,pulse,sensor. Also arm and iq."
        ),
    ] = None,
    conjugate: Annotated[bool, Option("--conjugate", help="For FMCW beat signals.")] = False,
    remove_static: Annotated[
        bool,
        Option(
            "--remove-static",
            help="Subtract the mean over pulses, or else snapshots: a constant offset goes too.",
        ),
    ] = False,
    background: Annotated[
        Path | None, Option(help="A recording of the empty scene, to subtract.")
    ] = None,
    limits: Annotated[
        str | None, Option("--range", metavar="MIN:MAX", help="Shut out other ranges (metres).")
    ] = None,
    output: FormatOption = Format.table,
    plot: Annotated[
        Path | None, Option(help="Draw the detections into this .png, .pdf or .svg.")
    ] = None,
    select: Annotated[
        list[str] | None,
        Option(
            metavar="AXIS=PART",
            help="Such as frame=3 or sample=1:64, counting from 1; may be repeated.",
        ),
    ] = None,
    each_frame: Annotated[
        bool, Option("--each-frame", help="Estimate every frame (snapshot) by itself.")
    ] = False,
    background_variable: Annotated[
        str | None, Option(help="The empty scene's array, in this file or in --background.")
    ] = None,
    calibration: Annotated[
        str | None,
        Option(metavar="GAINS", help="Each channel's complex gain: a file, or 1,0.9+0.1i,…"),
    ] = None,
    sample_type: Annotated[
        str | None,
        Option(metavar="TYPE", help="For a raw capture: int12, int16, float32, complex64, …"),
    ] = None,
    iq: Annotated[
        str | None,
        Option(metavar="ORDER", help="For a raw capture: IQ, QI, IIQQ, QQII or real."),
    ] = None,
    header_bytes: Annotated[
        int, Option(help="For a raw capture: the bytes before the samples.")
    ] = 0,
) -> None:
    """Estimate the targets in a recording."""
    from ..estimators import make_estimator
    from ..reports.drawing.canvas import check_image_name

    method = make_estimator(estimator, n_targets=targets)
    if plot is not None:
        check_image_name(plot)
    if plot and each_frame:
        raise BadParameter("a plot shows one frame; give --select frame=N.", param_hint="--plot")
    options = {
        "variable": variable,
        "axes": axes,
        "select": select,
        "conjugate": conjugate,
        "background": background,
        "background_variable": background_variable,
        "calibration": calibration,
        "remove_static": remove_static,
        "range_limits": _range_limits(limits),
        "sample_type": sample_type,
        "iq": iq,
        "header_bytes": header_bytes,
    }
    if each_frame:
        _frame_by_frame(method, file, radar, options, output)
    else:
        _at_once(method, file, radar, options, output, plot)


def _at_once(
    method: "Estimator",
    file: Path,
    radar: str | None,
    options: dict[str, Any],
    output: Format,
    plot: Path | None,
) -> None:
    from ..estimators.plugins.faults import fit_or_explain
    from ..models import InputError, load_recording, load_truth
    from ..reports import detections_figure
    from ..reports.drawing.canvas import save_figure
    from ..reports.recording_report import estimates_frame, estimates_table

    observation = load_recording(file, radar, **options)
    with heartbeat(lambda: getattr(method, "progress_", "preparing")):
        frame = estimates_frame(fit_or_explain(method, observation))
    if output == Format.table:
        print_table(estimates_table(observation, method), most_rows=len(frame))
    else:
        print_data(frame, output)
    if plot is not None:
        truth = None
        with suppress(InputError):  # only a simulation has one
            truth = load_truth(file)[1]
        save_figure(detections_figure(observation, method, truth), plot)


def _frame_by_frame(
    method: "Estimator", file: Path, radar: str | None, options: dict[str, Any], output: Format
) -> None:
    import pandas as pd

    from ..estimators.plugins.faults import fit_or_explain
    from ..models import load_frames
    from ..reports.drawing.tables import Table
    from ..reports.recording_report import estimates_frame, readable

    frames: dict[int, pd.DataFrame] = {}
    with heartbeat(lambda: f"{len(frames)} frames done"), warnings.catch_warnings(action="default"):
        for number, observation in load_frames(file, radar, **options):
            frames[number] = estimates_frame(fit_or_explain(method, observation))
    found = pd.concat(frames, names=["frame"]).reset_index(0).reset_index(drop=True)
    if output == Format.table:
        caption = f"{len(found)} estimates in {len(frames)} frames; ± is one standard error."
        print_table(Table("estimates", caption, readable(observation.radar, found)), len(found))
    else:
        print_data(found, output)
