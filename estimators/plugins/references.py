"""Where a user's class or function is: the text "file.py:name" or "module:name", resolved."""

import sys
from pathlib import Path
from typing import Any, NamedTuple, Self

from ...models import InputError
from ...models.inputs.text_files import read_text
from .imports import Imports, Sources, module_name_for
from .installed import is_installed


class Reference(NamedTuple):
    """`file` is None for a module that Python can import by its name."""

    module: str
    name: str
    file: Path | None = None

    @classmethod
    def parse(cls, text: str, folder: Path) -> Self:
        """A module that is a file in `folder` is read as that file."""
        place, _, name = (part.strip() for part in text.rpartition(":"))
        if not place or not all(part.isidentifier() for part in name.split(".")):
            example = text.strip(": ") if text.strip(": ").endswith(".py") else "my_file.py"
            raise InputError(f"name the class or function too, as in '{example}:name'.")
        is_file = place.casefold().endswith(".py")
        file = folder / (place if is_file else f"{place}.py")
        if not is_file and not file.is_file():
            return cls(place, name)
        return cls(module_name_for(file), name, file.resolve())

    @classmethod
    def to(cls, code: Any) -> Self | None:
        """None if importing would not find it, as for one from a script, notebook or closure."""
        module_name = getattr(code, "__module__", None)
        name = getattr(code, "__qualname__", "")
        module = sys.modules.get(module_name or "")
        if not module_name or module_name == "__main__" or getattr(module, name, None) is not code:
            return None
        location = getattr(module, "__file__", None)
        if not location or not Path(location).is_file():
            return None
        file = Path(location).resolve()
        is_in_package = (file.parent / "__init__.py").exists()
        if is_in_package or is_installed(location) or file.suffix != ".py":
            return cls(module_name, name)
        return cls(module_name_for(file) if "." in module_name else module_name, name, file)

    @property
    def folder(self) -> str | None:
        return str(self.file.parent) if self.file else None

    def sources(self) -> Sources:
        """Its own file, as that is now."""
        if self.file is None:
            return Sources({}, {})
        return Sources({self.module: str(self.file)}, {str(self.file): read_text(self.file)})

    def load(self) -> tuple[Any, Imports]:
        imports = Imports(self.folder, self.sources())
        return imports.load(self.module, self.name), imports
