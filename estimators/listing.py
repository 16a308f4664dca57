"""How the built-in methods are listed and named."""

import re
from typing import Any, NamedTuple

from .base import Estimator


class Listed(NamedTuple):
    method: type[Estimator]
    serves: str  # when to choose it, in a few plain words, for `copulse list`


# The built-in estimators as a paper writes them, in the order of their colours.
TITLES = {
    "ccing": "CCing",
    "joint-esprit": "Joint ESPRIT",
    "sr-parafac": "SR-PARAFAC",
    "ml": "ML",
    "sml": "Stochastic ML",
    "coarray-music": "Coarray MUSIC",
    "music": "MUSIC",
    "bartlett": "Bartlett",
    "capon": "Capon",
    "omp": "OMP",
    "parafac": "PARAFAC",
    "tensor-fit": "Tensor fit",
    "tensor-esprit": "Tensor-ESPRIT",
    "esprit": "ESPRIT",
    "root-music": "Root-MUSIC",
    "sbl": "SBL",
}
# The methods whose default is not the textbook's: what it is, and what gives the textbook's.
_VARIANTS = {"omp": ("Newtonised", "newtonised", False), "capon": ("loaded", "loading", 0)}
TEXTBOOK = "textbook"


def variant_of(name: str, parameters: dict[str, Any]) -> str:
    """Which form of OMP or Capon these parameters give; "" for any other estimator."""
    if name not in _VARIANTS:
        return ""
    usual, parameter, value = _VARIANTS[name]
    return TEXTBOOK if parameters.get(parameter) == value else usual


def _parts(label: str) -> tuple[str, str, str]:
    """A label's name, the variant that it stands for, and the folder that combined results add."""
    parts = re.fullmatch(r"(omp|capon)(?: \((?:newtonised|loading)=(\S+)\))?( \[.*\])?", label)
    if not parts:
        return label, "", ""
    is_textbook = parts[2] in ("False", "0", "0.0")
    return parts[1], TEXTBOOK if is_textbook else _VARIANTS[parts[1]][0], parts[3] or ""


def variant_in(label: str) -> str:
    """The variant that a label stands for, if copulse made that label."""
    return _parts(label)[1]


def with_variant(label: str) -> str:
    """The label as tables show it: "omp (Newtonised)", if no parameter in it says as much."""
    name, variant, folder = _parts(label)
    is_unsaid = variant and variant != TEXTBOOK and not re.search(r"loading=\d", label)
    return f"{name} ({variant}){folder}" if is_unsaid else label


def without_textbook(label: str) -> str:
    """The same for figures, where the textbook's form goes by the plain name."""
    name, variant, folder = _parts(label)
    return name + folder if variant == TEXTBOOK else with_variant(label)


def estimator_title(label: str) -> str:
    """A label with a built-in name written as in a paper: "CCing (lags=paper)"."""
    name, space, rest = without_textbook(label).partition(" ")
    return f"{TITLES[name]}{space}{rest}" if name in TITLES and rest[:1] in "([" else label
