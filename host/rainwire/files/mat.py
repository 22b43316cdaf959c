"""MATLAB files: through SciPy up to version 7, and through h5py for 7.3."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.extras import require
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Timebase
from rainwire.files.variables import in_memory, variable_timebases


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
        if is_hdf5:
            with require("h5py", f"reading {path}").File(path, "r") as root:
                values = dict(_flatten("", _from_hdf5(root)))
        else:
            file.seek(0)
            loaded = require("scipy.io", f"reading {path}").loadmat(file, simplify_cells=True)
            values = dict(_flatten("", loaded))
    variables = [in_memory(k, v) for k, v in values.items() if not isinstance(v, str)]
    units = {variable.name: _unit(variable.name, values) for variable in variables}
    return variable_timebases(path, variables, options, units=units)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield each text and each real array. A field of a struct is named `struct.field`."""
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith(("__", "#")):
                yield from _flatten(f"{name}.{key}" if name else key, field)
    elif isinstance(value, str):
        yield name, value
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for at, item in enumerate(value if isinstance(value, list) else np.ravel(value), 1):
            yield from _flatten(f"{name}_{at}", item)
    elif (array := np.asarray(value)).dtype.kind in "biuf" and array.ndim <= 2:
        yield name, array


def _from_hdf5(node: Any) -> Any:
    if hasattr(node, "keys"):
        return {key: _from_hdf5(node[key]) for key in node if not key.startswith("#")}
    if node.dtype.kind not in "biuf" or {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs):
        return None
    if node.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, node[()].ravel()))
    return np.squeeze(node[()].T)


def _unit(name: str, values: dict[str, Any]) -> str:
    """Return the text `NAME_unit`, or the field `unit` of the struct that holds the array."""
    struct = name.rpartition(".")[0]
    keys = {f"{stem}unit{s}".casefold() for stem in (f"{name}_", f"{struct}.") for s in ("", "s")}
    found = [v for k, v in values.items() if isinstance(v, str) and k.casefold() in keys]
    return found[0].strip() if found else ""
