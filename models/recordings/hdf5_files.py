"""The arrays in HDF5 files, including MATLAB's v7.3 and Octave's -hdf5. Links are followed."""

import importlib
import itertools
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..inputs.errors import InputError
from .stored import MAX_ARRAYS, Arrays, Index, StoredArray, is_numeric, is_unsigned, member_name

Found = Iterator[tuple[str, StoredArray]]

_NOT_NUMBERS = ("char", "logical", "canonical empty", "string", "bool", "sparse")
_MAX_DEPTH = 32


def hdf5_arrays(path: Path, from_matlab: bool, wanted: Collection[str] = ()) -> Arrays:
    """Where the arrays `wanted` are, only their own groups and cells are searched."""
    with h5py.File(path, "r") as file:
        found, tops = [], {re.split(r"[./({]", name.lstrip("/"))[0] for name in wanted}
        for name, node in _children(file):
            holds_others = isinstance(node, h5py.Group) or _holds_references(node)
            if holds_others and tops and name not in tops and tops <= set(file):
                continue
            if from_matlab:
                found.append(_in_matlab(name, node) if not name.startswith("#") else iter(()))
            elif _octave_type(node):
                found.append(_in_octave(name, node))
            else:
                found.append(_plain(name, node, [file]))
        return dict(itertools.islice(itertools.chain(*found), MAX_ARRAYS))


def _children(group: Any) -> Iterator[tuple[str, Any]]:
    for name in group:
        with suppress(KeyError, OSError, RuntimeError):  # a link that leads nowhere, or in a circle
            if (node := group.get(name)) is not None:
                yield name, node


def _array(name: str, node: Any, reversed_axes: bool) -> Found:
    if isinstance(node, h5py.Dataset) and node.shape is not None and is_numeric(node.dtype):
        # By reference, as finding the name of an item of a cell searches the whole file.
        file_name = os.fsdecode(h5py.h5f.get_name(node.id))
        read = partial(_read, file_name, node.ref, name, reversed_axes)
        shape = node.shape[::-1] if reversed_axes else node.shape
        identity = os.path.realpath(file_name), h5py.h5o.get_info(node.id).addr
        yield (
            name,
            StoredArray(shape, read, is_unsigned(node.dtype), identity, file=Path(file_name)),
        )


def _read(
    file_name: str, place: Any, name: str, reversed_axes: bool, index: Index = ()
) -> np.ndarray:
    with suppress(ImportError):
        importlib.import_module("hdf5plugin")  # importing it registers its filters
    with h5py.File(file_name, "r") as file:
        try:
            values = np.asarray(file[place][index[::-1] if reversed_axes else index])
        except OSError:
            _name_missing_filter(name, file[place])
            raise
    return values.T if reversed_axes else values


def _name_missing_filter(name: str, node: Any) -> None:
    storage = node.id.get_create_plist()
    for code, *_ in map(storage.get_filter, range(storage.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{name} is compressed with HDF5 filter {code}, which is not installed; "
                "pip install hdf5plugin, or save it with gzip."
            ) from None


def _plain(name: str, node: Any, above: list[Any]) -> Found:
    yield from _array(name, node, reversed_axes=False)
    if isinstance(node, h5py.Group) and node not in above and len(above) < _MAX_DEPTH:
        for child, inner in _children(node):
            yield from _plain(f"{name}/{child}", inner, [*above, node])


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _in_matlab(name: str, node: Any, depth: int = 0) -> Found:
    """MATLAB reverses the axes, and keeps a cell's or a struct array's items by reference."""
    marks = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"} & set(node.attrs)
    if marks or _text(node.attrs.get("MATLAB_class")) in _NOT_NUMBERS or depth > _MAX_DEPTH:
        return
    if isinstance(node, h5py.Group):
        for field, inner in _children(node):
            is_struct_array = _holds_references(inner) and "MATLAB_class" not in inner.attrs
            items = _referred(inner) if is_struct_array else [inner]
            for number, item in enumerate(items, 1):
                yield from _in_matlab(member_name(name, number, len(items), field), item, depth + 1)
    elif _holds_references(node):
        for number, item in enumerate(_referred(node), 1):
            yield from _in_matlab(member_name(name, number, node.size), item, depth + 1)
    else:
        yield from _array(name, node, reversed_axes=True)


def _holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _referred(node: Any) -> list[Any]:
    file = node.file
    return [file[link] for link in np.ravel(node[()])] if node.size <= MAX_ARRAYS else []


def _octave_type(node: Any) -> str | None:
    if isinstance(node, h5py.Group) and "OCTAVE_NEW_FORMAT" in node.attrs and "type" in node:
        return _text(node["type"][()])
    return None


def _in_octave(name: str, node: Any) -> Found:
    """Octave reverses the axes too, and wraps each variable in a group of its type and value."""
    kind = _octave_type(node)
    if (
        kind is None
        or any(word in kind for word in _NOT_NUMBERS)
        or "OCTAVE_EMPTY_MATRIX" in node.attrs
    ):
        return
    value = node.get("value")
    if kind == "cell":
        for number, item in enumerate(_octave_items(node), 1):
            yield from _in_octave(member_name(name, number, 0), item)
    elif kind in ("struct", "scalar struct"):
        for field, inner in _children(value):
            items = _octave_items(inner) if kind == "struct" else [inner]
            for number, item in enumerate(items, 1):
                yield from _in_octave(member_name(name, number, len(items), field), item)
    else:
        yield from _array(name, value, reversed_axes=True)


def _octave_items(cell: Any) -> list[Any]:
    value = cell.get("value")
    children = dict(_children(value)) if isinstance(value, h5py.Group) else {}
    return [children[name] for name in sorted(children.keys() - {"dims"}, key=lambda n: int(n[1:]))]
