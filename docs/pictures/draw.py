"""Redraw the manual's pictures, running the built-in studies for them where that is needed."""

import argparse
from fnmatch import fnmatch
from pathlib import Path

import diagrams
import gallery
import tutorial
from saving import save_picture

from copulse.models import InputError

# The pictures that need no built-in study, each with the function that gives its figure.
DRAWINGS = {"array": diagrams.array, "cube": diagrams.cube, "coarray": diagrams.coarray}
DRAWINGS["tutorial"] = tutorial.figure
NAMES = [*DRAWINGS, *gallery.CHOICES]
RESULTS = Path(__file__).parents[2] / "results"


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    for pattern in options.names:
        if not any(fnmatch(name, pattern) for name in NAMES):
            parser.error(f"no picture is called {pattern}. Choose from {', '.join(NAMES)}.")
    names = [name for name in NAMES if any(fnmatch(name, pattern) for pattern in options.names)]
    changes = {} if options.trials is None else {"trials": options.trials}
    try:
        if not options.stored:
            studies = [name for name in names if name not in DRAWINGS]
            gallery.run(studies, options.results, options.jobs, **changes)
        for name in names:
            _draw(name, options.results)
    except InputError as error:
        parser.exit(2, f"{error}\n")


def _draw(name: str, results: Path) -> None:
    figure = DRAWINGS[name]() if name in DRAWINGS else gallery.figure_of(name, results)
    path = save_picture(figure, name)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB", flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", default=["*"], help="only these pictures, such as line or 'paper-*'")
    add("--stored", action="store_true", help="draw from the stored results, and make no fits")
    add("--jobs", type=int, help="the number of workers (default: one for each core)")
    add("--trials", type=int, help="this many in each study, for a quick look")
    add("--results", type=Path, default=RESULTS, help="the folder of results (default: results)")
    return parser


if __name__ == "__main__":
    main()
