"""Seeds and cache keys, made from content and never from order."""

import functools
import hashlib
import inspect
import json
import types
from typing import Any

import joblib

_AS_TEXT = json.JSONEncoder(sort_keys=True, default=joblib.hash)


def digest(*parts: Any) -> str:
    return hashlib.sha256(_AS_TEXT.encode(parts).encode()).hexdigest()[:20]


def seed_from(*parts: Any) -> int:
    return int(digest(*parts), 16)


def live_code(value: Any, module: str, seen: set[int]) -> Any:
    """What a class from a script or notebook computes with: its code, and the globals it names."""
    if id(value) in seen:
        return None
    if isinstance(value, types.CodeType):
        constants = [live_code(constant, module, seen) for constant in value.co_consts]
        return value.co_code.hex(), value.co_names, constants
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, property):
        value = value.fget
    if isinstance(value, functools.partial):
        value = value.func, value.args, value.keywords
    value = inspect.unwrap(value) if callable(value) else value
    if isinstance(value, type | types.FunctionType):
        if value.__module__ not in (module, "__main__") and "<" not in value.__qualname__:
            code = live_code(getattr(value, "__code__", None), module, seen)
            return value.__module__, value.__qualname__, code
        return live_code(_ingredients(value), module, seen | {id(value)})
    if isinstance(value, dict):
        return {str(key): live_code(item, module, seen) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [live_code(item, module, seen) for item in value]
    try:
        own_class = live_code(type(value), module, seen) if hasattr(value, "__dict__") else None
        return joblib.hash(value), own_class
    except Exception:  # it cannot be pickled; its repr at worst causes a needless recompute
        return repr(value)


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
    names, codes = set[str](), [value.__code__]
    for code in codes:
        names.update(code.co_names)
        codes.extend(inner for inner in code.co_consts if isinstance(inner, types.CodeType))
    used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    return used | {"": (value.__code__, value.__defaults__, value.__kwdefaults__, closure)}
