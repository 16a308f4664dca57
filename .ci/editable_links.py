"""Build hook: an editable install links the five folders as .editable/copulse/<folder>.

Editors and type checkers find a package by its folder on disk, and run no import hook.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditableLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        namespace = Path(self.root, ".editable", "copulse")
        namespace.mkdir(parents=True, exist_ok=True)
        for name in self.build_config.target_config["only-include"]:
            link = namespace / name
            if link.exists():
                continue
            if sys.platform == "win32":  # a junction needs no privilege, as a symbolic link does
                command = ["cmd", "/c", "mklink", "/J", str(link), str(Path(self.root, name))]
                subprocess.run(command, check=True)
            else:
                link.symlink_to(Path("..", "..", name))
