"""What an estimator knows besides its code: trained attributes and data files."""

from pathlib import Path
from typing import Any

import cloudpickle

from ...estimators import Estimator
from ...estimators.attributes import RESULTS
from ...estimators.plugins.matlab.estimator import MatlabEstimator
from ...estimators.plugins.registry import BUILT_IN
from ...models import InputError
from ...models.system.watched import Watched
from ..usercode.hashing import live_code


def packed(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(
            f"its parameters or attributes cannot be sent to a worker ({error!r:.120}). Save the "
            "model to a file, take its path as a parameter, and load it when it is needed."
        ) from None


def trained_state(estimator: Estimator) -> dict[str, Any]:
    """The attributes that constructing it again would not give back, less a fit's results."""
    cls, parameters = type(estimator), estimator.get_params(deep=False)
    if cls in BUILT_IN.values() or isinstance(estimator, MatlabEstimator):
        return {}

    def hashed(value: Any) -> str:
        return live_code(value, cls.__module__)

    fresh = vars(cls(**parameters))
    return {
        name: value
        for name, value in vars(estimator).items()
        if name not in (*parameters, *RESULTS)
        and (name not in fresh or hashed(value) != hashed(fresh[name]))
    }


def data_files(estimator: Estimator, origin: Path | str) -> dict[str, list[Watched]]:
    """The files under each name that it declares, sought here and then beside its `origin`."""
    declared = estimator.data_files
    names = declared() if callable(declared) else declared
    found_files: dict[str, list[Watched]] = {}
    for name in [names] if isinstance(names, str | Path) else names or ():
        places = [Path(name), *([origin.parent / name] if isinstance(origin, Path) else [])]
        if not (found := [place for place in places if place.exists()]):
            raise InputError(f"its data file {name} does not exist; check the path.")
        files = [
            file for place in found for file in [place, *sorted(place.rglob("*"))] if file.is_file()
        ]
        files = [file for file in files if "__pycache__" not in file.parts]
        found_files[f"{len(found_files)} {Path(name).name}"] = list(map(Watched.of, files))
    return found_files
