"""The estimators entered in a study, each with fixed parameters, ready to send to a worker."""

import inspect
import itertools
import math
import os
import pickle
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...estimators import Estimator
from ...estimators.base import has_hook
from ...estimators.listing import TEXTBOOK, variant_of
from ...estimators.plugins.matlab.estimator import MatlabEstimator
from ...estimators.plugins.matlab.files import MatlabFiles
from ...estimators.plugins.matlab.interpreter import SERVER
from ...estimators.plugins.registry import (
    BUILT_IN,
    Source,
    construct,
    load,
    locate,
    spelled_parameters,
)
from ...estimators.plugins.user_files import SourceFiles
from ...models import InputError
from ...models.inputs.text_files import read_text
from ...models.inputs.validation import located
from .hashing import digest, live_code
from .learned import data_digests, packed, trained_state

MAX_VARIANTS = 1000
_OWN_KEYS = ("name", "label", "python_only")


@dataclass(frozen=True)
class Entrant:
    label: str
    family: str  # the label without the swept parameters
    swept: dict[str, Any]
    key: str  # changes with the source, the parameters, trained state or declared data
    packed: bytes  # unpacked only where it runs, so a scheduler needs none of the user's code
    code: tuple[str, str]  # where the class comes from, and its fingerprint
    built_in: bool  # ours are tested not to write into their data, so need no checksum
    in_matlab: bool
    prepares: bool
    variant: str = ""  # which form of OMP or Capon it is
    state: bytes | None = None  # the attributes of a trained or prepared instance

    def create(self, n_targets: int | None) -> Estimator:
        """A fresh instance, sharing nothing with an earlier one."""
        source, parameters = pickle.loads(self.packed)
        estimator = _class_of(source)(**parameters)
        if self.state is not None:
            for name, value in pickle.loads(self.state).items():
                object.__setattr__(estimator, name, value)
        estimator.n_targets = n_targets
        return estimator


_loaded = lru_cache(maxsize=32)(load)


def _class_of(source: Source) -> type[Estimator]:
    return source if isinstance(source, type) else _loaded(source)


class Entry:
    """One item of a study's `estimators`: a reference, a table, a class or an instance.

    A table has `name`, optionally `label`, and parameters. A list of values is a sweep.
    """

    def __init__(self, item: Any, folder: Path = Path()) -> None:
        table = dict(item) if isinstance(item, dict) else {"name": item}
        own = {key.casefold(): table.pop(key) for key in list(table) if key.casefold() in _OWN_KEYS}
        if "name" not in own:
            raise InputError('a table needs a name, as in { name = "ccing", lags = "paper" }.')
        if "python_only" in own:
            raise InputError(
                f"{own['name']} cannot run from this file, as {own['python_only']}. Run the script "
                "or notebook that made the study again."
            )
        self.label, given = own.get("label"), own["name"]
        self._state = trained_state(given) if isinstance(given, Estimator) else {}
        if isinstance(given, Estimator):
            table, given = _changed_parameters(given) | table, type(given)
        if isinstance(given, str):
            self.name, self.source = locate(given, folder)
        elif isinstance(given, type) and issubclass(given, Estimator):
            self.name = next((k for k, cls in BUILT_IN.items() if cls is given), given.__name__)
            self.source = _as_source(given)
        else:
            raise InputError(f"{given!r:.60} is not an estimator's name, table or subclass.")
        self.cls = _class_of(self.source)
        self.reference = given if isinstance(given, str) else self.name
        self._named = (
            isinstance(given, str)
            or not isinstance(self.source, type)
            or given in BUILT_IN.values()
        )

        with located(self.name):
            self.parameters = spelled_parameters(self.cls, table)
            if "n_targets" in self.parameters:
                raise InputError(
                    "the study sets n_targets; write detect_targets = true to hide it."
                )
            self.entrants = self._variants()

    def _variants(self) -> list[Entrant]:
        choices = {k: v if isinstance(v, list) else [v] for k, v in self.parameters.items()}
        if not 1 <= math.prod(map(len, choices.values())) <= MAX_VARIANTS:
            raise InputError(f"its parameter lists must give from 1 to {MAX_VARIANTS} variants.")
        fixed = {key: values[0] for key, values in choices.items() if len(values) == 1}
        code = _fingerprint(self.source)
        place = self.cls.__module__ if isinstance(self.source, type) else self.source.path
        origin = f"{place}:{self.cls.__qualname__}"
        # A label that is the bare name would pass for the default form of OMP or Capon.
        hides_form = self.label == self.name and variant_of(self.name, fixed) == TEXTBOOK
        unlabelled = self.label is None or hides_form
        name, shown = (self.name, fixed) if unlabelled else (str(self.label), {})
        variants = []
        for values in itertools.product(*choices.values()):
            parameters = dict(zip(choices, values, strict=True))
            swept = {key: value for key, value in parameters.items() if key not in fixed}
            instance = construct(self.cls, parameters)
            numbers, data = (
                (instance.get_params(deep=False), self._state),
                data_digests(instance, place),
            )
            key = digest(code, live_code(numbers, self.cls.__module__, set()), data)
            variants.append(
                Entrant(
                    _label(name, shown | swept),
                    _label(name, shown),
                    swept,
                    key,
                    packed((self.source, parameters)),
                    (f"{origin} {list(data)}", digest(code, data)),
                    built_in=self.cls in BUILT_IN.values(),
                    in_matlab=isinstance(self.source, MatlabFiles),
                    prepares=has_hook(self.cls, "prepare"),
                    variant=variant_of(self.name, parameters),
                    state=packed(self._state) if self._state else None,
                )
            )
        return variants

    def to_table(self, folder: Path) -> dict[str, Any]:
        """The entry as a study file in `folder` would give it."""
        reference = self.reference
        if not isinstance(self.source, type):
            path = self.source.path
            if path.anchor == folder.resolve().anchor:
                path = Path(os.path.relpath(path, folder.resolve()))
            reference = path.as_posix()
            if isinstance(self.source, SourceFiles):
                reference += f":{self.source.class_name}"
        own = {"name": reference, "label": self.label, "python_only": self._python_only}
        parameters = {key: _in_toml(value) for key, value in self.parameters.items()}
        return {key: value for key, value in own.items() if value is not None} | parameters

    @property
    def _python_only(self) -> str | None:
        """Why `to_table` cannot give this entry back, if it cannot."""
        if not self._named:
            return "its class has no file of its own"
        if self._state:
            return "it was given as a trained instance"
        live = [name for name, value in self.parameters.items() if not _is_plain(value)]
        return f"its {live[0]} was a Python object" if live else None

    @property
    def fits_in_a_file(self) -> bool:
        return self._python_only is None


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float)


