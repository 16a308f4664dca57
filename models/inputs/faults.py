"""An exception in a user's function, told in one line."""

import traceback
from pathlib import Path


def explained(error: BaseException, caller: str) -> str:
    """The error, after the last line of the function's own file that led to it.

    `caller` is the file that called the function. An error from there is given as it is.
    """
    frames = traceback.extract_tb(error.__traceback__)[1:]
    if not frames or frames[0].filename == caller:
        return f"{str(error)[:1].upper()}{str(error)[1:]}"
    own = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    text = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
    return f"{Path(own.filename).name}, line {own.lineno}: {text.rstrip('.')}."
