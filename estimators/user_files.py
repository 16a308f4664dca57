"""A user's estimator file as text, so that any process or machine can run the same code."""

import ast
import hashlib
import linecache
import sys
import traceback
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..models import InputError
from ..models.errors import unknown_name
from ..models.text_files import read_text
from .base import Estimator


def _imported_files(tree: ast.AST, path: Path) -> Iterator[Path]:
    for node in ast.walk(tree):
        names: list[str] = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= 1:
            names = [node.module] if node.module else [alias.name for alias in node.names]
        for name in names:
            if name.partition(".")[0] not in sys.stdlib_module_names | {"copulse"}:
                yield path.parent / f"{name.replace('.', '/')}.py"


def _read_with_imports(path: Path, sources: dict[str, str], seen: set[Path]) -> None:
    seen.add(path)
    text = read_text(path)
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}; fix the file.") from None
    for other in _imported_files(tree, path):
        if other not in seen and other.is_file():
            _read_with_imports(other, sources, seen)
    sources[str(path)] = text


def _without_other_classes(tree: ast.Module, wanted: str) -> ast.Module:
    """Drop the classes that `wanted` never names, so that editing one leaves its results alone."""
    spare = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
    pending: list[ast.AST] = [node for node in tree.body if not isinstance(node, ast.ClassDef)]
    pending.append(ast.Name(wanted))
    while pending:
        for node in ast.walk(pending.pop()):
            if isinstance(node, ast.Name) and node.id in spare:
                pending.append(spare.pop(node.id))
    return ast.Module([node for node in tree.body if node not in spare.values()], [])


@dataclass(frozen=True)
class SourceFiles:
    """A class's file, last in `files`, after the files beside it that it imports."""

    files: tuple[tuple[str, str], ...]  # (path, text)
    class_name: str

    @classmethod
    def read(cls, path: Path, class_name: str) -> Self:
        sources: dict[str, str] = {}
        _read_with_imports(path.resolve(), sources, set())
        return cls(tuple(sources.items()), class_name)

    @property
    def path(self) -> Path:
        return Path(self.files[-1][0])

    def fingerprint(self) -> str:
        """A hash of the code, which comments and layout do not change."""
        *helpers, main = (ast.parse(text) for _, text in self.files)
        trees = [*helpers, _without_other_classes(main, self.class_name)]
        code = "\n".join([self.class_name, *map(ast.unparse, trees)])
        return hashlib.sha256(code.encode()).hexdigest()

    def load(self) -> type[Estimator]:
        """Run the text (not what is on this machine's disk) and return the class."""
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        *helpers, main = self.files
        for path, text in helpers:
            if Path(path).parent == self.path.parent:
                _run_module(Path(path).stem, path, text)
        module = _run_module(f"_copulse_user_{self.fingerprint()[:16]}", *main)
        classes = {
            name: value
            for name, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, Estimator) and value is not Estimator
        }
        if self.class_name in classes:
            return classes[self.class_name]
        if self.class_name in vars(module) or not classes:
            raise InputError(
                f"{self.path.name} must define {self.class_name} as a subclass of "
                "copulse.estimators.Estimator; `copulse init` writes an example."
            )
        raise InputError(f"{self.path.name}: {unknown_name('class', self.class_name, classes)}")


def _run_module(name: str, path: str, text: str) -> types.ModuleType:
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = path
    linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
    try:
        exec(compile(text, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        place = f"{path}, line {frames[-1].lineno}" if frames else path
        raise InputError(f"{place}: importing it raised {error!r}; fix the file.") from None
    return module
