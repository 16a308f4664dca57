"""Letting the processes that a user's code starts, as in a pool, import that code.

Such a process imports a module by its name. Where that would not find the file, a stub of the same
name runs its text.
"""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ...models.system.processes import scratch_folder

if TYPE_CHECKING:
    from .imports import Sources

_STUB = """\
from copulse.estimators.plugins.imports import Sources, replace_stub
replace_stub({folder!r}, {sources!r}, {module!r})
"""


def stub_folders(folder: str | None, sources: "Sources") -> list[str]:
    """Write the stubs, and return the folders to add to `sys.path`."""
    modules = {name.partition(".")[0]: path for name, path in sources.paths.items()}
    named_by_us = [name for name in modules if name.startswith("_copulse_user_")]
    not_on_disk = [name for name, path in modules.items() if not Path(path).exists()]
    # joblib keeps one pool for all estimators, so these names must be in one folder for all.
    stubs = {scratch_folder() / "modules": named_by_us}
    if not_on_disk:
        stubs[Path(tempfile.mkdtemp(dir=scratch_folder()))] = not_on_disk
    for place, names in stubs.items():
        place.mkdir(exist_ok=True)
        for name in names:
            stub = _STUB.format(folder=folder, sources=sources, module=name)
            (place / f"{name}.py").write_text(stub, "utf-8")
    return [str(place) for place in stubs]
