"""The one way in which a study takes in code: an estimator, a simulator or any other function."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...estimators.plugins.registry import BUILT_IN
from .code import Code
from .files import KeyFiles
from .matlab_code import MatlabCode
from .python_code import PythonCode


@contextmanager
def loaded(
    given: Any, files: KeyFiles, texts: Collection[str] = (), unused: Collection[Path] = ()
) -> Iterator[tuple[Code, Any]]:
    """The `Code` to send to workers, and its class or function, to examine inside the block.

    `given` is a `Reference`, a MATLAB file's path, or the class or function itself. Files of it
    that cannot be sent as text join `files`. `texts` and `unused` are as for `MatlabCode`.
    """
    code: Code
    if isinstance(given, Path):
        code = MatlabCode(given, texts, unused)
    elif any(given is built_in for built_in in BUILT_IN.values()):
        code = Code(given.__name__, given)
    else:
        code = PythonCode(given)
    try:
        yield code, code.read(given, files)
    finally:
        code.unload()
