"""The one place that reads text files written by users."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from .errors import InputError, format_bytes
from .notes import Note, warn

MAX_TEXT_BYTES = 2**24

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: float) -> None:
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
    text = raw.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    # Bytes that are not UTF-8 come from a code page, and the file does not say which.
    if re.search("^[^#\n]*[\udc80-\udcff]", text, re.MULTILINE):
        message = f"{path} is not UTF-8, so it was read as Windows-1252; check any accented names."
        warn(Note("not-utf-8", message))
    text = re.sub(
        "[\udc80-\udcff]",
        lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"),
        text,
    )
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in straight "
            'quotes, decimal points, and lists as in [-10, 0, 10] or "-10:10:10".'
        ) from None
