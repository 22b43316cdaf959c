"""MATLAB files: through SciPy up to version 7, and through h5py for 7.3."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.extras import require
from rainwire.files.catman import CATMAN_OVERFLOW
from rainwire.files.clock import is_time_name
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, check_width
from rainwire.files.variable_tables import variable_contents
from rainwire.files.variables import Variable, in_memory

# Stands for what only MATLAB can unpack, such as a table or a timeseries.
_OBJECT = np.empty(2, "V1")
_DEEPEST = 32


def open_contents(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's, on the nameless parts of objects
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
        if is_hdf5:
            with require("h5py", f"reading {path}").File(path, "r") as root:
                loaded = _from_hdf5(root, {}, 0)
        else:
            file.seek(0)
            loaded = require("scipy.io", f"reading {path}").loadmat(file, simplify_cells=True)
    values = {}
    for count, (name, value) in enumerate(_flatten("", loaded), 1):
        check_width(count)
        values[name] = value
    texts = {name.casefold(): v.strip() for name, v in values.items() if isinstance(v, str)}
    variables = [in_memory(k, v) for k, v in values.items() if not isinstance(v, str)]
    variables += _numbers_in_text(values) if any(v.rows > 1 for v in variables) else []
    units = {variable.name: _unit(variable, texts) for variable in variables}
    contents = variable_contents(path, variables, options, units=units)
    if any(value is _OBJECT for value in values.values()):
        contents.notes.append("save the columns of a table or a timeseries as plain arrays")
    if headed := [v.name for v in variables if _header_of(v.name) + "signalname" in texts]:
        signals = [f"{name} is {texts[_header_of(name) + 'signalname']!r}" for name in headed]
        contents.assumptions.append(", ".join(signals))
        contents.overflow = CATMAN_OVERFLOW
    contents.format = "MAT 7.3" if is_hdf5 else "MAT"
    return contents


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield each text and each array. A field of a struct is named `struct.field`."""
    kind = type(value).__name__
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith(("__", "#")):
                yield from _flatten(f"{name}.{key}" if name else key, field)
    elif isinstance(value, str):
        yield name, value
    elif kind == "mat_struct":
        yield from _flatten(name, {k: v for k, v in vars(value).items() if k != "_fieldnames"})
    elif value is _OBJECT or kind.startswith("Matlab") or hasattr(value, "toarray"):
        yield name, _OBJECT
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for at, item in enumerate(value if isinstance(value, list) else np.ravel(value), 1):
            yield from _flatten(f"{name}_{at}", item)
    elif (array := np.asarray(value)).size and array.dtype.kind not in "SU":
        yield name, array


def _from_hdf5(node: Any, seen: dict[Any, Any], depth: int) -> Any:
    """Return what SciPy would. Many references may lead to one node, which is read once."""
    if depth > _DEEPEST:
        raise ValueError(f"its cells and structs nest more than {_DEEPEST} deep")
    if node.id not in seen:
        seen[node.id] = _content(node, seen, depth + 1)
    return seen[node.id]


def _content(node: Any, seen: dict[Any, Any], depth: int) -> Any:
    if {"MATLAB_object_decode", "MATLAB_sparse"} & set(node.attrs):
        return _OBJECT
    if "MATLAB_empty" in node.attrs:
        return np.empty(0)
    if hasattr(node, "keys"):
        members = {key: node[key] for key in node if not key.startswith("#")}
        fields = {key: _from_hdf5(member, seen, depth) for key, member in members.items()}
        # In an array of structs, each field is a list of references, without a class.
        lists = [m for m in members.values() if "MATLAB_class" not in m.attrs and _refers(m)]
        if lists and len(lists) == len(members) and lists[0].size > 1:
            return [
                dict(zip(fields, own, strict=True)) for own in zip(*fields.values(), strict=True)
            ]
        return fields
    # A header can declare any size for an array that has no storage behind it.
    if node.size and not node.id.get_storage_size():
        raise ValueError(f"its array {node.name!r} has a size, but no values")
    if _refers(node):
        items = [_from_hdf5(node.file[item], seen, depth) for item in node[()].T.ravel()]
        return items[0] if len(items) == 1 else items
    if node.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, node[()].ravel()))
    values = np.squeeze(np.asarray(node[()]).T)
    return (
        values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
    )


def _refers(node: Any) -> bool:
    return not hasattr(node, "keys") and "ref" in (node.dtype.metadata or {})


def _numbers_in_text(values: dict[str, Any]) -> list[Variable]:
    """Return as scalars the texts that hold a number, such as catman's rate of `1200,00`."""
    return [
        in_memory(name, np.array(float(text.replace(",", "."))))
        for name, text in values.items()
        if isinstance(text, str) and re.fullmatch(r" *\d+(?:\.\d+|,(?!\d{3} *$)\d+)? *", text)
    ]


def _header_of(name: str) -> str:
    """catman and PULSE describe `Channel_1_Data` in the struct `Channel_1_Header`."""
    return re.sub("_data$", "_header.", name.casefold())


def _unit(variable: Variable, texts: dict[str, str]) -> str:
    """Return the text `NAME_unit`, or the field `unit` of the struct that holds the array."""
    stems = [f"{variable.name.casefold()}_", _header_of(variable.name)]
    # A struct's one unit is that of its load, and not of its time or its rate.
    if variable.struct and variable.rows > 1 and not is_time_name(variable.field):
        stems.append(variable.struct.casefold())
    keys = [f"{stem}unit{ending}" for stem in stems for ending in ("", "s")]
    return next((texts[key] for key in keys if key in texts), "")
