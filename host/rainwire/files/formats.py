"""Telling a recording's format by its first bytes, and opening it with that format's reader."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import dac
from rainwire.files.columns import set_clocks_aside
from rainwire.files.foreign import foreign_kind
from rainwire.files.options import ReadOptions
from rainwire.files.recording import Recording
from rainwire.files.timebase import Contents, Scan, Timebase, check_width


class _Format(NamedTuple):
    """A format is known by its `start`. A suffix only picks who is to complain of a damaged one."""

    title: str
    start: bytes | None = None
    suffixes: tuple[str, ...] = ()
    # Its reader has sorted the columns into clocks, counters and loads.
    tabular: bool = False


# Each reader is `open_contents` in the module of this name, which is imported only when needed.
_FORMATS = {
    "text": _Format("text", tabular=True),
    "xlsx": _Format("an xlsx workbook", None, (".xlsx",), tabular=True),
    "npy": _Format("a NumPy file", rb"\x93NUMPY", (".npy", ".npz"), tabular=True),
    "mat": _Format("a MAT file", rb"MATLAB (?:5\.0|7\.3) MAT", (".mat",), tabular=True),
    "parquet": _Format("Parquet", rb"PAR1\x15", (".parquet",), tabular=True),
    "rpc3": _Format("RPC III", rb"(?s)FORMAT.{122}NUM_HEADER_BLOCKS", (".rsp",)),
    "tdms": _Format("TDMS", rb"TDSm", (".tdms",), tabular=True),
    "mdf": _Format("MDF", rb"MDF     |UnFinMF ", (".mf4",)),
    "catman": _Format("catman binary", rb"[\x8e-\x94]\x13[\s\S]{3}\0", tabular=True),
    "dewesoft": _Format("Dewesoft", rb"MULTI_STREAM_FILE", (".d7d", ".dxd", ".d7z", ".dxz")),
    "imc": _Format("imc", rb"\|CF,\s*\d"),
    "dac": _Format("nCode DAC"),
    # A column of whole numbers may begin like UFF, but its third line is a number as well.
    "uff": _Format(
        "UFF", rb"(?:\xef\xbb\xbf)?\s* {4}-1 *\r?\n {2,4}\d{2,4}(?:b| *\r?\n(?![ \d-]{6}\r?\n))"
    ),
}
# rainwire's own tables of cycles or of matrix cells have these, and one of the others.
_CYCLE_COLUMNS = {"from", "to", "range", "mean", "cycles"}
_CYCLE_PLACES = {"from_sample", "from_class"}


def open_recording(path: Path, options: ReadOptions) -> Recording:
    reader = _reader_for(path)
    kind = _FORMATS[reader]
    if options.sheet is not None and reader != "xlsx":
        raise ValueError(f"--sheet picks a sheet of a workbook, but {path} is {kind.title}")
    with _reading(path, reader):
        found: Contents = import_module(f"rainwire.files.{reader}").open_contents(path, options)
        check_width(sum(len(timebase.channels) for timebase in found.timebases))
        if not (kind.tabular or options.wants_no_time):
            for timebase in found.timebases:
                set_clocks_aside(timebase)
    timebases = [timebase for timebase in found.timebases if timebase.channels or timebase.aside]
    if not any(timebase.channels for timebase in timebases):
        raise ValueError("; ".join([f"{path} holds no numeric channel with samples", *found.notes]))
    names = {c.name for timebase in timebases for c in timebase.channels}
    if names >= _CYCLE_COLUMNS and names & _CYCLE_PLACES:
        raise ValueError(
            f"{path} lists cycles, which only `rainwire damage` takes; "
            "for the rest give the count saved as .json"
        )
    for timebase in timebases:
        timebase.notes[:0], timebase.assumptions[:0] = found.notes, found.assumptions
        timebase.scan = _checked(timebase.scan, path, reader, _sentinels(options))
        if found.overflow is not None:
            _blank_overflows(found.overflow, timebase)
        if options.sample_rate is not None:
            timebase.rate, timebase.start = float(options.sample_rate), 0.0
            timebase.time_column = None
            timebase.assumptions.append("--sample-rate takes the place of the file's own time")
    return Recording(path, timebases, found.format or re.sub("^an? ", "", kind.title))


def first_bytes(path: Path, count: int) -> bytes:
    """Return the start of a file, which must be one that can be read more than once."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name the files in it, as in {path / '*.csv'}")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a pipe or a device; save its data to a file first")
    with path.open("rb") as file:
        head = file.read(count)
    if not head:
        raise ValueError(f"{path} is empty")
    return head


def _reader_for(path: Path) -> str:
    head, suffix = first_bytes(path, 4096), path.suffix.lower()
    for reader, kind in _FORMATS.items():
        if kind.start and re.match(kind.start, head):
            return reader
    binary = bool(re.search(rb"[\1-\x08\x0e-\x19]", head))
    if what := foreign_kind(path, head, binary):
        raise ValueError(f"{path} is {what}")
    if head.startswith(b"PK\x03\x04") and suffix not in _FORMATS["dewesoft"].suffixes:
        damaged = zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError
        with suppress(*damaged), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
            if any(member.startswith("xl/") for member in members):
                return "xlsx"
            if any(member.endswith(".npy") for member in members):
                return "npy"
            raise ValueError(f"{path} is a zip file, but neither .xlsx nor .npz; unpack it first")
    if binary and (suffix == ".dac" or dac.is_header(head)):
        return "dac"
    return next((reader for reader, kind in _FORMATS.items() if suffix in kind.suffixes), "text")


@contextmanager
def _reading(path: Path, reader: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a ValueError that names the file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(path) in str(error):
            raise
        cause = str(error) or type(error).__name__
        if isinstance(error, MemoryError):
            cause = "it is damaged, or too large for this computer's memory"
        raise ValueError(f"cannot read {path} as {_FORMATS[reader].title}: {cause}") from error


def _blank_overflows(overflow: float, timebase: Timebase) -> None:
    """Read the format's mark of an overflow as NaN, and note the channels that have it."""
    scan, names = timebase.scan, {c.column: c.name for c in timebase.channels}

    def blanked(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        met = set()
        for fraction, block in scan(columns):
            for at, values in enumerate(block):
                if (marked := values == overflow).any():
                    block[at] = np.where(marked, np.nan, values)
                    met.add(columns[at])
            yield fraction, block
        timebase.notes.extend(
            f"{names[at]!r} reads {overflow:.0f}, which marks an overflow; those samples are "
            "missing, so its largest loads may be too"
            for at in sorted(met & set(names))
        )

    timebase.scan = blanked


def _sentinels(options: ReadOptions) -> list[float]:
    numbers = []
    for text in options.missing:
        with suppress(ValueError):
            numbers.append(float(text.replace(",", ".")))
    return numbers


def _checked(scan: Scan, path: Path, reader: str, sentinels: list[float]) -> Scan:
    def blanked(values: Reals) -> Reals:
        for sentinel in sentinels:
            with np.errstate(over="ignore"):
                values = np.where(values == sentinel, np.nan, values)
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def checked(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        with _reading(path, reader):
            for fraction, block in scan(columns):
                yield fraction, [blanked(values) for values in block]

    return checked
