"""An item of a study's `radars` that is an `ArrayModel`, or a function that returns one."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...estimators.plugins.references import Reference
from ...models import ArrayModel, InputError
from ...models.any_array.model import DEFAULT_NAME
from ...models.inputs.expressions import substitute, variables_in
from ...models.inputs.validation import located
from ..usercode.array_model import UsersModel, built
from ..usercode.files import KeyFiles
from ..usercode.hashing import digest
from ..usercode.loading import loaded
from ..usercode.parameters import is_plain, own_keys
from .arguments import Arguments, is_scalar, spelled_arguments
from .labels import label_of, value_texts
from .sweeps import Grid

_IN_A_FILE = re.compile(r".*\.py\s*(:.*)?", re.IGNORECASE)
_IN_A_MODULE = re.compile(r"[\w.]{2,}:[\w.]+")  # one letter is a drive on Windows
_USAGE = "name an ArrayModel, or a function that returns one, with its arguments in a table"


def is_array_model(item: Any) -> bool:
    """Whether an item of `radars` is one. A `Radar`'s table may have any text as its name."""
    keys = {key.casefold(): value for key, value in item.items()} if isinstance(item, dict) else {}
    given = keys.get("name", item)
    if not isinstance(given, str):
        return isinstance(given, ArrayModel) or callable(given)
    if keys.keys() >= {"sensors", "offsets", "pulses"}:
        return ".py:" in given
    return "python_only" in keys or bool(
        _IN_A_FILE.fullmatch(given) or _IN_A_MODULE.fullmatch(given)
    )


class ArrayModelEntry:
    """From "file.py:name", the object itself, or a table of `name`, `label` and arguments.

    `swept` has the values of each argument that is given as a list.
    """

    def __init__(self, item: Any, folder: Path) -> None:
        table = dict(item) if isinstance(item, dict) else {"name": item}
        own = own_keys(table, ("label",), '{ name = "my_model.py:make", sensors = [4, 8] }')
        self._label = own.get("label")
        given = own["name"]
        source = Reference.parse(given, folder) if isinstance(given, str) else given
        self.files = KeyFiles()
        with loaded(source, self.files) as (self.code, self._value):
            spelled = self._spelled(table)
        module = getattr(self._value, "__module__", "")
        self.arguments = Arguments(spelled, folder, self.code, module, self.files)
        self.swept: Grid = {
            name: list(choices)
            for name, choices in self.arguments.choices.items()
            if isinstance(spelled[name], list)
            and (len(choices) > 1 or is_scalar(*choices.values()))
        }
        self._own_name = _name_in_file(source, self.code.name)
        self._models: dict[str, UsersModel] = {}

    def _spelled(self, table: dict[str, Any]) -> dict[str, Any]:
        name = self.code.name
        if isinstance(self._value, ArrayModel):
            if table:
                raise InputError(
                    f"{name} is a fixed model, and takes no {next(iter(table))}; write a function "
                    "of that argument which returns the model."
                )
            return {}
        if not callable(self._value):
            raise InputError(f"{name} is {self._value!r:.40}; {_USAGE}.")
        return spelled_arguments(self._value, name, (), table, _USAGE)[0]

    def model(self, shown: Mapping[str, Any], variables: Mapping[str, float]) -> UsersModel:
        """At these values of its `swept` arguments, and of the study's variables."""
        values = self.arguments.chosen(shown)
        varied = [name for name, value in values.items() if self._has_variable(value, variables)]
        values |= {name: substitute(values[name], variables) for name in varied}
        key = self.arguments.key_of(values)
        if key not in self._models:
            fixed = {k: v for k, v in values.items() if k not in self.swept and k not in varied}
            with located(self._with_values(self._own_name or self.code.name, values)):
                self._models[key] = self._made(values, fixed, key)
        return self._models[key]

    def _has_variable(self, value: Any, variables: Mapping[str, float]) -> bool:
        return not self.arguments.is_file(value) and not variables_in(value).isdisjoint(variables)

    def _made(self, values: dict[str, Any], fixed: dict[str, Any], key: str) -> UsersModel:
        passed = self.arguments.as_passed(values)
        with self.code.active():
            model = built(self._value, passed, self.code.name)
        # A name of its own could change with the arguments, and a curve must keep one name.
        is_named = model.name != DEFAULT_NAME and len(fixed) == len(values)
        name = model.name
        if self._own_name and not is_named:
            name = self._with_values(self._own_name, fixed)
        made = UsersModel(model, str(self._label or name), self.code, passed)

        late = self.code.late_imports()
        self.code.add_late_imports(late)
        made.key = json.dumps(
            [self._own_name or model.name, self._as_shown(values)], sort_keys=True
        )
        made.fingerprint = digest(key, made.radar.key, late.hashes)
        made.fits_in_a_file = self.arguments.python_only is None
        return made

    def _with_values(self, name: str, values: dict[str, Any]) -> str:
        """Such as "make (sensors=8)"."""
        shown = self._as_shown(values)
        return label_of(name, {key: value_texts([value])[0] for key, value in shown.items()})

    def _as_shown(self, values: dict[str, Any]) -> dict[str, Any]:
        """The plain values, as they are from any folder."""
        return {
            name: Path(value).name if self.arguments.is_file(value) else value
            for name, value in values.items()
            if is_plain(value)
        }

    def has_changed(self) -> bool:
        return self.code.has_changed() or self.files.has_changed()


def _name_in_file(source: Any, name: str) -> str:
    """The name of the model or its function; or its file's, if that is just "model"."""
    if isinstance(source, ArrayModel):
        return ""
    if isinstance(source, Reference) and source.file and name == "model":
        return source.file.stem
    return name
