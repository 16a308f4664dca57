"""What a study is given as a table or from Python, and how a study file can say it again."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...estimators.plugins.user_files import SourceFiles
from ...models import CopulseWarning, InputError
from ...models.system.watched import Watched
from ..usercode.hashing import live_code


def own_keys(table: dict[str, Any], names: tuple[str, ...], example: str) -> dict[str, Any]:
    """Take `name` and the other `names` out of a table, which leaves its parameters."""
    taken = ("name", "python_only", *names)
    own = {key.casefold(): table.pop(key) for key in list(table) if key.casefold() in taken}
    if "name" not in own:
        raise InputError(f"a table needs a name, as in {example}.")
    if "python_only" in own:
        raise InputError(
            f"{own['name']} cannot run from this file, as {own['python_only']}. Run the script "
            "or notebook that made the study again."
        )
    return own


def live_parameter(parameters: dict[str, Any]) -> str | None:
    """Why no file can hold these parameters, if none can."""
    live = [name for name, value in parameters.items() if not is_plain(value)]
    return f"its {live[0]} was a Python object" if live else None


def is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, str | int | float)


def in_toml(value: Any) -> Any:
    """A tuple is one value, and would come back as a sweep if it were not wrapped."""
    if not is_plain(value):
        return f"{value!r:.200}"
    return [value] if isinstance(value, tuple) else value


def module_file(code: Any) -> Path | None:
    """Where importing would find a class or function; not for scripts, notebooks or closures."""
    module = sys.modules.get(code.__module__)
    if code.__module__ == "__main__" or getattr(module, code.__qualname__, None) is not code:
        return None
    file = getattr(module, "__file__", None)
    return Path(file) if file and file.endswith(".py") and Path(file).is_file() else None


def is_loose(file: Path) -> bool:
    """Code from a loose file travels as text. That from a package is imported by the worker."""
    return not (file.parent / "__init__.py").exists() and "site-packages" not in file.parts


def own_sources(imported: Iterable[Any]) -> dict[str, str]:
    """The fingerprints of the classes and functions that are not in Python or any library."""
    not_own = {*sys.stdlib_module_names, __name__.partition(".")[0]}
    return {
        f"{code.__module__}:{code.__name__}": _fingerprint(file, code.__name__)
        for code in imported
        if str(code.__module__).partition(".")[0] not in not_own
        and (file := module_file(code))
        and {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    }


def _fingerprint(file: Path, name: str) -> str:
    """The imports of a package are not followed: it may be a whole framework."""
    if is_loose(file):
        return SourceFiles.read(file, name).fingerprint()
    return Watched.of(file).content


def warn_of_values_set_from_python(given: Any, from_file: Any) -> None:
    """`from_file` is the same class or function as a worker has it: from a new run of its file."""
    places = [
        (sys.modules[given.__module__], sys.modules[from_file.__module__]),
        (given, from_file),
    ]
    changed = [
        name
        for live, fresh in places
        for name, value in vars(live).items()
        if not name.startswith("_")
        and (is_plain(value) or isinstance(value, np.ndarray))
        and live_code(value, "") != live_code(vars(fresh).get(name), "")
    ]
    if changed:
        message = (
            f"{given.__name__} runs from its file, in which {', '.join(changed)} has another value "
            "than it has now in Python. To set it from Python, make it a parameter."
        )
        warnings.warn(message, CopulseWarning, stacklevel=4)
