"""A study's `simulator`: finding its code, hashing it, and the axes that its parameters make."""

import inspect
import pkgutil
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ....estimators.plugins.user_files import SourceFiles
from ....models import InputError
from ....models.inputs.errors import match_name
from ....models.system.watched import Watched
from ....models.system.writing import seen_from
from ...usercode.hashing import digest, live_code
from ..given import (
    in_toml,
    is_loose,
    live_parameter,
    module_file,
    own_keys,
    warn_of_values_set_from_python,
)
from ..learned import packed
from ..scenario import Scenario
from ..settings import axis_name
from ..sweeps import Grid, Point
from .own_model import Function, OwnModel, function_in

_GIVEN = ("radar", "scene", "snr_db", "snapshots", "rng")
_SIGNATURE = f"simulate({', '.join(_GIVEN)})"


class Simulator:
    """From "file.py:function", a callable, or a table of `name` and parameters.

    A list of values is a sweep. A text that names a file beside the study is passed as that
    file's whole path, and its contents are hashed with the code.
    """

    def __init__(self, item: Any, folder: Path, variables: Iterable[str]) -> None:
        table = dict(item) if isinstance(item, dict) else {"name": item}
        self._given = own_keys(table, (), '{ name = "my_model.py:simulate", dof = [3, 10] }')[
            "name"
        ]
        self._source = _located(self._given, folder)
        self._code = packed(self._source)
        function = (
            function_in(self._code) if isinstance(self._source, SourceFiles) else self._source
        )
        if callable(self._given) and function is not self._given:
            warn_of_values_set_from_python(self._given, function)
        self.name: str = getattr(self._source, "class_name", None) or _name_of(function)
        self._module = getattr(function, "__module__", "")
        self._parameters = _spelled(function, self.name, table)
        self.files = {
            value: Watched.of(folder / value)
            for values in self._parameters.values()
            for value in _swept(values)
            if isinstance(value, str) and _names_a_file(folder, value)
        }
        self.fingerprint = _fingerprint(self._source)
        self._choices = {name: _choices(name, values) for name, values in self._parameters.items()}
        self._axes = {
            name: f"simulator_{name}" if name in variables else axis_name(name, "simulator")
            for name, choices in self._choices.items()
            if len(choices) > 1 or _is_scalar(*choices.values())
        }
        self._packed: dict[tuple[Any, ...], tuple[str, bytes]] = {}

    @property
    def grid(self) -> Grid:
        return {axis: list(self._choices[name]) for name, axis in self._axes.items()}

    @property
    def titles(self) -> dict[str, str]:
        return {axis: name for name, axis in self._axes.items()}

    @property
    def origin(self) -> tuple[str, str]:
        """Where its code comes from, and the fingerprint: a worker with another is replaced."""
        return f"{getattr(self._source, 'path', self._module)}:{self.name}", self.fingerprint

    @property
    def identity(self) -> str:
        """All that decides its samples, besides the values of the axes."""
        fixed = {k: v for k, v in self._parameters.items() if k not in self._axes}
        files = {name: file.content for name, file in self.files.items()}
        return digest(self.fingerprint, live_code(sorted(fixed.items()), self._module), files)

    def key_at(self, point: Point) -> str:
        return self._at(point)[0]

    def model_at(self, point: Point, scenario: Scenario) -> OwnModel:
        parameters = self._at(point)[1]
        return OwnModel(self.name, self._code, parameters, scenario.seed, scenario.snr_reference)

    def _at(self, point: Point) -> tuple[str, bytes]:
        shown = {name: point[axis] for name, axis in self._axes.items()}
        if (place := tuple(shown.values())) not in self._packed:
            values = {
                name: choices[shown.get(name, next(iter(choices)))]
                for name, choices in self._choices.items()
            }
            files = {k: self.files[v] for k, v in values.items() if _is_text(v, self.files)}
            contents = values | {name: file.content for name, file in files.items()}
            key = digest(self.fingerprint, live_code(sorted(contents.items()), self._module))
            self._packed[place] = key, packed(values | {k: str(f.path) for k, f in files.items()})
        return self._packed[place]

    @property
    def python_only(self) -> str | None:
        """Why `to_table` cannot give it back, if it cannot."""
        if not isinstance(self._given, str) and not isinstance(self._source, SourceFiles):
            return "its function has no file of its own"
        return live_parameter(self._parameters)

    def to_table(self, folder: Path) -> dict[str, Any]:
        """As a study file in `folder` would give it."""
        name = self._given if isinstance(self._given, str) else self.name
        if isinstance(self._source, SourceFiles):
            name = f"{seen_from(folder, self._source.path)}:{self.name}"

        def moved(value: Any) -> Any:
            return (
                seen_from(folder, self.files[value].path) if _is_text(value, self.files) else value
            )

        table = {"name": name} | ({"python_only": self.python_only} if self.python_only else {})
        return table | {
            key: in_toml(list(map(moved, value)) if isinstance(value, list) else moved(value))
            for key, value in self._parameters.items()
        }


