"""A user's estimator file as text, so that any process or machine can run the same code."""

import ast
import hashlib
import linecache
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Self

from ...models import InputError
from ...models.inputs.errors import unknown_name
from ...models.inputs.text_files import read_text
from ...models.system.processes import scratch_folder
from ..base import Estimator

_STUB = """\
import importlib, sys
from copulse.estimators.plugins.user_files import SourceFiles
del sys.modules[{name!r}]
{source!r}.load()
importlib.import_module({name!r})
"""


def pure_path(text: str) -> PurePath:
    """A path as the machine that wrote it meant it: a Windows client may have Linux workers."""
    return PureWindowsPath(text) if re.match(r"[A-Za-z]:[\\/]|\\\\", text) else PurePosixPath(text)


def _import_root(path: Path) -> Path:
    """The folder that absolute imports start from: above the file's package, if it is in one."""
    return next(folder for folder in path.parents if not (folder / "__init__.py").exists())


@lru_cache(maxsize=256)
def _candidates(tree: ast.AST, path: Path, root: Path) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(_imported_files(tree, path, root)))


def _added_folders(tree: ast.AST, path: Path) -> list[Path]:
    """If it extends `sys.path`: the folder above, and all that its strings could name."""
    nodes = list(ast.walk(tree))
    if not any(
        isinstance(node, ast.Attribute) and ast.unparse(node) == "sys.path" for node in nodes
    ):
        return []
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    texts = [
        text
        for text in constants
        if isinstance(text, str) and re.fullmatch(r"[\w./\\: -]{1,200}", text)
    ]
    bases = path.parent, path.parent.parent, Path.cwd()
    return [(base / text).resolve() for base in bases for text in [".", *texts]]


def _imported_files(tree: ast.AST, path: Path, root: Path) -> Iterator[Path]:
    """Every file that the imports in `tree` could mean, near `path`."""
    added = _added_folders(tree, path)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            level, names = 0, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            level, names = node.level, [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        if level >= len(path.relative_to(root).parts):
            continue  # it leaves the package, as our own do to reach the models
        for parts in (name.strip(".").split(".") for name in names):
            if not level and (parts[0] in sys.stdlib_module_names or parts[0] == "copulse"):
                continue
            for folder in [path.parents[level - 1]] if level else [path.parent, root, *added]:
                if (
                    level
                    or "site-packages" not in folder.parts
                    or folder / parts[0] in path.parents
                ):
                    for module in (folder.joinpath(*parts[: n + 1]) for n in range(len(parts))):
                        yield from (module.with_suffix(".py"), module / "__init__.py")


def _read_with_imports(path: Path, sources: dict[str, str], seen: set[Path]) -> None:
    seen.add(path)
    text = read_text(path)
    try:
        tree = _parsed(text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}; fix the file.") from None
    for other in _candidates(tree, path, _import_root(path)):
        if other not in seen and other.is_file():
            _read_with_imports(other, sources, seen)
    sources[str(path)] = text


@lru_cache(maxsize=256)
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


@lru_cache(maxsize=256)
def canonical(text: str) -> str:
    """The code without its comments and layout."""
    return ast.unparse(_parsed(text))


@lru_cache(maxsize=256)
def _without_other_classes(text: str, wanted: str) -> str:
    """Drop the classes that `wanted` never names, so that editing one leaves its results alone."""
    tree = _parsed(text)
    spare = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
    pending: list[ast.AST] = [node for node in tree.body if not isinstance(node, ast.ClassDef)]
    pending.append(ast.Name(wanted))
    while pending:
        for node in ast.walk(pending.pop()):
            if isinstance(node, ast.Name) and node.id in spare:
                pending.append(spare.pop(node.id))
    return ast.unparse(ast.Module([node for node in tree.body if node not in spare.values()], []))


@dataclass(frozen=True)
class SourceFiles:
    """The file of a class or function, last in `files`, after its own that it imports."""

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
        *helpers, main = (text for _, text in self.files)
        parts = [*map(canonical, helpers), _without_other_classes(main, self.class_name)]
        code = "\n".join([self.class_name, *parts])
        return hashlib.sha256(code.encode()).hexdigest()

    def _make_importable(self, names: list[str]) -> None:
        """A process that the estimator spawns imports its modules by name, and finds these."""
        stubs = scratch_folder() / "modules"
        stubs.mkdir(exist_ok=True)
        for name in names:
            (stubs / f"{name}.py").write_text(_STUB.format(source=self, name=name), "utf-8")
        if str(stubs) not in sys.path:
            sys.path.append(str(stubs))

    def run(self) -> types.ModuleType:
        """Run the text, and not what is on this machine's disk."""
        *helpers, main = self.files
        folder, name = pure_path(main[0]).parent, f"_copulse_user_{self.fingerprint()[:16]}"
        sys.meta_path.insert(0, importer := _Helpers(folder, helpers))
        self._make_importable([name, *importer.top_names])
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        module = sys.modules[name] = types.ModuleType(name)
        _run(module, *main)
        return module

    def load(self) -> type[Estimator]:
        module = self.run()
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


class _Helpers:
    """An importer that serves the files under `folder` from their text."""

    def __init__(self, folder: PurePath, files: list[tuple[str, str]]) -> None:
        self._modules: dict[str, tuple[str, str]] = {}
        for path, text in files:
            if pure_path(path).is_relative_to(folder):
                parts = pure_path(path).relative_to(folder).with_suffix("").parts
                for depth in range(1, len(parts)):  # a folder needs no __init__.py
                    package = str(folder.joinpath(*parts[:depth], "__init__.py")), ""
                    self._modules.setdefault(".".join(parts[:depth]), package)
                self._modules[".".join(parts).removesuffix(".__init__")] = path, text
        for name in self._modules:
            sys.modules.pop(name, None)
        self.top_names = [name for name in self._modules if "." not in name]

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        spec = ModuleSpec(name, self)  # type: ignore[arg-type]
        if (path := pure_path(self._modules[name][0])).name == "__init__.py":
            spec.submodule_search_locations = [str(path.parent)]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        _run(module, *self._modules[module.__name__])


def _run(module: types.ModuleType, path: str, text: str) -> None:
    module.__file__ = path
    linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
    try:
        with redirect_stdout(sys.stderr):  # its prints must not mix with the caller's data
            exec(compile(text, path, "exec"), vars(module))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        place = f"{path}, line {frames[-1].lineno}" if frames else path
        raise InputError(f"{place}: importing it raised {error!r}; fix the file.") from None
