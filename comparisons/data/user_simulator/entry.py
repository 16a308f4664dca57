"""A study's `simulator`: finding its code, hashing it, and the axes that its parameters make."""

import inspect
from collections.abc import Collection, Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ....estimators.plugins.functions import Function, spelled_keywords
from ....estimators.plugins.references import Reference
from ....models import InputError
from ....models.system.writing import seen_from
from ...config.sweeps import Grid, Point
from ...config.variables import axis_name
from ...usercode.code import packed
from ...usercode.files import KeyFiles
from ...usercode.hashing import digest, hash_object
from ...usercode.loading import loaded
from ...usercode.parameters import in_toml, live_parameter, own_keys

_GIVEN = ("radar", "scene", "snr_db", "snapshots", "rng")
_SIGNATURE = f"simulate({', '.join(_GIVEN)})"


class SimulatorEntry:
    """From "file.py:function", a callable, or a table of `name` and parameters.

    A list of values is a sweep. A text that names a file beside the study is passed as that
    file's whole path. An axis cannot have any of the names that are `taken`.
    """

    def __init__(self, item: Any, folder: Path, taken: Collection[str]) -> None:
        table = dict(item) if isinstance(item, dict) else {"name": item}
        given = own_keys(table, (), '{ name = "my_model.py:simulate", dof = [3, 10] }')["name"]
        self.files = KeyFiles()
        with loaded(_located(given, folder), self.files) as (self.code, function):
            self.name = self.code.name
            self._module = getattr(function, "__module__", "")
            self._parameters = _spelled(function, self.name, table)
        self._paths = {
            value: (folder / value).absolute()
            for values in self._parameters.values()
            for value in _swept(values)
            if isinstance(value, str) and _names_a_file(folder, value)
        }
        self._choices = {name: _choices(name, values) for name, values in self._parameters.items()}
        self._axes = {
            name: axis_name(name, "simulator", taken)
            for name, choices in self._choices.items()
            if len(choices) > 1 or _is_scalar(*choices.values())
        }
        self._packed: dict[tuple[Any, ...], tuple[str, bytes]] = {}
        fixed = {k: v for k, v in self._parameters.items() if k not in self._axes}
        values = [value for choices in self._choices.values() for value in choices.values()]
        # All that decides its samples, besides the values of the axes.
        self.identity = digest(self._key_of(fixed), self._files_in(values))

    @property
    def grid(self) -> Grid:
        return {axis: list(self._choices[name]) for name, axis in self._axes.items()}

    @property
    def titles(self) -> dict[str, str]:
        return {axis: name for name, axis in self._axes.items()}

    def at(self, point: Point) -> tuple[str, bytes]:
        """The hash of its code and parameters at one point, and those parameters packed."""
        shown = {name: point[axis] for name, axis in self._axes.items()}
        if (place := tuple(shown.values())) not in self._packed:
            values = {
                name: choices[shown.get(name, next(iter(choices)))]
                for name, choices in self._choices.items()
            }
            passed = {name: self._as_passed(value) for name, value in values.items()}
            self._packed[place] = self._key_of(values), packed(passed)
        return self._packed[place]

    def _as_passed(self, value: Any) -> Any:
        return str(self._paths[value]) if _is_text(value, self._paths) else value

    def _files_in(self, values: Iterable[Any]) -> list[str]:
        return self.files.of_parameters(list(map(self._as_passed, values)), self.code.folder)

    def _key_of(self, parameters: dict[str, Any]) -> str:
        """A file beside the study is known by its contents, as its path depends on the study's."""
        contents = {
            name: self.files.hash_of(self._paths[value]) if _is_text(value, self._paths) else value
            for name, value in parameters.items()
        }
        values_hash = hash_object(sorted(contents.items()), self._module)
        return digest(self.code.fingerprint, values_hash, self._files_in(parameters.values()))

    @property
    def python_only(self) -> str | None:
        """Why `to_table` cannot give it back, if it cannot."""
        if self.code.reference(Path()) is None:
            return "its function has no file of its own"
        return live_parameter(self._parameters)

    def to_table(self, folder: Path) -> dict[str, Any]:
        """As a study file in `folder` would give it."""
        name = self.code.reference(folder) or self.name

        def moved(value: Any) -> Any:
            return seen_from(folder, self._paths[value]) if _is_text(value, self._paths) else value

        table = {"name": name} | ({"python_only": self.python_only} if self.python_only else {})
        return table | {
            key: in_toml(list(map(moved, value)) if isinstance(value, list) else moved(value))
            for key, value in self._parameters.items()
        }


def _located(given: Any, folder: Path) -> Reference | Function:
    if callable(given):
        return given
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
    return Reference.parse(given, folder)


def _spelled(function: Function, name: str, given: dict[str, Any]) -> dict[str, Any]:
    """The parameters under the names that `function` gives them, once it is seen to take them."""
    given = spelled_keywords(function, _GIVEN, given)
    try:
        inspect.signature(function).bind(*_GIVEN, **given)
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
