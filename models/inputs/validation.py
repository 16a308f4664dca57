"""Checking the tables in users' files, and saying where a mistake is."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import InputError, match_name


class Schema(BaseModel):
    """A table in a user's file: keys in any letter case, and mistakes named by their key."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        keys = [match_name("key", key, cls.model_fields) for key in table]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"the key '{repeated[0]}' is given twice; keep one.")
        return dict(zip(keys, table.values(), strict=True))

    @classmethod
    def parse(cls, table: Any) -> Self:
        with _worded_mistakes():
            return cls.model_validate(table)


@contextmanager
def _worded_mistakes() -> Iterator[None]:
    """Turn pydantic's report into one line that begins with the key."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(part for part in first["loc"] if isinstance(part, str))
        if first["type"] == "missing":
            message = "this key is required; add it."
        elif first["type"] == "too_short" and first["input"] == []:
            message = "the list is empty; give at least one value."
        elif first["type"] == "value_error":
            message = str(first["ctx"]["error"])
        else:
            message = f"{first['msg'].replace('Input', 'the value')}, not {first['input']!r:.60}."
        raise InputError(f"{key}: {message}" if key else message) from None


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file or key in front of any complaint raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise type(error)(f"{place}: {error}") from None
