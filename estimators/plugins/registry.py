"""Estimators by name: built in, installed through an entry point, or in a user's file."""

from collections.abc import Iterator
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from ...models import InputError
from ...models.inputs.errors import match_name
from ..bartlett import Bartlett
from ..base import Estimator
from ..capon import Capon
from ..ccing import CCing
from ..coarray_music import CoarrayMUSIC
from ..joint_esprit import JointESPRIT
from ..maximum_likelihood import MaximumLikelihood
from ..music import MUSIC
from ..omp import OMP
from ..parafac import Parafac
from ..sr_parafac import SRParafac
from ..stochastic_ml import StochasticML
from .user_files import SourceFiles

ENTRY_POINT_GROUP = "copulse.estimators"
BUILT_IN: dict[str, type[Estimator]] = {
    "ccing": CCing,
    "joint-esprit": JointESPRIT,
    "sr-parafac": SRParafac,
    "ml": MaximumLikelihood,
    "sml": StochasticML,
    "coarray-music": CoarrayMUSIC,
    "music": MUSIC,
    "bartlett": Bartlett,
    "capon": Capon,
    "omp": OMP,
    "parafac": Parafac,
}


def estimator_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def describe_estimators() -> Iterator[tuple[str, str, str]]:
    """Each name, with its parameters and the first line of its docstring."""
    for name in estimator_names():
        try:
            estimator = make_estimator(name)
        except InputError as error:
            yield name, "", str(error)
            continue
        parameters = [f"{k}={v}" for k, v in estimator.get_params().items() if k != "n_targets"]
        yield name, ", ".join(parameters), (estimator.__doc__ or "").strip().partition("\n")[0]


def locate(reference: str, folder: Path = Path()) -> tuple[str, type[Estimator] | SourceFiles]:
    """The display name, and the class or its source, for a name, file.py:Class or module:Class."""
    place, _, class_name = (part.strip() for part in reference.rpartition(":"))
    if reference.casefold().endswith(".py"):
        raise InputError(f"name the class too, as in '{reference}:MyClass'.")
    if place.casefold().endswith(".py"):
        return class_name, SourceFiles.read(folder / place, class_name)
    if ".m" in (Path(place).suffix, Path(reference).suffix):
        raise InputError(
            "MATLAB code is not run; use `copulse simulate` and `copulse score` with it."
        )
    if place:
        if (beside := folder / f"{place}.py").is_file():
            return class_name, SourceFiles.read(beside, class_name)
        return class_name, _imported(f"{place}:{class_name}")
    name = match_name("estimator", reference, estimator_names())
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
        names = cls._get_param_names()
        estimator = cls(**{match_name("parameter", k, names): v for k, v in parameters.items()})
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
    """The estimator called "ml", "my_file.py:MyClass" and so on, with these parameters."""
    _, source = locate(reference)
    count = parameters.pop("n_targets", None)
    estimator = construct(source.load() if isinstance(source, SourceFiles) else source, parameters)
    estimator.n_targets = count
    return estimator