def _in_toml(value: Any) -> Any:
    """A tuple is one value, and would come back as a sweep if it were not wrapped."""
    if not _is_plain(value):
        return f"{value!r:.200}"
    return [value] if isinstance(value, tuple) else value


def _label(name: str, parameters: dict[str, Any]) -> str:
    listed = ", ".join(
        f"{key}={' '.join(str(value).split()):.24}" for key, value in parameters.items()
    )
    return f"{name} ({listed})" if listed else name


def _changed_parameters(estimator: Estimator) -> dict[str, Any]:
    """An instance's own choices. A list is wrapped, as here it is a value and not a sweep."""
    defaults = inspect.signature(type(estimator)).parameters
    return {
        key: [value] if isinstance(value, list) else value
        for key, value in estimator.get_params(deep=False).items()
        if key != "n_targets"
        and not (key in defaults and _is_default(value, defaults[key].default))
    }


def _is_default(value: Any, default: Any) -> bool:
    """A trained model prints as an untrained one does, so only plain values go by their text."""
    return value is default or (_is_plain(value) and repr(value) == repr(default))


def _module_file(cls: type) -> Path | None:
    """The file that importing would find `cls` in; none for scripts, notebooks and closures."""
    module = sys.modules.get(cls.__module__)
    if cls.__module__ == "__main__" or getattr(module, cls.__qualname__, None) is not cls:
        return None
    file = getattr(module, "__file__", None)
    return Path(file) if file and file.endswith(".py") and Path(file).is_file() else None


def _as_source(cls: type[Estimator]) -> Source:
    """A class from a loose file travels as text. One from a package is imported by the worker."""
    if isinstance(files := getattr(cls, "files", None), MatlabFiles):
        return files
    file = _module_file(cls)
    if file is None or (file.parent / "__init__.py").exists() or "site-packages" in file.parts:
        return cls
    return SourceFiles.read(file, cls.__name__)


def _fingerprint(source: Source) -> str:
    if isinstance(source, MatlabFiles):
        bridge = SourceFiles.read(Path(inspect.getfile(MatlabEstimator)), "MatlabEstimator")
        return digest(source.fingerprint(), bridge.fingerprint(), read_text(SERVER))
    if isinstance(source, SourceFiles):
        inherited = [cls for cls in BUILT_IN.values() if issubclass(_class_of(source), cls)]
        return digest(source.fingerprint(), *map(_fingerprint, inherited))
    bases = [cls for cls in source.__mro__ if issubclass(cls, Estimator)]
    return digest(
        *(
            SourceFiles.read(file, cls.__name__).fingerprint()
            if (file := _module_file(cls))
            else live_code(cls, cls.__module__, set())
            for cls in bases
        )
    )
