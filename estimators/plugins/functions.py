"""A plain function as an estimator, with its keyword arguments as parameters."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self

from ...models import InputError, Observation
from ...models.inputs.errors import match_name
from ..answers import Answer
from ..base import Estimator

Function = Callable[..., Any]


class KeywordEstimator(Estimator):
    """An estimator whose parameters are the keywords of a function, in any language."""

    defaults: ClassVar[dict[str, Any]] = {}

    def __init__(self, n_targets: int | None = None, **parameters: Any) -> None:
        self.n_targets = n_targets
        self.parameters = self.defaults | parameters

    @classmethod
    def wrapped(cls) -> Any:
        """The function, or the file that it is in."""
        raise NotImplementedError

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {"n_targets": self.n_targets} | self.parameters

    def set_params(self, **parameters: Any) -> Self:
        self.n_targets = parameters.pop("n_targets", self.n_targets)
        self.parameters = self.parameters | parameters
        return self


class FunctionEstimator(KeywordEstimator):
    """Calls `function(observation, n_targets, **parameters)`."""

    function: ClassVar[Function]
    signature: ClassVar[inspect.Signature]  # kept, as every fit checks the parameters against it

    @classmethod
    def wrapped(cls) -> Function:
        return cls.function

    def check_parameters(self) -> None:
        try:
            self.signature.bind(None, None, **self.parameters)
        except TypeError as error:
            raise InputError(f"{self._source}: {error}; check its parameters.") from None

    @property
    def random_state(self) -> Any:
        """Where a study looks for the seed of a randomised method."""
        return self.parameters.get("random_state", 0)

    @random_state.setter
    def random_state(self, seed: Any) -> None:
        self.set_params(random_state=seed)

    @property
    def _source(self) -> str:
        return type(self).__name__

    def estimate(self, observation: Observation, n_targets: int) -> Answer:
        return type(self).function(observation, n_targets, **self.parameters)


def name_of(function: Function) -> str:
    inner = getattr(function, "func", function)  # that of a partial
    return getattr(inner, "__name__", type(inner).__name__)


def further_parameters(function: Function, leading: tuple[str, ...]) -> list[inspect.Parameter]:
    """The function's parameters after the arguments that copulse gives it, which are `leading`."""
    try:
        signature = inspect.signature(function)
        taken = signature.bind_partial(*leading).arguments
    except (TypeError, ValueError):
        name = name_of(function)
        raise InputError(
            f"{name} must take {len(leading)} arguments, as in {name}({', '.join(leading)})."
        ) from None
    return [parameter for name, parameter in signature.parameters.items() if name not in taken]


def spelled_keywords(
    function: Function, leading: tuple[str, ...], given: dict[str, Any]
) -> dict[str, Any]:
    """The values `given`, under the names that the function has for them."""
    further = further_parameters(function, leading)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in further):
        return given
    if given and not further:
        where = f"after its {leading[-1]}" if leading else "to its arguments"
        raise InputError(
            f"{name_of(function)} takes no parameters; add {next(iter(given))} {where}."
        )
    names = [parameter.name for parameter in further]
    return {match_name("parameter", key, names): value for key, value in given.items()}


ESTIMATE_ARGUMENTS = ("observation", "n_targets")


def estimator_class(code: Any) -> type[Estimator]:
    """The class of an estimator that is given as a class or as a function."""
    if isinstance(code, type) and issubclass(code, Estimator):
        return code
    if isinstance(code, type) or not callable(code):
        shown = code.__name__ if isinstance(code, type) else f"{code!r:.60}"
        raise InputError(
            f"{shown} must be a subclass of copulse.estimators.Estimator, or a function of "
            "(observation, n_targets); `copulse init` writes an example."
        )
    further = further_parameters(code, ESTIMATE_ARGUMENTS)
    defaults = {each.name: each.default for each in further if each.default is not each.empty}
    members = {
        "function": staticmethod(code),
        "signature": inspect.signature(code),
        "defaults": defaults,
        "__doc__": code.__doc__,
    }
    return type(name_of(code), (FunctionEstimator,), members)
