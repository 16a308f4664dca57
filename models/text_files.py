"""The one place that reads text files written by users, and that writes files safely."""

import codecs
import os
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import InputError, format_bytes, match_name

MAX_TEXT_BYTES = 2**24

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int) -> None:
    """Refuse a path that is not a file of at most `limit` bytes."""
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}; check the path.")
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"{path} is {format_bytes(size)}, past the limit of {format_bytes(limit)}; "
            "save only the part that is needed."
        )


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    check_file(path, MAX_TEXT_BYTES)
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in straight "
            "quotes, decimal points, and commas between list items."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only once it is completely written."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


class Table(BaseModel):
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
        with worded_mistakes():
            return cls.model_validate(table)


@contextmanager
def worded_mistakes() -> Iterator[None]:
    """Turn pydantic's report into one line that begins with the key."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(part for part in first["loc"] if isinstance(part, str))
        if first["type"] == "missing":
            message = "this key is required; add it."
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
