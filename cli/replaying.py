"""The command that makes one fit of a stored study again, to debug it."""

import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from .terminal import print_table

if TYPE_CHECKING:
    from ..comparisons import Results
    from ..comparisons.replaying import ReplayedTrial
    from ..estimators import Estimator
    from ..models import Observation


def replay(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out of compare.")],
    trial: Annotated[int, Option(min=0, help="The trial's number, from 0.", show_default=False)],
    estimator: Annotated[str | None, Option(help="Its label, if the study has several.")] = None,
    radar: Annotated[str | None, Option(help="Its name, if the study has several.")] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="AXIS=VALUE", help="The sweep point, as snr_db=0; repeat for more axes."),
    ] = None,
    pdb: Annotated[bool, Option("--pdb", help="Start the debugger at an exception.")] = False,
    save: Annotated[
        Path | None, Option(help="Write the observation to this .mat or .npz file.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Let --save replace a file that is not a simulation.")
    ] = False,
) -> None:
    """Make one fit of a study again, to debug it.

    It runs in this process, so prints and breakpoint() work. The result folder is not changed.
    """
    from ..comparisons import load_results
    from ..comparisons.replaying import ReplayedTrial, stored_import_path
    from ..models import save_observation
    from ..models.recordings.saved import check_replaceable

    row = _row(load_results(folder), estimator, radar, at or []) | {"trial": trial}
    with stored_import_path(folder):
        replayed = ReplayedTrial(folder, row)
        observation = replayed.observation()
        if save:
            if not overwrite:
                check_replaceable(save)
            save_observation(save, observation, replayed.scene)
            print(f"Saved the observation to {save}")
        _fit(replayed, observation, pdb)


def _fit(replayed: "ReplayedTrial", observation: "Observation", debug: bool) -> None:
    from ..estimators.plugins.faults import CannotStart
    from ..models import NotApplicable

    entrant = replayed.entrant()
    try:
        fitted = replayed.fit(entrant, observation)
    except CannotStart:
        raise
    except NotApplicable as reason:
        print(f"The fit is skipped: {reason}")
    except BaseException as error:  # Ctrl-C too, to show where a fit hangs
        with entrant.code.active():
            _show_failure(error, debug)
        raise Exit(130 if isinstance(error, KeyboardInterrupt) else 1) from None
    else:
        _show_fit(replayed, observation, fitted)


def _row(results: "Results", label: str | None, radar: str | None, at: list[str]) -> dict[str, Any]:
    """The values that name one row of the summary, from what was typed."""
    from ..estimators.listing import with_variant
    from ..models import InputError
    from ..models.inputs.errors import match_name

    typed = {"estimator": label, "radar": radar}
    for setting in at:
        axis, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--at takes an axis and its value, as in snr_db=0, not '{setting}'.")
        typed[match_name("axis", axis, results.axes)] = value
    as_in_tables = {with_variant(own): own for own in results.estimators}
    typed["estimator"] = as_in_tables.get(label or "", label)

    cells = results.summary[["estimator", "radar", *results.axes]]
    for name, text in typed.items():
        if text is not None:
            cells = cells[cells[name] == _value_meant(name, text, cells[name].unique().tolist())]
    for name in cells:
        values = cells[name].unique().tolist()
        if len(values) > 1:
            flag = f"--at {name}=VALUE" if name in results.axes else f"--{name}"
            raise InputError(f"give {flag}. Choose from: {', '.join(map(str, values))}.")
    return cells.to_dict("records")[0]


def _value_meant(name: str, text: str, values: list[Any]) -> Any:
    from ..models.inputs.errors import match_name

    by_text = {str(value): value for value in values}
    try:
        number = float(text)
    except ValueError:
        number = None
    return number if number in values else by_text[match_name(name, text, by_text)]


def _show_failure(error: BaseException, debug: bool) -> None:
    from bdb import BdbQuit

    from ..estimators.plugins.faults import ForeignError

    if isinstance(error, BdbQuit):  # the user has left the debugger
        return
    if isinstance(error, ForeignError):
        print(f"{error}\nTo debug it in MATLAB or Octave, add --save trial.mat.", file=sys.stderr)
        return
    traceback.print_exception(error)
    if debug:
        import pdb

        pdb.post_mortem(error.__traceback__)


def _show_fit(replayed: "ReplayedTrial", observation: "Observation", fitted: "Estimator") -> None:
    import pandas as pd

    from ..comparisons.data.agreement import same_estimates
    from ..models.columns import COORDINATES
    from ..models.coordinates import coordinates, measured
    from ..reports.drawing.tables import Table
    from ..reports.sections.measures import coordinate_label

    radar = observation.radar
    found = coordinates(radar, fitted.targets_, fitted.direction_cosines_)
    parts = {"estimate": found}
    if replayed.scene is not None:
        parts = {"truth": coordinates(radar, replayed.scene.targets)} | parts
    frame = pd.concat(
        {kind: pd.DataFrame(rows, columns=COORDINATES) for kind, rows in parts.items()}
    )
    frame = frame.loc[:, measured(radar)].map("{:.6g}".format).rename(columns=coordinate_label)
    frame = frame.droplevel(1).rename_axis("Target").reset_index()
    print_table(Table("replay", f"Trial {replayed.number}.", frame), most_rows=len(frame))

    now = {"status": "ok", "estimates": fitted.targets_.ravel()}
    now["cosines"] = fitted.direction_cosines_.ravel()
    if replayed.stored is None:
        print("The folder has no fit of this trial to compare with.")
    elif replayed.stored["status"] != "ok":
        print(f"This fit succeeded; the stored one has the status '{replayed.stored['status']}'.")
    elif same_estimates(replayed.stored, now):
        print("These are the stored estimates.")
    else:
        print("These differ from the stored estimates.")
