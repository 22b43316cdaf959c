"""Telling a recording's format by its first bytes, and opening it with that format's reader."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.options import ReadOptions
from rainwire.files.recording import Recording
from rainwire.files.timebase import Scan, Timebase

# Each reader is `open_timebases` in the module of this name, which is imported only when needed.
_TITLES = {
    "text": "text",
    "xlsx": "an xlsx workbook",
    "npy": "a NumPy file",
    "mat": "a MAT file",
    "parquet": "Parquet",
    "rpc3": "RPC III",
    "tdms": "TDMS",
    "mdf": "MDF",
}
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
    b"PAR1\x15": "parquet",
    b"TDSm": "tdms",
    b"MDF     ": "mdf",
    b"UnFinMF ": "mdf",
}
_SUFFIXES = {
    ".npy": "npy",
    ".npz": "npy",
    ".mat": "mat",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".rsp": "rpc3",
    ".tdms": "tdms",
    ".mf4": "mdf",
}
_OTHER_FILES = {
    b"SQLite format 3\0": "an archive, not a recording; `rainwire export` writes one from it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"TDSh": "only the index of a TDMS file; give the .tdms file",
}
# Every table of cycles or of matrix cells that rainwire writes has these.
_CYCLE_COLUMNS = {"from", "to", "range", "mean", "cycles"}


def open_recording(path: Path, options: ReadOptions) -> Recording:
    reader = _reader_for(path)
    if options.sheet is not None and reader != "xlsx":
        raise ValueError(f"--sheet picks a sheet of a workbook, but {path} is {_TITLES[reader]}")
    with _reading(path, reader):
        found: list[Timebase] = import_module(f"rainwire.files.{reader}").open_timebases(
            path, options
        )
    timebases = [timebase for timebase in found if timebase.channels]
    if not timebases:
        raise ValueError(f"{path} holds no numeric channel with samples")
    if {c.name for timebase in timebases for c in timebase.channels} >= _CYCLE_COLUMNS:
        raise ValueError(
            f"{path} lists cycles, and is no recording; as a SOURCE, give the count saved as .json"
        )
    for timebase in timebases:
        timebase.scan = _checked(timebase.scan, path, reader, _sentinels(options))
        if options.sample_rate is not None:
            timebase.rate, timebase.start, timebase.time_column = (
                float(options.sample_rate),
                0.0,
                None,
            )
    return Recording(path, timebases)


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
    head = first_bytes(path, 160)
    for signature, what in _OTHER_FILES.items():
        if head.startswith(signature):
            raise ValueError(f"{path} is {what}")
    for signature, reader in _SIGNATURES.items():
        if head.startswith(signature):
            return reader
    if head.startswith(b"FORMAT") and head[128:].startswith(b"NUM_HEADER_BLOCKS"):
        return "rpc3"
    if head.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
            if any(member.startswith("xl/") for member in members):
                return "xlsx"
            if any(member.endswith(".npy") for member in members):
                return "npy"
            raise ValueError(f"{path} is a zip file, but neither .xlsx nor .npz; unpack it first")
    return _SUFFIXES.get(path.suffix.lower(), "text")


@contextmanager
def _reading(path: Path, reader: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a ValueError that names the file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(path) in str(error):
            raise
        cause = str(error) or type(error).__name__
        raise ValueError(f"cannot read {path} as {_TITLES[reader]}: {cause}") from error


def _sentinels(options: ReadOptions) -> list[float]:
    numbers = []
    for text in options.missing:
        with suppress(ValueError):
            numbers.append(float(text.replace(",", ".")))
    return numbers


def _checked(scan: Scan, path: Path, reader: str, sentinels: list[float]) -> Scan:
    def blanked(values: Reals) -> Reals:
        for sentinel in sentinels:
            values = np.where(values == sentinel, np.nan, values)
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def checked(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        with _reading(path, reader):
            for fraction, block in scan(columns):
                yield fraction, [blanked(values) for values in block]

    return checked
