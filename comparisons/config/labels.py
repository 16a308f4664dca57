"""The labels of a study's estimators, which show their parameters."""

import os
from collections import Counter
from typing import Any

from ...models import InputError
from ..usercode.parameters import is_plain

_SHOWN_CHARACTERS = 24  # of one value, so that a legend stays narrow


def check_distinct(names: list[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"two are called '{name}'; remove one, or give each its own {key}.")


def label_of(name: str, texts: dict[str, str]) -> str:
    listed = ", ".join(f"{key}={text}" for key, text in texts.items())
    return f"{name} ({listed})" if listed else name


def value_texts(values: list[Any]) -> list[str]:
    """A short text for each value of one parameter, which tells it from the others.

    That is its start; or else the part where they begin to differ; or else its place in the list.
    """
    whole = [" ".join(str(value).split()) for value in values]
    starts = [text[:_SHOWN_CHARACTERS] for text in whole]
    if len(set(starts)) == len(values) or (is_plain(values) and len(set(whole)) < len(values)):
        return starts  # a value that is given twice is a mistake, which the study reports
    shared = os.path.commonprefix(whole)  # noqa: RUF071
    begin = max(shared.rfind("/"), shared.rfind("\\"), len(shared) - _SHOWN_CHARACTERS // 2, 0)
    parts = [f"…{text[begin:][:_SHOWN_CHARACTERS]}" for text in whole]
    if len(set(parts)) == len(values) and not any(" at 0x" in text for text in whole):
        return parts
    return [f"no. {number}" for number in range(1, len(values) + 1)]
