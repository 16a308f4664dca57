"""The command that estimates the targets in a recording."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from .formats import Format, FormatOption
from .terminal import named_numbers, numbers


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
    estimator: Annotated[
        list[str],
        Option(help="A name, my_file.py:name, or my_method.m; repeat it to see several."),
    ] = ["ml"],  # noqa: B006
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
    calibration_source: Annotated[
        str | None,
        Option(
            metavar="PLACE",
            help="Such as bearing=0 or bearing=0,range=5: --calibration is then a recording of one "
            "source there.",
        ),
    ] = None,
) -> None:
    """Estimate the targets in a recording."""
    from ..estimators import make_estimator
    from ..reports.drawing.canvas import check_image_name
    from .fitting import at_once, frame_by_frame

    methods = {name: make_estimator(name, n_targets=targets) for name in estimator}
    if plot is not None:
        check_image_name(plot)
    if plot and len(methods) > 1:
        raise BadParameter("a plot shows one estimator; give just one.", param_hint="--plot")
    if calibration_source and not calibration:
        raise BadParameter("also name its recording.", param_hint="--calibration")
    place = named_numbers(calibration_source or "", "--calibration-source", "bearing=0,range=5")
    if plot and each_frame:
        raise BadParameter("a plot shows one frame; give --select frame=N.", param_hint="--plot")
    options = {
        "variable": variable,
        "axes": axes,
        "select": select,
        "conjugate": conjugate,
        "background": background,
        "background_variable": background_variable,
        "calibration": {"file": calibration} | place if place else calibration,
        "remove_static": remove_static,
        "range_limits": _range_limits(limits),
        "sample_type": sample_type,
        "iq": iq,
        "header_bytes": header_bytes,
    }
    if each_frame:
        frame_by_frame(methods, file, radar, options, output)
    else:
        at_once(methods, file, radar, options, output, plot)
