"""Trial rows on disk: Parquet parts, each of which appears whole or not at all."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.inputs.notes import Note, warn
from ...models.system.writing import replacing
from ..bounds import ALL_BOUNDS
from ..fit_result import FitResult
from ..usercode.code import LateImports

_FLUSH_SECONDS = 1.0  # a stop loses no more, and a long run makes few enough files
_ARROW_TYPES = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    list[float]: pa.list_(pa.float64()),
    LateImports: pa.string(),
}


def _schema() -> pa.Schema:
    """A column for each field of `FitResult`, and two for each bound."""
    columns: dict[str, pa.DataType] = {}
    for field in fields(FitResult):
        if field.name == "bounds":
            columns |= {bound.stored_columns[0]: _ARROW_TYPES[list[float]] for bound in ALL_BOUNDS}
            columns |= {bound.stored_columns[1]: _ARROW_TYPES[str] for bound in ALL_BOUNDS}
        else:
            kind: Any = field.type
            columns[field.name] = _ARROW_TYPES.get(kind) or _ARROW_TYPES[get_args(kind)[0]]
    return pa.schema(columns)


_SCHEMA = _schema()


class Store:
    """A later row replaces an earlier one of the same cell and trial. Nothing else is dropped.

    `review` is shown the rows just before they are written, and may add to them.
    """

    def __init__(
        self, folder: Path, review: Callable[[list[FitResult]], None] | None = None
    ) -> None:
        self._review = review
        self._folder = folder / "store"
        self._buffer: list[FitResult] = []
        self._lock = threading.RLock()
        self._flushed = 0.0
        self._unreadable: set[Path] = set()
        self._number = max((int(path.stem) for path in self._parts()), default=0)

    def _parts(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]" * 8 + ".parquet"))

    def add(self, result: FitResult) -> None:
        with self._lock:
            self._buffer.append(result)
            self.flush_if_due()

    def flush_if_due(self) -> None:
        with self._lock:
            if time.monotonic() - self._flushed >= _FLUSH_SECONDS:
                self.flush()

    def flush(self) -> None:
        with self._lock:
            if self._buffer:
                if self._review:
                    self._review(self._buffer)
                rows = [result.as_row() for result in self._buffer]
                self._write(pa.Table.from_pylist(rows, _SCHEMA))
                self._buffer = []
                self._flushed = time.monotonic()

    def _write(self, table: pa.Table) -> None:
        self._folder.mkdir(exist_ok=True)
        self._number += 1
        with replacing(self._folder / f"{self._number:08d}.parquet") as scratch:
            pq.write_table(table, scratch)

    def read(self) -> pa.Table:
        tables = [_SCHEMA.empty_table()]
        for path in self._parts():
            try:
                tables.append(pq.ParquetFile(path).read(use_threads=False))
            except FileNotFoundError:  # a running study has just merged its parts
                return self.read()
            except (pa.ArrowException, OSError):
                self._unreadable.add(path)
                message = f"{path} is damaged, so its trials count as not yet run."
                warn(Note("damaged-store", message))
        table = pa.concat_tables(tables, promote_options="default")  # older formats differ
        superseded = table.select(["cell", "trial"]).to_pandas().duplicated(keep="last")
        return table.take(np.flatnonzero(~superseded.to_numpy()))

    def set_aside(self, cells: Collection[str]) -> None:
        """Move these cells' rows into a file that is not read, from which they can be restored."""
        if not cells:
            return
        table = self.read()
        is_outdated = table["cell"].to_pandas().isin(cells).to_numpy()
        if not is_outdated.any():
            return
        path = self._folder / "replaced" / f"{self._number:08d}.parquet"
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as scratch:
            pq.write_table(table.filter(is_outdated), scratch)
        self._replace_parts(table.filter(~is_outdated))

    def compact(self) -> None:
        """Merge the parts."""
        if len(self._parts()) > 1:
            self._replace_parts(self.read())

    def _replace_parts(self, table: pa.Table) -> None:
        """The old ones go only once the new one is safe."""
        parts = self._parts()
        self._write(table)
        for path in [*parts, *self._folder.glob(".*.tmp")]:
            if path in self._unreadable:
                path.replace(path.with_suffix(".damaged"))
            else:
                path.unlink()
