"""Dewesoft's files, streamed through Dewesoft's library, which `dewesoft_process` runs."""

import pickle
import subprocess
import sys
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.basics.matching import listed
from rainwire.files import clock, dewesoft_process
from rainwire.files.names import bare_unit
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, Signal, Timebase, block_rows, left_out


class _DewesoftLibrary:
    """The process that has a file open. It ends when the last scan of that file is dropped."""

    def __init__(self, path: Path) -> None:
        if find_spec("dwdatareader") is None:
            require("dwdatareader", f"reading {path}")
        # -P keeps the modules beside the script from hiding others of their names.
        command = [sys.executable, "-P", dewesoft_process.__file__, str(path.absolute())]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        weakref.finalize(self, _end, self._process)

    def ask(self, *request: object) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            if request:
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            answer = "Dewesoft's library fails on it, so it is cut short or damaged"
        if isinstance(answer, str):
            raise ValueError(answer)
        return answer


def _end(process: subprocess.Popen[bytes]) -> None:
    """Let the library close the file, and so remove what it has unpacked."""
    with suppress(OSError, subprocess.TimeoutExpired):
        process.communicate(timeout=2)
    process.kill()
    process.wait()


def open_contents(path: Path, options: ReadOptions) -> Contents:
    """Make a timebase of the synchronous channels of each rate, and one of each other channel."""
    library = _DewesoftLibrary(path)
    always_fast, channels = library.ask()
    unread, clocks = defaultdict(list), defaultdict(list)
    uses = Counter(channel["name"] for channel in channels)
    for channel in channels:
        # The key has the name of the channel's module or formula before its own.
        channel["name"] = channel["name"] if uses[channel["name"]] == 1 else channel["key"]
        if channel["unread"]:
            unread[channel["unread"]].append(channel["name"])
        else:
            own = None if channel["rate"] else channel["key"]
            clocks[channel["rows"], channel["rate"], own].append(channel)
    timebases = [
        Timebase(
            [Signal(c["name"], bare_unit(c["unit"].strip()), at) for at, c in enumerate(members)],
            partial(_scan, library, [c["key"] for c in members], rows),
            time_column=len(members),
            stated_rate=clock.rate_from(1 / rate) if rate else None,
        )
        for (rows, rate, _), members in clocks.items()
    ]
    contents = Contents(timebases, left_out(unread))
    if not always_fast:
        contents.notes.append("it was not always stored at full rate, so loads may be missing")
    if from_can := [channel["name"] for channel in channels if channel.get("from_can")]:
        contents.assumptions.append(f"decoded from CAN by its library: {listed(from_can, 5)}")
    return contents


def _scan(
    library: _DewesoftLibrary, keys: Sequence[str], rows: int, columns: Sequence[int]
) -> Iterator[tuple[float, list[Reals]]]:
    """The column after the last channel is their time."""
    step = block_rows(len(columns))
    for start in range(0, rows, step):
        block = {}
        for at in [at for at in columns if at < len(keys)] or [0]:
            block[len(keys)], block[at] = library.ask(keys[at], start, min(step, rows - start))
            if np.isnan(block[len(keys)]).any():
                raise ValueError(f"some samples of {keys[at]!r} are missing or damaged")
        yield start / rows, [block[at] for at in columns]
