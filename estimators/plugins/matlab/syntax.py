"""What can be read from the text of a MATLAB file without running it."""

import re
from typing import NamedTuple

STRUCT_NAMES = ("options", "opts", "opt", "params", "parameters", "settings", "config", "cfg")

_BLOCK_COMMENT = re.compile(r"^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", re.MULTILINE | re.DOTALL)
_SIGNATURE = re.compile(r"\s*function\b[^=\n]+=\s*\w+\s*\(([^)]*)\)")
_ARGUMENTS_BLOCK = re.compile(
    r"^arguments\b(?!\s*(?:=|\(Output)).*?^end\b", re.MULTILINE | re.DOTALL
)
# A quote straight after a value is a transpose.
_STRING = re.compile(r"""(?<![\w)\]}.'])'((?:[^']|'')*)'|"([^"]*)\"""")
_READS = re.compile(r"\b(load|addpath|run|cd|\w*read\w*|importdata)\b")
_WRITES = re.compile(r"(^|[;,] *)(save(as|fig)?|write[a-z]+|[a-z]+write|diary|mkdir|delete)\b")
_OPENS_TO_WRITE = re.compile(r"""^[^;]*\bfopen *\([^;]*, *['"][wa][bt]?['"] *\) *;?\s*$""")


def code_of(text: str) -> str:
    """The text without its lines of comment, its blank lines and its continuations."""
    lines = (line.strip() for line in _BLOCK_COMMENT.sub("", text).splitlines())
    return re.sub(r"\.\.\.\n", " ", "\n".join(line for line in lines if line[:1] not in "%#"))


def _without_end_comments(code: str) -> str:
    """Without the comments at the ends of lines. A hash keeps them, in case this is mistaken."""
    string_or_comment = re.compile(rf"{_STRING.pattern}|(?P<comment>[%#].*)")
    return "\n".join(
        string_or_comment.sub(lambda found: "" if found["comment"] else found[0], line)
        for line in code.splitlines()
    )


def names_in_paths(code: str) -> set[str]:
    """All that could be the name of a file or folder that it reads: the parts of its strings."""
    names = set[str]()
    for line in _without_end_comments(code).splitlines():
        if not _only_writes(line):
            strings = ["".join(found) for found in _STRING.findall(line)]
            unquoted = re.findall(r"\.\.[/\\][^\s;,]*", line)  # as in `addpath ../tools`
            names.update(re.split(r"[/\\]", "/".join(strings + unquoted)))
    return names


def _only_writes(line: str) -> bool:
    bare = _STRING.sub("''", line)
    if _READS.search(bare):
        return False
    return bool(_OPENS_TO_WRITE.search(line) or (_WRITES.search(bare) and "=" not in bare))


def reads_field(code: str, field: str) -> bool:
    """Whether it reads that field of a struct other than its options, before it has set it."""
    filled = set[str]()
    for line in _without_end_comments(code).splitlines() if field in code else ():
        line = re.sub(rf"""\.\( *['"]{field}['"] *\)""", f".{field}", line)
        line = re.sub(rf"""getfield *\( *(\w*)[^,]*, *['"]{field}['"]""", rf"\1.{field}", line)
        uses = re.findall(rf"(\w*)\.{field}\b( *=(?!=))?", _STRING.sub("''", line))
        read = {name for name, is_set in uses if not is_set}
        if any(name.casefold() not in STRUCT_NAMES for name in read - filled):
            return True
        filled.update(name for name, is_set in uses if is_set)
    return False


class Signature(NamedTuple):
    """That of a file's first function."""

    arguments: list[str]
    option_names: list[str]  # the name-value arguments of an `arguments` block; "?" for a class's
    has_defaults: bool  # whether it does something about a last argument that was left out

    @classmethod
    def of(cls, code: str) -> "Signature":
        code = re.split(r"\nfunction\b", re.sub(r"\.\.\..*\n", " ", _without_end_comments(code)))[0]
        found = _SIGNATURE.match(code)
        arguments = (
            [name.partition("=")[0].strip() for name in found[1].split(",")] if found else []
        )
        blocks = "\n".join(_ARGUMENTS_BLOCK.findall(code))
        options = re.findall(r"^(\w+)\.(\w+|\?)", blocks, re.MULTILINE)
        last = re.escape("".join(arguments[-1:]))
        looks = rf"\b(exist|isvarname)\(['\"]{last}\b|\A[^)]*\b{last} *="
        return cls(
            [name for name in arguments if name not in dict(options)],
            [name for _, name in options],
            bool(re.search(looks, code) or re.search(rf"(?m)^{last}\b.*=", blocks))
            or _counts_up_to(len(arguments), code),
        )


def _counts_up_to(count: int, code: str) -> bool:
    """Whether a use of `nargin` may tell `count` arguments from one fewer, and not to refuse."""
    uses = re.findall(r"\bnargin\b *(?:([<>=~!]+) *(\d+))?([\s,;)]*(?:error|print_usage))?", code)
    telling = {"<": [count], ">=": [count], "<=": [count - 1], ">": [count - 1]}
    return any(
        not refuses and (not number or int(number) in telling.get(sign, [count - 1, count]))
        for sign, number, refuses in uses
    )
