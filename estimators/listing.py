"""How the built-in methods are listed and named."""

import re
from typing import NamedTuple

from .base import Estimator


class Listed(NamedTuple):
    method: type[Estimator]
    serves: str  # when to choose it, in a few plain words, for `copulse list`


# The methods whose default is not the textbook's: what it is instead, and what makes it that.
_VARIANTS = {"omp": ("Newtonised", "newtonised=False"), "capon": ("loaded", "loading=0")}
TEXTBOOK = "textbook"


def _parts(label: str) -> tuple[str, str, str]:
    """A label's name, its parameters, and the folder that combined results add."""
    parts = re.fullmatch(r"(\S+)(?: \((.*)\))?( \[.*\])?", label)
    return (parts[1], parts[2] or "", parts[3] or "") if parts else (label, "", "")


def variant_of(label: str) -> str:
    """Which form of OMP or Capon a study's label stands for; "" for any other estimator."""
    name, parameters, _ = _parts(label)
    if name not in _VARIANTS:
        return ""
    usual, textbook = _VARIANTS[name]
    return TEXTBOOK if parameters.removesuffix(".0") == textbook else usual


def with_variant(label: str) -> str:
    """The label as tables show it: "omp (Newtonised)", if its parameters do not say as much."""
    name, parameters, folder = _parts(label)
    is_unsaid = parameters in ("", "newtonised=True", "loading=None")
    return f"{name} ({variant_of(label)}){folder}" if name in _VARIANTS and is_unsaid else label


def without_textbook(label: str) -> str:
    """The same for figures, where the textbook's form goes by the plain name."""
    name, _, folder = _parts(label)
    return name + folder if variant_of(label) == TEXTBOOK else with_variant(label)