def _located(given: Any, folder: Path) -> SourceFiles | Function:
    if callable(given):
        file = module_file(given) if inspect.isfunction(given) else None
        return SourceFiles.read(file, given.__name__) if file and is_loose(file) else given
    if not isinstance(given, str):
        raise InputError(f'give "my_model.py:simulate" or a function, not {given!r:.60}.')
    place, _, name = (part.strip() for part in given.rpartition(":"))
    if ".m" in (Path(place).suffix, Path(name).suffix):
        raise InputError(
            "it must be a Python function. Save the cubes that MATLAB simulates, and name their "
            "table in recordings."
        )
    if not place or not name.isidentifier():
        raise InputError('name the file and the function, as in "my_model.py:simulate".')
    for file in (folder / place, folder / f"{place}.py"):
        if file.is_file() or place.casefold().endswith(".py"):
            return SourceFiles.read(file, name)
    try:
        return pkgutil.resolve_name(f"{place}:{name}")
    except Exception as error:
        raise InputError(f"importing {given} raised {error!r}; check its installation.") from None


def _name_of(function: Function) -> str:
    inner = getattr(function, "func", function)  # that of a partial
    return getattr(inner, "__name__", type(inner).__name__)


def _fingerprint(source: SourceFiles | Function) -> str:
    if isinstance(source, SourceFiles):
        return source.fingerprint()
    inner = getattr(source, "func", source)
    definition = inner if inspect.isroutine(inner) else type(inner)
    definition = type(inner.__self__) if inspect.ismethod(inner) else definition
    file = module_file(definition)
    text = SourceFiles.read(file, definition.__name__).fingerprint() if file else None
    return digest(text, live_code(source, definition.__module__))


def _spelled(function: Function, name: str, given: dict[str, Any]) -> dict[str, Any]:
    """The parameters under the names that `function` gives them, once it is seen to take them."""
    try:
        signature = inspect.signature(function)
        signature.bind_partial(*_GIVEN)
    except (TypeError, ValueError):
        raise InputError(f"{name} must take five arguments, as in {_SIGNATURE}.") from None
    further = dict(signature.parameters)
    for taken in signature.bind_partial(*_GIVEN).arguments:
        del further[taken]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in further.values()):
        if given and not further:
            raise InputError(f"{name} takes no parameters; add {next(iter(given))} after its rng.")
        given = {match_name("parameter", key, further): value for key, value in given.items()}
    try:
        signature.bind(*_GIVEN, **given)
    except TypeError as error:
        raise InputError(f"{name}: {error}; it is called as {_SIGNATURE}.") from None
    return given


def _swept(values: Any) -> list[Any]:
    return (
        [v.item() if isinstance(v, np.generic) else v for v in values]
        if isinstance(values, list)
        else _swept([values])
    )


def _choices(name: str, given: Any) -> dict[Any, Any]:
    """Each value, by what the figures show for it: itself if all are numbers, and else text."""
    if not (values := _swept(given)):
        raise InputError(f"{name}: the list is empty; give at least one value.")
    if all(isinstance(value, Real) and value == value for value in values):
        return {value: value for value in sorted(values)}
    return {
        str(value) if _is_scalar(value) else f"no. {number}": value
        for number, value in enumerate(values, 1)
    }


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _is_text(value: Any, texts: Iterable[str]) -> bool:
    return isinstance(value, str) and value in texts


def _names_a_file(folder: Path, text: str) -> bool:
    try:
        return bool(Path(text).suffix) and (folder / text).is_file()
    except (OSError, ValueError):  # too long for a path, or not one at all
        return False
