"""Seeds and cache keys, made from content and never from the order in which work is done."""

import copyreg
import functools
import hashlib
import inspect
import json
import re
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle
import joblib
import numpy as np

from ...estimators.plugins.installed import is_installed, location_of

_AS_TEXT = json.JSONEncoder(sort_keys=True, default=joblib.hash)


def digest(*parts: Any) -> str:
    return hashlib.sha256(_AS_TEXT.encode(parts).encode()).hexdigest()[:20]


def seed_from(*parts: Any) -> int:
    return int(digest(*parts), 16)


def hash_object(value: Any, module: str, imported: set[str] | None = None) -> str:
    """A hash of a Python object that is the same in every process, as its pickle is not.

    A class or function of `module`, a script or a notebook is hashed with its code and the globals
    that it uses. Any other is known by its name, and its module is added to `imported`. The order
    of a dictionary counts, as that of a network's layers does.
    """
    try:
        return _Hasher(module, set() if imported is None else imported).of(value)
    except RecursionError:  # a long chain of objects
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()


class _Hasher:
    """Reads each object once, however many others point to it."""

    def __init__(self, module: str, imported: set[str]) -> None:
        self.module = module
        self.imported = imported
        self.depth = 0
        self.known: dict[int, tuple[Any, str]] = {}  # holding each object keeps its id its own

    def of(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if id(value) not in self.known:
            self.depth += 1
            self.known[id(value)] = value, f"back to depth {self.depth}"
            self.known[id(value)] = value, digest(self._parts(value))
            self.depth -= 1
        return self.known[id(value)][1]

    def _parts(self, value: Any) -> Any:
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, types.CodeType):
            return value.co_code.hex(), value.co_names, self.of(value.co_consts)
        if isinstance(value, types.ModuleType):
            self.imported.add(value.__name__)
            return value.__name__
        if isinstance(value, property):
            value = value.fget
        if isinstance(value, classmethod):
            value = value.__func__
        if isinstance(value, functools.cached_property):
            value = value.func
        if isinstance(value, functools.partial):
            value = value.func, value.args, value.keywords
        while _is_decorated_by_a_library(value):
            value = value.__wrapped__
        if isinstance(value, type | types.FunctionType):
            if value.__module__ in (self.module, "__main__") or "<" in value.__qualname__:
                return self.of(_ingredients(value))
            self.imported.add(value.__module__)
            return value.__module__, value.__qualname__, self.of(getattr(value, "__code__", None))
        if isinstance(value, dict):
            return {"items": [(self.of(key), self.of(item)) for key, item in value.items()]}
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, sorted(value, key=_without_addresses)))
        if isinstance(value, list | tuple):
            return list(map(self.of, value))
        return self._contents(value)

    def _contents(self, value: Any) -> Any:
        """What an object holds, and never where it is in memory, as the pickle of a tensor does."""
        if _is_tensor(value):
            value = _numbers_of(value)
        if isinstance(value, np.ndarray | np.generic) and not np.ma.isMaskedArray(value):
            if value.dtype.names:  # the bytes between the fields may be anything
                table: Any = value
                return [self._contents(table[name]) for name in value.dtype.names]
            if not value.dtype.hasobject:
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        try:
            reduce = copyreg.dispatch_table.get(type(value))  # type: ignore[attr-defined]
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
            if not isinstance(parts, str):  # the items of a container come as iterators
                parts = [list(part) if isinstance(part, Iterator) else part for part in parts]
        except RecursionError:
            raise
        except Exception:  # it cannot be pickled, as a lock or a file cannot
            parts = repr(value), getattr(value, "__dict__", None)
        return self.of(type(value)), self.of(parts)


def _is_decorated_by_a_library(value: Any) -> bool:
    """Such a wrapper holds caches and locks, which differ from process to process."""
    if not callable(value) or not inspect.isfunction(getattr(value, "__wrapped__", None)):
        return False
    if inspect.isfunction(value):
        return is_installed(value.__code__.co_filename)
    location = location_of(sys.modules.get(type(value).__module__))
    return type(value).__module__ != "__main__" and (location is None or is_installed(location))


def _without_addresses(value: Any) -> str:
    """An order for the items of a set that is the same in every process."""
    return re.sub(r"0x[0-9a-fA-F]+", "", repr((value, getattr(value, "__dict__", None))))


def _is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def _numbers_of(tensor: Any) -> np.ndarray:
    """Of any layout and device, and also of a type that NumPy lacks."""
    dense = (tensor.dequantize() if tensor.is_quantized else tensor).detach().cpu().to_dense()
    return (dense.double() if dense.is_floating_point() else dense).numpy(force=True)


def _ingredients(value: type | types.FunctionType) -> dict[str, Any]:
    if isinstance(value, type):
        own = {
            name: member
            for name, member in vars(value).items()
            if (inspect.isfunction(member) or not name.startswith(("__", "_abc", "_sklearn")))
            # From Python 3.14 this function sees the whole class, with its line number.
            and not name.startswith("__annotate")
        }
        return own | {"": value.__bases__}
    names = set[str]()
    codes = [value.__code__]
    for code in codes:
        names.update(code.co_names)
        codes.extend(inner for inner in code.co_consts if isinstance(inner, types.CodeType))
    used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    return used | {"": (value.__code__, value.__defaults__, value.__kwdefaults__, closure)}
