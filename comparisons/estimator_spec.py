"""An estimator with fixed parameters, ready to be sent to a worker and created there."""

import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..estimators import Estimator
from ..estimators.hooks import ensure_prepared
from ..estimators.listing import Naming
from ..estimators.plugins.functions import estimator_class
from ..models.interface import RadarModel
from .usercode.code import Code, LateImports, packed
from .usercode.hashing import digest, hash_object
from .usercode.seeding import seed_globals


class Preparation(NamedTuple):
    """What is stored with each fit about the estimator's `prepare`."""

    seconds: float = 0.0
    state: str | None = None  # what was prepared, a space, and a hash of the outcome
    imports: LateImports = LateImports({}, {})


_UNPREPARED = Preparation()


class Failure(NamedTuple):
    status: str
    message: str


@dataclass(frozen=True, eq=False)
class EstimatorSpec:
    label: str
    family: str  # the label without the swept parameters
    swept: dict[str, Any]
    naming: Naming
    key: str  # changes with the code, the parameters, the trained state or the data files
    code: Code
    parameters: bytes  # unpacked only where it runs, so a scheduler needs none of the user's code
    must_prepare: bool
    ignores_search: bool = False
    state: bytes | None = None  # the attributes of a trained or prepared instance
    preparation: Preparation = _UNPREPARED
    failure: Failure | None = None  # known beforehand, as after a failed `prepare` or a hang

    @property
    def variant(self) -> str:
        return self.naming.variant

    def create(self, n_targets: int | None) -> Estimator:
        """A new instance, to be used inside `code.active()`."""
        with self.code.active():
            cls = self.code.once("class", lambda: estimator_class(self.code.load_seeded()))
            if not self.code.is_built_in:
                seed_globals(0)  # constructing it may draw, as a network's weights are drawn
            estimator = cls(**self.code.unpacked(self.parameters))
            if self.state is not None:
                for name, value in self.code.unpacked(self.state).items():
                    object.__setattr__(estimator, name, value)
        estimator.n_targets = n_targets
        return estimator

    def prepared(self, model: RadarModel, seed: int) -> "EstimatorSpec":
        """The spec after its `prepare` has run on this radar, in this process."""
        with self.code.active():
            estimator: Any = self.create(None)
            is_unseeded = getattr(estimator, "random_state", 0) is None
            self.code.seed(estimator, seed)
            start = time.perf_counter()
            ensure_prepared(estimator, model.radar)
            seconds = time.perf_counter() - start
            if is_unseeded:
                estimator.random_state = None  # each fit gets its own
            state = packed(vars(estimator))
            outcome = hash_object(vars(estimator), type(estimator).__module__)
        name = digest(self.key, model.identity, seed)
        preparation = Preparation(seconds, f"{name} {outcome}", self.code.late_imports())
        return replace(self, must_prepare=False, state=state, preparation=preparation)


# The only one of a study without estimators. Its rows hold each trial's scene and bounds.
NO_ESTIMATOR = EstimatorSpec(
    label="",
    family="",
    swept={},
    naming=Naming("", "", "", ""),
    key="no estimator",
    code=Code(""),
    parameters=packed({}),
    must_prepare=False,
)
