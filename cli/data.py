"""The commands that write simulated cubes, and score estimates made from them elsewhere."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from .formats import Format, FormatOption, print_data
from .terminal import numbers, print_table


def _target(text: str) -> list[float]:
    """Four parameters and a power, from numbers in order or by name."""
    from ..models import Scene

    if "=" not in text:
        if len(row := numbers(text, "--target", "10,5,1000,100")) not in (4, 5):
            raise BadParameter(
                "give elevation, azimuth, range and velocity.", param_hint="--target"
            )
        return [*row, 1][:5]
    pairs = (part.partition("=") for part in text.split(","))
    named = {
        name.strip(): numbers(value, "--target", "bearing=20,range=1000")
        for name, _, value in pairs
    }
    power = named.pop("power", None) or [1]
    return [*Scene(named).targets[0], power[0]]


def simulate(
    file: Annotated[Path | None, Argument(help="The .npz or .mat file to write.")] = None,
    out: Annotated[Path | None, Option(help="The same as FILE.")] = None,
    radar: Annotated[str, Option(help="A name or a TOML file.")] = "C-Cube",
    target: Annotated[
        list[str] | None,
        Option(
            metavar="EL,AZ,RANGE,VEL[,POWER]",
            help="One target, or by name as in bearing=20,range=1000; repeat for more.  "
            "[default: the paper's two]",
        ),
    ] = None,
    targets: Annotated[
        int | None, Option(help="Draw this many from the paper's region instead.")
    ] = None,
    snr_db: Annotated[
        float, Option("--snr-db", "--snr", help="The SNR that --snr-reference names.")
    ] = 10,
    snr_reference: Annotated[
        str,
        Option(
            help="total: all targets' power over the noise in one channel; target: a power of 1 "
            "over it; array: that times the channels; measured: the samples' own signal "
            "power over it."
        ),
    ] = "total",
    amplitudes: Annotated[str, Option(help="gaussian, steady or normalised.")] = "gaussian",
    snapshots: Annotated[int, Option(help="Snapshots in the cube.")] = 100,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same file.")] = 0,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file that copulse did not write.")
    ] = False,
) -> None:
    """Write a simulated cube, with its radar and truth."""
    from .. import models
    from ..models.recordings.saved import check_replaceable
    from ..models.scene import PAPER_TARGETS

    if (path := file or out) is None or (file and out):
        raise BadParameter("name one file to write, such as scene.mat.", param_hint="FILE")
    if target and targets is not None:
        raise BadParameter("give either --target or --targets.")
    if rows := [_target(text) for text in target or ()]:
        scene = models.Scene([row[:4] for row in rows], [row[4] for row in rows])
    else:
        scene = (
            models.Scene(PAPER_TARGETS)
            if targets is None
            else models.Scene.random(targets, seed + 1)
        )
    if not overwrite:
        check_replaceable(path)
    observation = models.simulate(
        models.Radar.load(radar),
        scene,
        snr_db,
        snapshots,
        seed,
        snr_reference=snr_reference,
        amplitudes=amplitudes,
    )
    if observation.radar.aliases(scene.targets):
        limits = f"{observation.radar.max_range:.4g} m or ±{observation.radar.max_velocity:.4g} m/s"
        message = f"A target is beyond {limits} or the unambiguous directions, and will alias."
        warnings.warn(message, stacklevel=1)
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
    from ..models.columns import PARAMETERS
    from ..models.interface.cube import TOLERANCES
    from ..reports.drawing.tables import Table

    if (path := file or truth) is None:
        raise BadParameter("also name the file from `copulse simulate`.", param_hint="FILE")
    if len(limits := numbers(tolerances, "--tolerances", "2,2,75,30")) not in (0, 4, 5):
        raise BadParameter(
            "give four numbers, such as 2,2,75,30, or five.", param_hint="--tolerances"
        )
    totals, targets = score_file(estimates, path, **dict(zip(TOLERANCES, limits, strict=False)))
    frame = pd.DataFrame([totals])
    if output != Format.table:
        print_data(frame, output, one_record=True)
    else:
        unmeasured = [name for name in PARAMETERS if targets[f"{name}_error"].isna().all()]
        shown = targets.drop(columns=unmeasured if totals["n_estimated"] else [])
        caption = "Each true target, and its estimate's errors. Hits are matched apart from errors."
        print_table(Table("", caption, shown.dropna(axis=1, how="all")), 256)
        print_table(Table("", "Scores.", frame.dropna(axis=1)))
