"""Universal File Format: the time histories among its data sets 58 (text) and 58b (binary).

Each set stands between two lines of `-1`. A set 58 has eleven lines of header in fixed columns,
and then one function: its values, or pairs of abscissa and value if the spacing is uneven.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.files import clock
from rainwire.files.binary import (
    ReadSamples,
    StoredChannel,
    check_size,
    decoded,
    stored_at,
    stored_timebases,
)
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, check_width, left_out

_DELIMITER = re.compile(rb"(?:\xef\xbb\xbf)? {4}-1\s*")
_HEADER_LINES = 11
_GENERAL, _TIME_RESPONSE = 0, 1
_OVER_TIME, _OVER_UNKNOWN = 17, (0, 1)
# By the code of the values' type: their bytes, and their columns in a line of text.
_REAL_TYPES = {2: (4, 13), 4: (8, 20)}
_ABSCISSA_COLUMNS = 13
_IEEE = 2
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?|(?i:[-+]?(?:nan|inf))")


@dataclass(frozen=True)
class _Function:
    """The header of a set 58. `place` is the point and direction that were measured."""

    name: str
    place: str
    unit: str
    is_history: bool
    value_type: int
    rows: int
    even: bool
    start: float
    step: float
    tick: float


def open_contents(path: Path, options: ReadOptions) -> Contents:
    found: list[tuple[_Function, ReadSamples, ReadSamples | None]] = []
    unread, others = defaultdict(list), set()
    with path.open("rb") as file:
        for count, label in enumerate(_labels(file), 1):
            check_width(count)
            if label[:6].strip() != b"58":
                others.add(decoded(label[:6]))
                _skip_body(path, file, label)
            elif (function := _function(file)).is_history and function.rows:
                read = _binary_body if label[6:7] == b"b" else _text_body
                found.append((function, *read(path, file, function, label)))
            else:
                cause = (
                    "empty" if function.is_history else "spectra or other functions, not of time"
                )
                unread[cause].append(function.name or function.place or f"set {count}")
                _skip_body(path, file, label)
    notes = left_out(unread)
    uses = Counter(function.name for function, _, _ in found)
    channels = []
    for at, (function, values, times) in enumerate(found, 1):
        place = function.place if uses[function.name] > 1 or not function.name else ""
        name = f"{function.name} {place}".strip() or f"ch{at}"
        channel = StoredChannel(name, function.unit, function.rows, values, times=times)
        if not times:
            # The step has six digits, so 1/65,536 s would come back as 65,535.95 Hz.
            rate = clock.stated_rate(function.step * function.tick, notes, digits=7)
            rate = round(rate) if rate and abs(round(rate) / rate - 1) < 5e-6 else rate
            channel = replace(channel, rate=rate and float(rate), start=function.start)
        channels.append(channel)
    passed = [f"data sets {', '.join(sorted(others))} hold no time history"] if others else []
    if not channels:
        notes += [*passed, "export time histories as data set 58"]
    return Contents(stored_timebases(path, channels), notes, passed, "UFF 58")


def _labels(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the line that gives each set's number. The caller reads on to the set's end."""
    opened = False
    while line := file.readline(256):
        if _DELIMITER.fullmatch(line):
            opened = True
        elif line.strip(b"\0\x1a \t\r\n"):
            if not (opened and line[:6].strip().isdigit()):
                raise ValueError(f"it has {decoded(line)[:40]!r} where a data set should begin")
            opened = False
            yield line


def _function(file: IO[bytes]) -> _Function:
    lines = [file.readline(256) for _ in range(_HEADER_LINES)]
    if not lines[-1].endswith(b"\n"):
        raise ValueError("it is cut short in the header of a data set")
    kind, form, abscissa, ordinate = (_text(line) for line in lines[5:9])
    try:
        value_type, rows, even = (int(form[at : at + 10]) for at in (0, 10, 20))
        start, step = _numbers(form[30:].encode())[:2].tolist()
        function, over, direction = int(kind[:5]), int(abscissa[:10]), int(kind[51:55].strip() or 0)
    except ValueError:
        raise ValueError(f"the header of {decoded(lines[0])!r} is damaged") from None
    tick = clock.seconds_in(_label(abscissa[46:]) or "s")
    timed = over == _OVER_TIME or (over in _OVER_UNKNOWN and tick is not None)
    is_history = function in (_GENERAL, _TIME_RESPONSE) and timed and value_type in _REAL_TYPES
    axis = _DIRECTIONS[abs(direction)] if abs(direction) < len(_DIRECTIONS) else ""
    point = _label(kind[30:41]) or kind[41:51].strip().lstrip("0")
    place = f"{point} {'-' if direction < 0 else '+'}{axis}" if point and axis else point
    name, unit, tick = _label(decoded(lines[0])), _label(ordinate[46:]), tick or 1.0
    if rows < 0:
        raise ValueError(f"the header of {name!r} gives {rows} samples")
    return _Function(
        name, place, unit, is_history, value_type, rows, even == 1, start * tick, step, tick
    )


