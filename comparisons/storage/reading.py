"""Reading a study's folder."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...models import InputError
from ..data.kinds import stored_data
from .folders import read_manifest
from .function_values import with_values
from .manifest import with_note_codes
from .store import Store
from .upgrading import upgraded_manifest, upgraded_rows


def read_study(folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """The manifest, and the stored rows that belong to it."""
    manifest = read_manifest(folder)
    if manifest["kind"] != "study":
        raise InputError(f"{folder} holds a {manifest['kind']}'s output; give a study's folder.")
    manifest = with_note_codes(upgraded_manifest(manifest))
    rows = upgraded_rows(manifest, Store(folder).read().to_pandas())
    return manifest, with_values(folder, stored_data(manifest).linked(rows))
