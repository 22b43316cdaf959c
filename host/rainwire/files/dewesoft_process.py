"""The process in which Dewesoft's library runs, since a damaged file can crash it or hang it.

It is started as a script, with the file's path. It answers first with the list of channels, and
then each request `(key, start, count)` with those samples' times and values. All is pickled, and
an answer that is text tells of an error.
"""

import ctypes
import faulthandler
import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

# The library's codes: the last of its types of real numbers, and two of its results.
_LAST_REAL_TYPE = 8
_DONE, _DONE_FROM_CAN = 0, 10
# A call may take so much processor time, and more for a large file, which may need unpacking.
_SECONDS, _BYTES_A_SECOND = 4, 5e6


def _answers(path: str) -> Iterator[object]:
    library = import_module("dwdatareader")
    seconds = _SECONDS + os.path.getsize(path) / _BYTES_A_SECOND
    with _ended_after(seconds):
        file = library.DWFile(path)
    with file:
        channels = []
        for key, channel in file.items():
            with _ended_after(seconds):
                channels.append(_described(library, file, key, channel))
        yield file.storing_type.name == "ST_ALWAYS_FAST", channels
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            key, start, count = pickle.load(sys.stdin.buffer)
            with _ended_after(seconds):
                samples = _fetch(library, file, file[key], start, count)
            yield samples[1:]


@contextmanager
def _ended_after(seconds: float) -> Iterator[None]:
    """End this process if the block outlasts its time. Windows has no timer of processor time."""
    if sys.platform == "win32":
        faulthandler.dump_traceback_later(10 * seconds, exit=True)
        yield
        faulthandler.cancel_dump_traceback_later()
    else:
        signal.setitimer(signal.ITIMER_PROF, seconds)
        yield
        signal.setitimer(signal.ITIMER_PROF, 0)


def _described(library: Any, file: Any, key: str, channel: Any) -> dict[str, Any]:
    facts = {"key": key, "name": channel.name, "unit": channel.unit, "unread": _why_unread(channel)}
    if facts["unread"]:
        return facts
    status, time, _ = _fetch(library, file, channel, 0, 1)
    if np.isnan(time).any():
        return facts | {"unread": "unreadable for Dewesoft's library (export them as MDF)"}
    rows, rate = channel.number_of_samples, channel.sample_rate
    return facts | {"rows": rows, "rate": rate, "from_can": status == _DONE_FROM_CAN}


def _why_unread(channel: Any) -> str:
    if channel.data_type > _LAST_REAL_TYPE:
        return "text, bus frames or complex numbers"
    if channel.array_size != 1:
        return "arrays, such as spectra"
    if channel.channel_type.name == "DW_CH_TYPE_SV":
        return "single values"
    return "" if channel.number_of_samples > 0 else "empty"


def _fetch(library: Any, file: Any, channel: Any, start: int, count: int) -> tuple[int, Any, Any]:
    """Return the library's status, and times and values that are NaN where it gave none.

    dwdatareader's own methods load asynchronous channels whole, and raise on those from CAN, whose
    status is "not supported" though all their samples are delivered.
    """
    time, values = np.full(count, np.nan), np.full(count, np.nan)
    span = ctypes.c_longlong(start), ctypes.c_longlong(count)
    status = library.DLL.DWIGetScaledSamples(
        file.reader_handle, channel.index, *span, values.ctypes, time.ctypes
    )
    if status not in (_DONE, _DONE_FROM_CAN):
        raise library.DWError(status)
    return status, time, values


def _serve(path: str) -> None:
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # Whatever the library prints must not get among the answers.
        try:
            for answer in _answers(path):
                pickle.dump(answer, pipe)
                pipe.flush()
        except (ImportError, NotImplementedError, OSError) as error:
            advice = "export the channels from Dewesoft as MDF or UFF"
            pickle.dump(f"Dewesoft's library does not run here ({error}); {advice}", pipe)
        except Exception as error:
            pickle.dump(getattr(error, "message", "") or repr(error), pipe)


if __name__ == "__main__":
    _serve(sys.argv[1])
