"""Storing, with its rows, the files that code imported only once it ran.

A cache key is fixed before any fit, and so cannot hold them.
"""

import json
from collections.abc import Iterable

from .code import Code, LateImports


class ImportRecords:
    """Keeps each set of files in only one row of each cell, as it may be long."""

    def __init__(self) -> None:
        self._stored = set[tuple[str, int, str]]()

    def to_store(
        self, imports: LateImports | None, code: Code | None, cell: str, is_kept: bool
    ) -> LateImports | None:
        """The imports of a row, or None if an earlier row has them. `code` learns of them too.

        A row that is not kept, as a failed one, will be replaced.
        """
        if code is None or imports is None or not imports.hashes:
            return None
        entry = (cell, id(code), str(imports.record()))
        if entry in self._stored:
            return None
        code.add_late_imports(imports)
        if not is_kept:
            return None
        self._stored.add(entry)
        return imports


def changed_import(records: Iterable[str], code: Code) -> str | None:
    """The path of a recorded file that is not as it was, if there is one.

    A file that is gone does not count, as the project may have moved.
    """
    recorded = {pair for record in set(records) for pair in json.loads(record).items()}
    for path, then in sorted(recorded):
        if code.hash_on_disk(path) not in (then, None):
            return path
    return None