def _text(line: bytes) -> str:
    """Decode a line, and keep its columns where they are."""
    return " " * (len(line) - len(line.lstrip(b" "))) + decoded(line)


def _label(field: str) -> str:
    return "" if field.strip().upper() == "NONE" else field.strip()


def _body_lines(file: IO[bytes]) -> Iterator[bytes]:
    while (line := file.readline(1 << 16)) and not _DELIMITER.fullmatch(line):
        yield line


def _skip_body(path: Path, file: IO[bytes], label: bytes) -> None:
    if label[6:7] != b"b":
        for _ in _body_lines(file):
            pass
        return
    # The closing -1 follows the last byte at once. Some writers state too few bytes.
    check_size(path, file.seek(max(0, int(label[31:43])), 1))
    while (line := file.readline()) and not line.rstrip().endswith(b"    -1"):
        pass


def _binary_body(
    path: Path, file: IO[bytes], function: _Function, label: bytes
) -> tuple[ReadSamples, ReadSamples | None]:
    """Return the readers of the values and of their times. These stay in the file."""
    order, number_format = map(int, label[7:].split()[:2])
    if number_format != _IEEE:
        raise ValueError(f"{function.name!r} is in DEC's or IBM's floats; export it as text")
    value = f"{'<' if order == 1 else '>'}f{_REAL_TYPES[function.value_type][0]}"
    # Writers differ on whether the abscissa of doubles is a double too. The set's end tells.
    abscissas = [[]] if function.even else [[("time", kind)] for kind in (f"{value[0]}f4", value)]
    start = file.tell()
    for record in (np.dtype([*abscissa, ("value", value)]) for abscissa in abscissas):
        check_size(path, file.seek(start + function.rows * record.itemsize))
        if closing := re.match(rb"\s*(?:-1 *(?:\r?\n|\Z)|\Z)", file.read(256)):
            file.seek(start + function.rows * record.itemsize + closing.end())
            break
    else:
        raise ValueError(f"{function.name!r} does not end after its {function.rows:,} samples")
    read = stored_at(start, record)
    return (
        lambda *rows: read(*rows)["value"].copy(),
        None if function.even else lambda *rows: read(*rows)["time"] * np.float64(function.tick),
    )


def _text_body(
    path: Path, file: IO[bytes], function: _Function, label: bytes
) -> tuple[ReadSamples, ReadSamples | None]:
    """Return the readers of the values and of their times. These are held in memory."""
    widths = [_ABSCISSA_COLUMNS] * (not function.even) + [_REAL_TYPES[function.value_type][1]]
    lines, parts = _body_lines(file), [np.empty(0)]
    while chunk := list(islice(lines, 10_000)):
        parts.append(_values(chunk, widths, function.name))
    numbers, wanted = np.concatenate(parts), function.rows * len(widths)
    # Some writers fill the last line up with zeros.
    if len(numbers) < wanted or len(numbers) > wanted + 5 or numbers[wanted:].any():
        raise ValueError(
            f"{function.name!r} has {len(numbers) // len(widths):,} samples, "
            f"but its header gives {function.rows:,}; the file is cut short or damaged"
        )
    table = numbers[:wanted].reshape(-1, len(widths))
    return (
        lambda _, start, count: table[start : start + count, -1],
        None if function.even else lambda _, at, count: table[at : at + count, 0] * function.tick,
    )


def _values(lines: list[bytes], widths: list[int], name: str) -> Floats:
    """Read numbers that are parted by spaces, or else by their columns, which they may fill."""
    lines = [line.translate(bytes.maketrans(b"Dd", b"Ee")).rstrip() for line in lines]
    try:
        return np.array(b" ".join(lines).split(), np.float64)
    except ValueError:
        cell = re.compile(b"".join(b"(.{1,%d})" % width for width in widths))
        cells = [text for line in lines for found in cell.finditer(line) for text in found.groups()]
        if odd := next((text for text in cells if not _NUMBER.fullmatch(text.strip())), None):
            raise ValueError(f"{name!r} has {decoded(odd)!r} among its values") from None
        return np.array(cells, np.float64)


def _numbers(text: bytes) -> Floats:
    return np.array([found.upper().replace(b"D", b"E") for found in _NUMBER.findall(text)], float)
