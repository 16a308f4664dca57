"""A style: which curves a report draws, what they are called, and how its figures look."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from matplotlib.mathtext import MathTextParser
from pydantic import Field, field_validator, model_validator

from ...models import InputError
from ...models.inputs.errors import match_name
from ...models.inputs.text_files import read_toml
from ...models.inputs.validation import Schema, located

WIDTHS = {"column": 3.5, "page": 7.16}  # inches, in IEEE's two-column format
BASE_FONT = 7.5

_Limit = Annotated[float, Field(allow_inf_nan=False)]


class Math(str):
    """Text in which $…$ is mathematics. In all other text a $ is a $."""


class Style(Schema):
    format: Literal[1] = 1
    estimators: list[str] = []
    radars: list[str] = []
    figures: list[str] = []
    overlay: str | None = None
    names: dict[str, str] = {}
    labels: dict[str, str] = {}
    limits: dict[str, tuple[_Limit, _Limit]] = {}
    font_size: float = Field(default=BASE_FONT, ge=4, le=24)
    width: float | None = Field(default=None, ge=2, le=20)
    bands: bool = True
    math: bool = False

    @field_validator("estimators", "radars", "figures", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("width", mode="before")
    @classmethod
    def _named_width(cls, value: Any) -> Any:
        return WIDTHS[match_name("width", value, WIDTHS)] if isinstance(value, str) else value

    @field_validator("overlay")
    @classmethod
    def _known_overlay(cls, value: str | None) -> str | None:
        return value and match_name("overlay", value, ("estimators", "radars", "both"))

    @model_validator(mode="after")
    def _is_drawable(self) -> Self:
        for name, (low, high) in self.limits.items():
            if not low < high:
                raise InputError(f"limits: give {name} as [least, most].")
        for text in [*self.names.values(), *self.labels.values()] if self.math else ():
            try:
                MathTextParser("path").parse(text)
            except ValueError:
                raise InputError(
                    f"matplotlib cannot draw the mathematics in {text!r:.60}; mend it, and write "
                    "text with backslashes in single quotes."
                ) from None
        return self

    @classmethod
    def load(cls, source: "StyleSource") -> "Style":
        """From a TOML file or a table of its keys; None is the default style."""
        if isinstance(source, Style):
            return source
        if source is None or isinstance(source, Mapping):
            return cls.parse(dict(source or {}))
        with located(source):
            return cls.parse(read_toml(Path(source)))

    @property
    def scale(self) -> float:
        """Margins grow with the text."""
        return self.font_size / BASE_FONT

    def name(self, key: str, default: str) -> str:
        return self._chosen(self.names, key, default)

    def label(self, key: str, default: str) -> str:
        return self._chosen(self.labels, key, default)

    def _chosen(self, texts: dict[str, str], key: str, default: str) -> str:
        if key not in texts:
            return default
        return Math(texts[key]) if self.math else texts[key]


StyleSource = Style | Mapping[str, Any] | str | Path | None
DEFAULT_STYLE = Style()


def as_drawn(text: str) -> str:
    """What matplotlib must be given in order to show `text`."""
    return text if isinstance(text, Math) else Math(text.replace("$", r"\$"))


def joined(parts: list[str]) -> str:
    """A list as one text, in which only the parts that are mathematics stay so."""
    parts = [part for part in parts if part]
    if any(isinstance(part, Math) for part in parts):
        return Math(", ".join(map(as_drawn, parts)))
    return ", ".join(parts)
