"""NumPy's .npy and .npz files. Rows are read, not mapped: mapped pages count as memory in use."""

import json
import math
import struct
import zipfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from rainwire.basics.arrays import Reals
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, check_width
from rainwire.files.variable_tables import variable_contents
from rainwire.files.variables import Variable, as_variable, in_memory

# The member of an .npz that holds its units and rate, as JSON text.
METADATA = "__rainwire__"


@dataclass(frozen=True)
class _Stored:
    """An array that lies uncompressed in a file, from `offset` on."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]

    def read(self, start: int, stop: int, field: str | None = None) -> Reals:
        rows, columns = (*sorted(self.shape, reverse=True), 1, 1)[:2]
        count = min(stop, rows) - start
        by_column = columns > 1 and self.fortran == (self.shape[0] == rows)
        with self.path.open("rb") as file:

            def items(first: int, length: int) -> Reals:
                file.seek(self.offset + first * self.dtype.itemsize)
                return np.fromfile(file, self.dtype, length)

            if by_column:
                table = np.array([items(at * rows + start, count) for at in range(columns)]).T
            else:
                table = items(start * columns, count * columns).reshape(count, columns)
        return table[field] if field else table


def open_contents(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            stored = _stored(path, file)
            variables = _variables("", stored)
            if all(variable.unread for variable in variables):
                raise ValueError(
                    f"{path} holds {stored.dtype.name} values in the shape {stored.shape}, "
                    "but a recording is real numbers in one or two dimensions"
                )
            return variable_contents(path, variables, options, units={})
        variables, about = [], {}
        with zipfile.ZipFile(path) as archive:
            check_width(len(archive.infolist()))
            for member in archive.infolist():
                name = member.filename.removesuffix(".npy")
                if name == METADATA:
                    about = json.loads(npy_format.read_array(archive.open(member)).item())
                elif name != member.filename:
                    variables.extend(_member(path, file, archive, member))
    if "format" in about:
        raise ValueError(f"{path} holds matrices, and is no SOURCE; save the count as .json")
    units = about.get("units", {})
    return variable_contents(path, variables, options, units=units, rate=about.get("rate"))


def _member(
    path: Path, file: IO[bytes], archive: zipfile.ZipFile, member: zipfile.ZipInfo
) -> list[Variable]:
    name = member.filename.removesuffix(".npy")
    if member.compress_type == zipfile.ZIP_STORED:
        # A local header has 30 bytes, the last four the lengths of the two fields that follow it.
        file.seek(member.header_offset + 26)
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
        return _variables(name, _stored(path, file))
    shape, _, dtype = _header(archive.open(member))
    if dtype.hasobject:
        return [in_memory(name, np.empty(2, object))]
    if math.prod(shape) * dtype.itemsize > member.file_size:
        raise ValueError(f"{path} is cut short: its array {name!r} lacks some of its values")
    array = npy_format.read_array(archive.open(member))
    return [in_memory(field, array[field]) for field in dtype.names or ()] or [
        in_memory(name, array)
    ]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if npy_format.read_magic(file) == (1, 0):
        return npy_format.read_array_header_1_0(file)
    return npy_format.read_array_header_2_0(file)


def _stored(path: Path, file: IO[bytes]) -> _Stored:
    shape, fortran, dtype = _header(file)
    end = file.tell() + math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and end > path.stat().st_size:
        raise ValueError(f"{path} is cut short: it should have {end:,} bytes")
    return _Stored(path, file.tell(), shape, fortran, dtype)


def _variables(name: str, stored: _Stored) -> list[Variable]:
    if stored.dtype.names is None or stored.dtype.hasobject:
        return [as_variable(name, stored.shape, stored.dtype, stored.read)]
    return [
        as_variable(field, stored.shape, stored.dtype[field], partial(stored.read, field=field))
        for field in stored.dtype.names
    ]
