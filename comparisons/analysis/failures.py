"""The kinds of failure among a study's fits."""

import textwrap
from itertools import dropwhile

import pandas as pd

from ..wording import NUMBER

_MOST_CHARACTERS = 500  # about five lines of a terminal


def exception_text(message: str) -> str:
    """A failed fit's message in one line, without its traceback."""
    lines = message.splitlines()
    frames = [place for place, line in enumerate(lines) if line.startswith('  File "')]
    after_frames = lines[frames[-1] :] if frames else lines
    said = dropwhile(lambda line: not line[:1].strip(), after_frames)
    return textwrap.shorten(" ".join(said), _MOST_CHARACTERS, placeholder="…")


def failure_kinds(trials: pd.DataFrame) -> pd.DataFrame:
    """The first trial of each kind of failure of each estimator, with its `text` and `fits`.

    Two failures are of one kind if their texts differ only in numbers.
    """
    failed = trials[trials["status"] == "failed"]
    texts = failed["message"].map(exception_text).astype(str)
    kinds = failed.groupby([failed["estimator"], texts.str.replace(NUMBER, "", regex=True)])
    return failed.assign(text=texts, fits=kinds["trial"].transform("size"))[kinds.cumcount() == 0]
