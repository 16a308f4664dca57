"""A MATLAB function as an estimator."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from ....models import InputError, NotApplicable, Observation
from ....models.inputs.errors import match_name
from ....models.recordings.saved import saved_fields
from ...base import Estimator
from ..faults import ForeignError
from .files import MatlabFiles
from .interpreter import Interpreter, interpreter_for

_STRUCT_NAMES = ("options", "opts", "opt", "params", "parameters", "settings", "config", "cfg")
_COARRAYS = {"": ["space"], "planar_": ["x", "z"]}  # by the start of their fields' names
_SKIP = "copulse:NotApplicable"


class MatlabEstimator(Estimator):
    """Calls `targets = name(obs, n_targets, …)`. After a fit, `seconds_` is the time inside it."""

    files: ClassVar[MatlabFiles]
    seed_ = 0  # of MATLAB's generator; a study sets one for each trial

    def __init__(self, n_targets: int | None = None, **parameters: Any) -> None:
        self.n_targets = n_targets
        self.parameters = parameters

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {"n_targets": self.n_targets} | self.parameters

    def set_params(self, **parameters: Any) -> Self:
        self.n_targets = parameters.pop("n_targets", self.n_targets)
        self.parameters = self.parameters | parameters
        return self

    def check_parameters(self) -> None:
        self._extra_inputs()

    def data_files(self) -> Sequence[Path]:
        return self.files.data_files()

    @property
    def _source(self) -> str:
        return self.files.path.name

    def interpreter(self) -> Interpreter:
        return interpreter_for(str(self.files.path), self.files.fingerprint())

    def _extra_inputs(self) -> list[Any]:
        """The parameters as the function's signature asks: by name, in a struct, or in pairs."""
        names, given = self.files.arguments[2:], self.parameters
        if bad := [name for name in given if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)]:
            raise InputError(
                f"MATLAB cannot name a parameter '{bad[0]}'; use letters, digits and _."
            )
        if names == ["varargin"]:
            return [item for pair in given.items() for item in pair]
        if len(names) == 1 and names[0].casefold() in _STRUCT_NAMES and names[0] not in given:
            return [given]
        if given and not names:
            raise InputError(
                f"{self._source} takes no parameters; add them to its arguments, as in "
                f"{self.files.name}(obs, n_targets, {next(iter(given))})."
            )
        by_name = {match_name("parameter", name, names): value for name, value in given.items()}
        if missing := [name for name in names[: len(by_name)] if name not in by_name]:
            raise InputError(f"give {missing[0]} too, as it comes earlier among the arguments.")
        return [by_name[name] for name in names[: len(by_name)]]

    def estimate(self, observation: Observation, n_targets: int) -> np.ndarray:
        fields, no_coarray = saved_fields(observation), None
        for prefix, space in _COARRAYS.items():
            if not re.search(rf"[.'\"]{prefix}(coarray|lags)\b", self.files.code):
                continue
            try:
                coarray = getattr(observation, f"{prefix}coarray")
                lags = dict(zip((*space, "frequency", "time"), coarray.lags, strict=True))
                fields |= {f"{prefix}coarray": coarray.tensor, f"{prefix}lags": lags}
            except NotApplicable as reason:
                no_coarray = reason
        interpreter = self.interpreter()
        reply = interpreter.ask(
            {
                "folder": _bytes(str(self.files.runnable_folder)),
                "name": _bytes(self.files.name),
                "forget": interpreter.is_mistaken(self.files),
                "seed": float(self.seed_),
                "inputs": _cell([fields, n_targets, *self._extra_inputs()]),
            }
        )
        if "message" in reply:
            raise self._error(reply, no_coarray)
        self.seconds_, self.language_ = reply["seconds"].item(), interpreter.language
        targets = reply["targets"]
        return targets.reshape(0, 4) if not targets.size and self.n_targets is None else targets

    def _error(self, reply: dict[str, Any], no_coarray: NotApplicable | None) -> Exception:
        message, stack, identifier = (
            reply[key].astype(np.uint8).tobytes().decode(errors="replace").strip()
            for key in ("message", "stack", "identifier")
        )
        if identifier == _SKIP:
            return NotApplicable(message)
        if no_coarray and re.search("(?i)coarray|lags|invalid use of|field", message):
            return no_coarray
        own = {Path(name).name for name, _ in self.files.files}
        frames = (line.rpartition("\t") for line in stack.splitlines())
        places = [
            f"{Path(file).name}, line {line}" for file, _, line in frames if Path(file).name in own
        ]
        return ForeignError(f"{places[0] if places else self._source}: {' '.join(message.split())}")


def matlab_class(files: MatlabFiles) -> type[Estimator]:
    return type(files.name, (MatlabEstimator,), {"files": files, "__doc__": f"{files.path.name}."})


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def _cell(items: Sequence[Any]) -> np.ndarray:
    cell = np.empty(len(items), object)
    for place, item in enumerate(items):
        cell[place] = _for_matlab(item)
    return cell


def _for_matlab(value: Any) -> Any:
    """Numbers become doubles, as MATLAB refuses to mix integers with complex numbers."""
    if isinstance(value, str):
        return {"copulse_text": _bytes(f"{value} ")}
    if isinstance(value, dict):
        return {key: _for_matlab(item) for key, item in value.items()}
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return _for_matlab(array.item()) if array.ndim == 0 else _cell(list(value))
    return array.astype(float) if array.dtype.kind in "iu" else array
