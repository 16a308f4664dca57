"""How the built-in methods are listed and named."""

import ast
import re
from collections.abc import Collection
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


class _Forms(NamedTuple):
    """The two forms of a method whose default is not the one in the literature."""

    default: str
    original: str
    settings: list[dict[str, Any]]  # each of these gives the original


TEXTBOOK = "textbook"
PUBLISHED = "published"
MODIFIED = "modified"
_FORMS = {
    "omp": _Forms("Newtonised", TEXTBOOK, [{"newtonised": False}]),
    "capon": _Forms("loaded", TEXTBOOK, [{"loading": 0}]),
    "ccing": _Forms(
        MODIFIED, PUBLISHED, [{"published": True}, {"basis": "literal", "lags": "picked"}]
    ),
}
# Such as "capon (loading=0) [old run]". Combined results add the folder's name.
_LABEL = re.compile(r"(?P<name>[\w-]+)(?: \((?P<parameters>\w+=[^)]*)\))?(?P<folder> \[.*\])?")


def variant_of(name: str, parameters: dict[str, Any]) -> str:
    """Which form of CCing, OMP or Capon these parameters give; "" for any other estimator."""
    if name not in _FORMS:
        return ""
    forms = _FORMS[name]
    given = {key: _plain(value) for key, value in parameters.items()}
    if any(setting.items() <= given.items() for setting in forms.settings):
        return forms.original
    return forms.default


def departures(names: Collection[str], variants: Collection[str]) -> list[str]:
    """What a report must say of the estimators that are not as their authors published them."""
    sentences = []
    if MODIFIED in variants:
        sentences.append(
            "CCing ran in a modified form, whose errors can be several times smaller than the "
            "published form's. The published form takes each lag from one pair of channels, and "
            'its basis from the x arm. To run it, use { name = "ccing", published = true }.'
        )
    adapted = [TITLES[name] for name in ("joint-esprit", "sr-parafac") if name in names]
    if adapted:
        subject = " and ".join(adapted)
        verb = "are our adaptations" if len(adapted) > 1 else "is our adaptation"
        sentences.append(
            f"{subject} {verb} to the coarray tensor. The original methods, for "
            "passive arrays, were not available, and may give other results."
        )
    return sentences


def _plain(value: Any) -> Any:
    """A parameter's value, also from its text in a label. Names may be in any letter case."""
    if not isinstance(value, str):
        return value
    try:
        return ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return value.strip().casefold()


def _parts(label: str) -> tuple[str, dict[str, Any], str]:
    """The name, the parameters and the folder in a label that copulse made."""
    parts = _LABEL.fullmatch(label)
    if parts is None:
        return label, {}, ""
    pairs = re.findall(r"(\w+)=([^,]*)", parts["parameters"] or "")
    return parts["name"], {key: _plain(text) for key, text in pairs}, parts["folder"] or ""


def variant_in(label: str) -> str:
    """The variant that a label stands for, if copulse made that label."""
    name, parameters, _ = _parts(label)
    return variant_of(name, parameters)


def with_variant(label: str) -> str:
    """The label as tables show it: "omp (Newtonised)", unless its parameters say more."""
    name, parameters, folder = _parts(label)
    defaults = {"newtonised": True, "loading": None, "published": False}
    if name in _FORMS and parameters.items() <= defaults.items():
        return f"{name} ({_FORMS[name].default}){folder}"
    return label


def _in_figures(label: str) -> str:
    """As in tables, but the textbook's form goes by the plain name."""
    name, parameters, folder = _parts(label)
    if name not in _FORMS or parameters not in _FORMS[name].settings:
        return with_variant(label)
    if _FORMS[name].original == TEXTBOOK:
        return name + folder
    return f"{name} ({_FORMS[name].original}){folder}"


def estimator_title(label: str) -> str:
    """A label with a built-in name written as in a paper: "CCing (lags=paper)"."""
    name, space, rest = _in_figures(label).partition(" ")
    return f"{TITLES[name]}{space}{rest}" if name in TITLES and rest[:1] in "([" else label
