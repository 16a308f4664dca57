"""The estimators entered in a study, each with fixed parameters, ready to send to a worker."""

import inspect
import itertools
import math
import pickle
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...estimators import Estimator
from ...estimators.hooks import has_hook
from ...estimators.listing import variant_of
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
from ...models.system.watched import Watched
from ...models.system.writing import seen_from
from ..usercode.hashing import digest, live_code
from ..usercode.seeding import seed_globals
from .given import (
    in_toml,
    is_loose,
    is_plain,
    live_parameter,
    module_file,
    own_keys,
    own_sources,
    warn_of_values_set_from_python,
)
from .learned import data_files, packed, trained_state

MAX_VARIANTS = 1000


@dataclass(frozen=True)
class Entrant:
    label: str
    family: str  # the label without the swept parameters
    swept: dict[str, Any]
    key: str  # changes with the source, the parameters, trained state or declared data
    source: bytes  # unpacked only where it runs, so a scheduler needs none of the user's code
    parameters: bytes
    code: tuple[str, str]  # where the class comes from, and its fingerprint
    built_in: bool  # ours are tested not to write into their data, so need no checksum
    in_matlab: bool
    prepares: bool
    variant: str = ""  # which form of CCing, OMP or Capon it is
    state: bytes | None = None  # the attributes of a trained or prepared instance

    def create(self, n_targets: int | None) -> Estimator:
        """A fresh instance, sharing nothing with an earlier one."""
        if not self.built_in:
            seed_globals(0)  # importing or constructing it may draw, as a network's weights are
        cls = (
            _unpacked_once(self.source) if self.in_matlab else _class_of(pickle.loads(self.source))
        )
        if not self.built_in:
            seed_globals(0)
        estimator = cls(**pickle.loads(self.parameters))
        if self.state is not None:
            for name, value in pickle.loads(self.state).items():
                object.__setattr__(estimator, name, value)
        estimator.n_targets = n_targets
        return estimator


_loaded = lru_cache(maxsize=32)(load)


def _class_of(source: Source) -> type[Estimator]:
    return source if isinstance(source, type) else _loaded(source)


@lru_cache(maxsize=16)
def _unpacked_once(source: bytes) -> type[Estimator]:
    """A MATLAB function comes with all its files."""
    return load(pickle.loads(source))


class Entry:
    """One item of a study's `estimators`: a reference, a table, a class or an instance.

    A table has `name`, optionally `label`, and parameters. A list of values is a sweep. `watched`
    are the files in its keys that fits read from their places; `ignored` are not its own.
    """

    def __init__(self, item: Any, folder: Path = Path(), ignored: Collection[Path] = ()) -> None:
        table = dict(item) if isinstance(item, dict) else {"name": item}
        own = own_keys(table, ("label",), '{ name = "ccing", lags = "paper" }')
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
        self.watched: list[Watched] = []
        self._ignored, self._texts = ignored, sorted(_texts_in(list(table.values())))
        if isinstance(self.source, MatlabFiles):
            self.source, self.watched = self.source.frozen(ignored, self._texts)
            self.cls = load(self.source)  # not cached, as it holds all its files
        else:
            self.cls = _class_of(self.source)
        if isinstance(given, type) and isinstance(self.source, SourceFiles):
            warn_of_values_set_from_python(given, self.cls)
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
        if isinstance(self.source, MatlabFiles):  # its files depend on them
            origin += f" {self._texts}"
        # A label that is the bare name would pass for the default form of CCing, OMP or Capon.
        is_default = variant_of(self.name, fixed) == variant_of(self.name, {})
        hides_form = self.label == self.name and not is_default
        unlabelled = self.label is None or hides_form
        name, shown = (self.name, fixed) if unlabelled else (str(self.label), {})
        variants, source = [], packed(self.source)
        for values in itertools.product(*choices.values()):
            parameters = dict(zip(choices, values, strict=True))
            swept = {key: value for key, value in parameters.items() if key not in fixed}
            instance = construct(self.cls, parameters)
            held, data = self._contents_of(instance, place)
            variants.append(
                Entrant(
                    _label(name, shown | swept),
                    _label(name, shown),
                    swept,
                    digest(code, held, data),
                    source,
                    packed(parameters),
                    (f"{origin} {list(data)}", digest(code, data)),
                    built_in=self.cls in BUILT_IN.values(),
                    in_matlab=isinstance(self.source, MatlabFiles),
                    prepares=has_hook(self.cls, "prepare"),
                    variant=variant_of(self.name, parameters),
                    state=packed(self._state) if self._state else None,
                )
            )
        return variants

    def _contents_of(self, instance: Estimator, place: Path | str) -> tuple[str, dict[str, str]]:
        """A hash of its parameters and trained state, and one of each file that they rest on.

        Its data files join those that are `watched`.
        """
        files = data_files(instance, place)
        self.watched = list(dict.fromkeys(itertools.chain(self.watched, *files.values())))
        data = {name: digest(*dict.fromkeys(f.content for f in own)) for name, own in files.items()}
        numbers = sorted(instance.get_params(deep=False).items()), sorted(self._state.items())
        imported: set[Any] = set()
        held = live_code(numbers, self.cls.__module__, imported)
        return held, data | dict(sorted(own_sources(imported).items()))

    def has_changed(self) -> bool:
        """Whether its data files, or a MATLAB function's files, are no longer those in its keys."""
        if any(file.has_changed() for file in self.watched):
            return True
        if not (isinstance(self.source, MatlabFiles) and self.source.path.is_file()):
            return False
        now, _ = self.source.frozen(self._ignored, self._texts)
        return now.fingerprint() != self.source.fingerprint()

    def to_table(self, folder: Path) -> dict[str, Any]:
        """The entry as a study file in `folder` would give it."""
        reference = self.reference
        if not isinstance(self.source, type):
            reference = seen_from(folder, self.source.path)
            if isinstance(self.source, SourceFiles):
                reference += f":{self.source.class_name}"
        own = {"name": reference, "label": self.label, "python_only": self._python_only}
        parameters = {key: in_toml(value) for key, value in self.parameters.items()}
        return {key: value for key, value in own.items() if value is not None} | parameters

    @property
    def _python_only(self) -> str | None:
        """Why `to_table` cannot give this entry back, if it cannot."""
        if not self._named:
            return "its class has no file of its own"
        if self._state:
            return "it was given as a trained instance"
        return live_parameter(self.parameters)

    @property
    def fits_in_a_file(self) -> bool:
        return self._python_only is None


def _texts_in(value: Any) -> set[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return set[str]().union(*map(_texts_in, value))
    return {str(value)} if isinstance(value, str | Path) else set()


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
    return value is default or (is_plain(value) and repr(value) == repr(default))


def _as_source(cls: type[Estimator]) -> Source:
    if isinstance(files := getattr(cls, "files", None), MatlabFiles):
        return files
    file = module_file(cls)
    return SourceFiles.read(file, cls.__name__) if file and is_loose(file) else cls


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
            if (file := module_file(cls))
            else live_code(cls, cls.__module__)
            for cls in bases
        )
    )
