"""Output folders: each belongs to one kind of output, and to one run at a time."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...models import InputError
from ...models.system.writing import write_text
from .locking import locked

FORMAT_VERSION = 5  # upgrading.py says what each earlier format lacks, and upgrades it
MANIFEST = "copulse.json"
REPORT = "report.html"
RESOLVED_STUDY = "resolved_study.toml"
_OUTPUTS = (
    REPORT,
    "summary.csv",
    "claims.csv",
    "trials.parquet",
    "figures",
    "tables",
    "store",
)
_TEXT_OR_INFINITY = re.compile(r'(?P<text>"(?:\\.|[^"\\])*")|Infinity')


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} holds no copulse results; give the folder named by --out.")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        newer = manifest["format"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; restore it, or use a new folder.") from None
    if newer:
        raise InputError(
            f"{folder} is in format {manifest['format']}, and this copulse reads up to "
            f"{FORMAT_VERSION}; upgrade copulse."
        )
    return manifest


def write_manifest(folder: Path, kind: str, **contents: Any) -> None:
    manifest = {"format": FORMAT_VERSION, "kind": kind} | contents
    # Strict JSON has no Infinity, but every reader takes 1e999 for it.
    text = _TEXT_OR_INFINITY.sub(
        lambda found: found["text"] or "1e999", json.dumps(manifest, default=repr)
    )
    write_text(folder / MANIFEST, text)


@contextmanager
def claimed(folder: Path, kind: str) -> Iterator[dict[str, Any]]:
    """Lock `folder` for output of this kind, and give its manifest (empty if it is new)."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a folder for the results.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        manifest = read_manifest(folder) if (folder / MANIFEST).exists() else {}
        if manifest.get("kind", kind) != kind:
            raise InputError(f"{folder} holds a {manifest['kind']}'s output; use a new --out.")
        if not manifest and (taken := [name for name in _OUTPUTS if (folder / name).exists()]):
            raise InputError(
                f"{folder} has a {taken[0]} that copulse did not write; use a new --out."
            )
        yield manifest
