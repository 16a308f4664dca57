"""The commands that read and write cubes."""

import json
import warnings
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from .terminal import numbers, print_table

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[
    Format, Option("--format", case_sensitive=False, help="csv and json print only the data.")
]


def _records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """JSON has no NaN or infinity, so they become null."""
    import numpy as np

    return frame.astype(object).where(np.isfinite(frame.astype(float)), None).to_dict("records")


def _range_limits(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low, colon, high = text.partition(":")
    limits = numbers(f"{low or 0} {high or 'inf'}" if colon else "", "--range", "0.5:10", "")
    if len(limits) != 2:
        raise BadParameter(f"write it like 0.5:10, not '{text}'.", param_hint="--range")
    return limits[0], limits[1]


def estimate(
    file: Annotated[Path, Argument(help="A .npy, .npz, HDF5 or MATLAB file.")],
    radar: Annotated[
        str | None,
        Option(help="A name or a TOML file; not needed for files from `copulse simulate`."),
    ] = None,
    targets: Annotated[
        int | None, Option(min=1, help="How many targets.  [default: detected]")
    ] = None,
    estimator: Annotated[str, Option(help="A name, or my_file.py:MyClass.")] = "ml",
    variable: Annotated[str | None, Option(help="The array to read, such as rec.cube.")] = None,
    axes: Annotated[
        str | None,
        Option(
            help="The array's axes as you see them in NumPy or MATLAB, such as "
            "snapshot,frequency,pulse,sensor. Also arm and iq."
        ),
    ] = None,
    conjugate: Annotated[bool, Option("--conjugate", help="For FMCW beat signals.")] = False,
    remove_static: Annotated[
        bool, Option("--remove-static", help="Subtract the mean over pulses.")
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
) -> None:
    """Estimate the targets in a recording."""
    from ..estimators import make_estimator
    from ..estimators.plugins.faults import fit_or_explain
    from ..models import load_recording
    from ..reports import detections_figure
    from ..reports.drawing.canvas import check_image_name, save_figure
    from ..reports.drawing.tables import to_csv
    from ..reports.recording_report import estimates_frame, estimates_table

    method = make_estimator(estimator, n_targets=targets)
    if plot is not None:
        check_image_name(plot)
    observation = load_recording(
        file,
        radar,
        variable=variable,
        axes=axes,
        conjugate=conjugate,
        background=background,
        remove_static=remove_static,
        range_limits=_range_limits(limits),
    )
    frame = estimates_frame(fit_or_explain(method, observation))
    if output == Format.csv:
        print(to_csv(frame), end="")
    elif output == Format.json:
        print(json.dumps(_records(frame), indent=2))
    else:
        print_table(estimates_table(observation, method), most_rows=len(frame))
    if plot is not None:
        save_figure(detections_figure(observation, method), plot)


def simulate(
    file: Annotated[Path | None, Argument(help="The .npz or .mat file to write.")] = None,
    out: Annotated[Path | None, Option(help="The same as FILE.")] = None,
    radar: Annotated[str, Option(help="A name or a TOML file.")] = "C-Cube",
    target: Annotated[
        list[str] | None,
        Option(
            metavar="EL,AZ,RANGE,VEL[,POWER]",
            help="One target; repeat for more.  [default: the paper's two]",
        ),
    ] = None,
    targets: Annotated[
        int | None, Option(help="Draw this many from the paper's region instead.")
    ] = None,
    snr_db: Annotated[
        float, Option("--snr-db", "--snr", help="Total signal over noise in one channel.")
    ] = 10,
    snapshots: Annotated[int, Option(help="Snapshots in the cube.")] = 100,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same file.")] = 0,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file that copulse did not write.")
    ] = False,
) -> None:
    """Write a simulated cube, with its radar and truth."""
    from .. import models
    from ..models.recordings.loading import check_replaceable
    from ..models.scene import PAPER_TARGETS

    if (path := file or out) is None or (file and out):
        raise BadParameter("name one file to write, such as scene.mat.", param_hint="FILE")
    if target and targets is not None:
        raise BadParameter("give either --target or --targets.")
    rows = [numbers(text, "--target", "10,5,1000,100") for text in target or ()]
    if any(len(row) not in (4, 5) for row in rows):
        raise BadParameter("give elevation, azimuth, range and velocity.", param_hint="--target")
    if rows:
        scene = models.Scene([row[:4] for row in rows], [(*row, 1)[4] for row in rows])
    else:
        scene = (
            models.Scene(PAPER_TARGETS)
            if targets is None
            else models.Scene.random(targets, seed + 1)
        )
    if not overwrite:
        check_replaceable(path)
    observation = models.simulate(models.Radar.load(radar), scene, snr_db, snapshots, seed)
    if observation.radar.aliases(scene.targets):
        limits = f"{observation.radar.max_range:.4g} m or ±{observation.radar.max_velocity:.4g} m/s"
        warnings.warn(f"A target is beyond {limits} and will alias; set --target.", stacklevel=1)
    models.save_observation(path, observation, scene)
    print(
        f"Wrote {path}: samples {observation.samples.shape} as (snapshot, frequency, pulse, "
        "sensor)."
    )


def score(
    estimates: Annotated[
        Path,
        Argument(
            help="A CSV with elevation and azimuth (or bearing), range, velocity and any trial."
        ),
    ],
    file: Annotated[Path | None, Argument(help="The file from `copulse simulate`.")] = None,
    truth: Annotated[Path | None, Option(help="The same as FILE.")] = None,
    tolerances: Annotated[
        str,
        Option(
            metavar="EL,AZ,RANGE,VEL[,BEARING]",
            help="For a hit.  [default: 2,2,75,30,2]",
            show_default=False,
        ),
    ] = "",
    output: FormatOption = Format.table,
) -> None:
    """Score estimates made elsewhere against the truth."""
    import pandas as pd

    from ..comparisons import score_file
    from ..comparisons.analysis.scoring import TOLERATED
    from ..reports.drawing.tables import Table, to_csv

    if (path := file or truth) is None:
        raise BadParameter("also name the file from `copulse simulate`.", param_hint="FILE")
    if len(limits := numbers(tolerances, "--tolerances", "2,2,75,30")) not in (0, 4, 5):
        raise BadParameter(
            "give four numbers, such as 2,2,75,30, or five.", param_hint="--tolerances"
        )
    totals, targets = score_file(estimates, path, **dict(zip(TOLERATED, limits, strict=False)))
    frame = pd.DataFrame([totals])
    if output == Format.csv:
        print(to_csv(frame), end="")
    elif output == Format.json:
        print(json.dumps(_records(frame)[0], indent=2))
    else:
        print_table(
            Table(
                "",
                "Each true target, and its estimate's errors.",
                targets.dropna(axis=1, how="all"),
            ),
            256,
        )
        print_table(Table("", "Scores.", frame.dropna(axis=1)))
