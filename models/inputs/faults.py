"""An exception in a user's function, told in one line."""

import traceback
from pathlib import Path


def explained(error: BaseException) -> str:
    """The error, after the last line of the function's own file that led to it.

    One that did not pass through a user's code is given as it is.
    """
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("copulse.")
    ]
    if not places:
        return f"{str(error)[:1].upper()}{str(error)[1:].rstrip('.')}."
    file, line = [place for place in places if place[0] == places[0][0]][-1]
    text = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
    return f"{Path(file).name}, line {line}: {text.rstrip('.')}."
