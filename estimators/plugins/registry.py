"""Estimators by name: built in, installed through an entry point, or in a user's file."""

import inspect
import re
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from ...models import InputError
from ...models.inputs.errors import match_name
from .. import classical, coarray, likelihood
from ..base import Estimator
from .matlab.estimator import MatlabEstimator, matlab_class
from .matlab.files import MatlabFiles
from .matlab.interpreter import find_program
from .user_files import SourceFiles

ENTRY_POINT_GROUP = "copulse.estimators"
FAMILIES = {
    "Maximum likelihood": likelihood.METHODS,
    "On the coarray": coarray.METHODS,
    "Textbook methods": classical.METHODS,
}
_LISTED = {name: listed for family in FAMILIES.values() for name, listed in family.items()}
BUILT_IN = {name: listed.method for name, listed in _LISTED.items()}


Source = type[Estimator] | SourceFiles | MatlabFiles


def load(source: Source) -> type[Estimator]:
    if isinstance(source, MatlabFiles):
        return matlab_class(source)
    return source.load() if isinstance(source, SourceFiles) else source


def spelled_parameters(cls: type[Estimator], given: dict[str, Any]) -> dict[str, Any]:
    """The parameters under the names that `cls` gives them, unless it takes any."""
    accepted = inspect.signature(cls).parameters
    if issubclass(cls, MatlabEstimator):
        return given
    return {match_name("parameter", name, accepted): value for name, value in given.items()}


def estimator_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def describe_estimators() -> dict[str, list[tuple[str, str, str]]]:
    """By family: each name, when it serves, and its parameters."""
    installed = [name for name in estimator_names() if name not in BUILT_IN]
    families = {**FAMILIES, "Installed": installed}
    return {title: list(map(_described, names)) for title, names in families.items() if names}


def _described(name: str) -> tuple[str, str, str]:
    """An installed estimator is described by the first line of its docstring."""
    try:
        estimator = make_estimator(name)
    except InputError as error:
        return name, str(error), ""
    summary = (estimator.__doc__ or "").strip().partition("\n")[0]
    parameters = [key for key in estimator.get_params() if key != "n_targets"]
    return name, _LISTED[name].serves if name in _LISTED else summary, ", ".join(parameters)


def locate(reference: str, folder: Path = Path()) -> tuple[str, Source]:
    """The display name and the source of a name, file.py:Class, module:Class or file.m."""
    if matlab := re.fullmatch(r"(.*\.m)(:\w*)?", reference.strip()):
        files = MatlabFiles.read(folder / matlab[1])
        return files.name, files
    place, _, class_name = (part.strip() for part in reference.rpartition(":"))
    if reference.casefold().endswith(".py"):
        raise InputError(f"name the class too, as in '{reference}:MyClass'.")
    if place.casefold().endswith(".py"):
        return class_name, SourceFiles.read(folder / place, class_name)
    if place:
        if (beside := folder / f"{place}.py").is_file():
            return class_name, SourceFiles.read(beside, class_name)
        return class_name, _imported(f"{place}:{class_name}")
    # Listing the installed ones reads every package's metadata, which takes longer than a fit.
    name = (
        reference
        if reference in BUILT_IN
        else match_name("estimator", reference, estimator_names())
    )
    return name, BUILT_IN.get(name) or _imported(entry_points(group=ENTRY_POINT_GROUP)[name].value)


def _imported(target: str) -> type[Estimator]:
    try:
        loaded = EntryPoint("", target, ENTRY_POINT_GROUP).load()
    except Exception as error:
        raise InputError(f"importing {target} raised {error!r}; check its installation.") from None
    if not (isinstance(loaded, type) and issubclass(loaded, Estimator)):
        raise InputError(f"{target} must be a subclass of copulse.estimators.Estimator.")
    return loaded


def construct(cls: type[Estimator], parameters: dict[str, Any]) -> Estimator:
    """An instance, with a mistake in a parameter's name or value worded for the user."""
    try:
        estimator = cls(**spelled_parameters(cls, parameters))
        estimator.get_params()
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"creating {cls.__name__} raised {error!r}; its __init__ must give every parameter "
            "a default and store it under the same name."
        ) from None
    try:
        estimator.check_parameters()
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None
    return estimator


def make_estimator(reference: str, **parameters: Any) -> Estimator:
    """An estimator from its name or its file, ready to `fit`.

    Parameters
    ----------
    reference
        A name from `copulse list`, such as "ml"; or "my_file.py:MyClass", "my_module:MyClass", or
        a MATLAB function's "my_method.m".
    **parameters
        `n_targets`, and any other parameter of that estimator.
    """
    _, source = locate(reference)
    count = parameters.pop("n_targets", None)
    if isinstance(source, MatlabFiles):
        find_program()
    estimator = construct(load(source), parameters)
    estimator.n_targets = count
    return estimator
