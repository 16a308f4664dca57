"""Storing, with its rows, the files that code imported only once it ran.

A cache key is fixed before any fit, and so cannot hold them.
"""

import json
from collections.abc import Iterable
from typing import Any

from .code import Code, LateImports


class ImportRecords:
    """Writes each set of files into one row of each cell, as it may be long."""

    def __init__(self) -> None:
        self._written = set[tuple[str, str, str]]()

    def add_to(self, row: dict[str, Any], column: str, code: Code | None) -> None:
        """Replace the `LateImports` that a worker put in the row by their record."""
        imports: LateImports | None = row.pop(column, None)
        if code is None or imports is None or not imports.hashes:
            return
        record = json.dumps(imports.hashes, sort_keys=True)
        if (row["cell"], column, record) in self._written:
            return
        code.add_late_imports(imports)
        if row["status"] != "failed":  # a failed row will be replaced
            self._written.add((row["cell"], column, record))
            row[column] = record


def changed_import(records: Iterable[str], code: Code) -> str | None:
    """The path of a recorded file that is not as it was, if there is one.

    A file that is gone does not count, as the project may have moved.
    """
    recorded = {pair for record in set(records) for pair in json.loads(record).items()}
    for path, then in sorted(recorded):
        if code.hash_on_disk(path) not in (then, None):
            return path
    return None
