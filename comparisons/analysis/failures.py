"""The kinds of failure among a study's fits."""

import textwrap
from itertools import dropwhile

import pandas as pd

from ..fit_result import FAILED
from ..wording import NUMBER

_MOST_CHARACTERS = 500  # about five lines of a terminal


def exception_text(message: str) -> str:
    """A failed fit's message in one line, without its traceback."""
    lines = message.splitlines()
    frames = [place for place, line in enumerate(lines) if line.startswith('  File "')]
    after_frames = lines[frames[-1] :] if frames else lines
    said = dropwhile(lambda line: not line[:1].strip(), after_frames)
    return textwrap.shorten(" ".join(said), _MOST_CHARACTERS, placeholder="…")


def failure_kinds(trials: pd.DataFrame, most: int) -> list[tuple[pd.Series, int]]:
    """Up to `most` kinds for each estimator: the first trial of each, and its number of fits.

    Two failures are of one kind if their texts differ only in numbers.
    """
    failed = trials[trials["status"] == FAILED]
    texts = failed["message"].map(exception_text).astype(str)
    kinds = failed.groupby([failed["estimator"], texts.str.replace(NUMBER, "", regex=True)])
    counts = kinds["trial"].transform("size")
    firsts = failed[kinds.cumcount() == 0].groupby("estimator").head(most)
    return [(trial, counts[index]) for index, trial in firsts.iterrows()]
