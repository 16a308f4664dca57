"""What can be read from the text of a MATLAB file without running it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_BLOCK_COMMENT = re.compile(r"^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", re.MULTILINE | re.DOTALL)
_SIGNATURE = re.compile(r"\s*function\b[^=\n]+=\s*\w+\s*\(([^)]*)\)")
_ARGUMENTS_BLOCK = re.compile(
    r"^arguments\b(?!\s*(?:=|\(Output)).*?^end\b", re.MULTILINE | re.DOTALL
)
# A quote straight after a value is a transpose.
_STRING = re.compile(r"""(?<![\w)\]}.'])'((?:[^']|'')*)'|"([^"]*)\"""")
_COMMAND = re.compile(r"(?:^|[;,] *)(?:addpath|load|cd|run) +([^(=][^;,%]*)")


def code_of(text: str) -> str:
    """The text without its lines of comment, its blank lines and its continuations."""
    lines = (line.strip() for line in _BLOCK_COMMENT.sub("", text).splitlines())
    return re.sub(r"\.\.\.\n", " ", "\n".join(line for line in lines if line[:1] not in "%#"))


def strings_by_line(code: str) -> Iterator[tuple[str, list[str]]]:
    """Each line with its strings, which include the words of a command such as `load w`."""
    for line in code.splitlines():
        strings = [single.replace("''", "'") or double for single, double in _STRING.findall(line)]
        strings += [word for words in _COMMAND.findall(line) for word in words.split()]
        if strings := list(filter(None, strings)):
            yield line, strings


class Signature(NamedTuple):
    """That of a file's first function."""

    arguments: list[str]
    option_names: list[str]  # the name-value arguments of an `arguments` block; "?" for a class's
    has_defaults: bool  # whether it looks for arguments that were left out

    @classmethod
    def of(cls, code: str) -> "Signature":
        code = re.split(r"\nfunction\b", re.sub(r"\.\.\..*\n", " ", code))[0]
        found = _SIGNATURE.match(code)
        arguments = (
            [name.partition("=")[0].strip() for name in found[1].split(",")] if found else []
        )
        blocks = "\n".join(_ARGUMENTS_BLOCK.findall(code))
        options = re.findall(r"^(\w+)\.(\w+|\?)", blocks, re.MULTILINE)
        last = re.escape("".join(arguments[-1:]))
        looks = rf"\bnargin\b|\b(exist|isvarname)\(['\"]{last}\b|\A[^)]*\b{last} *="
        return cls(
            [name for name in arguments if name not in dict(options)],
            [name for _, name in options],
            bool(re.search(looks, code) or re.search(rf"(?m)^{last}\b.*=", blocks)),
        )
