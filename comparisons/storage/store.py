"""Trial rows on disk: Parquet parts, each of which appears whole or not at all."""

import threading
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.inputs.notes import Note, warn
from ...models.system.writing import replacing
from ..bounds.base import STUDY_BOUNDS, stored_columns

_FLUSH_SECONDS = 1.0
_NUMBERS = pa.list_(pa.float64())
_TEXTS = ("status", "message", "warning", "cpu", "versions", "spectra", "spectrum_map", "language")
_SCHEMA = pa.schema(
    {"cell": pa.string(), "trial": pa.int64(), "threads": pa.int64()}
    | dict.fromkeys(_TEXTS, pa.string())
    | dict.fromkeys(("truth", "estimates", "cosines"), _NUMBERS)
    | dict.fromkeys(("fit_seconds", "coarray_seconds", "prepare_seconds"), pa.float64())
    | {numbers: _NUMBERS for numbers, _ in map(stored_columns, STUDY_BOUNDS)}
    | {note: pa.string() for _, note in map(stored_columns, STUDY_BOUNDS)}
    | {"run": pa.string(), "idle_seconds": pa.float64()}
    | dict.fromkeys(("source_notes", "prepared_state", "unwatched"), pa.string())
    | {"other_thread_seconds": pa.float64(), "samples_summary": _NUMBERS}
    | dict.fromkeys(("imports", "source_imports"), pa.string())
)
FOR_RECHECKING = ("samples_summary", "imports", "source_imports")


class Store:
    """A later row replaces an earlier one of the same cell and trial. Nothing else is dropped.

    `review` is shown the rows just before they are written, and may add to them.
    """

    def __init__(
        self, folder: Path, review: Callable[[list[dict[str, Any]]], None] | None = None
    ) -> None:
        self._review = review
        self._folder = folder / "store"
        self._buffer: list[dict[str, Any]] = []
        self._lock = threading.RLock()
        self._flushed = 0.0
        self._unreadable: set[Path] = set()
        self._number = max((int(path.stem) for path in self._parts()), default=0)

    def _parts(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]" * 8 + ".parquet"))

    def add(self, row: dict[str, Any]) -> None:
        with self._lock:
            self._buffer.append(row)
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
                self._write(pa.Table.from_pylist(self._buffer, _SCHEMA))
                self._buffer, self._flushed = [], time.monotonic()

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
