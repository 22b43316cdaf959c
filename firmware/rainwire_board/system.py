"""What the firmware needs of its Python, so that it also runs on CPython."""

import gc
import io
import os
import sys
import time

from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CLOCK_MASK = const(0xFFFFFFF)

# With the heap locked an OSError cannot be made, and neither can this tuple in an `except`.
IO_ERRORS = (OSError, MemoryError)

if TYPE_CHECKING or sys.implementation.name == "micropython":
    import micropython
    from micropython import heap_lock, heap_unlock

    # With this, an error under the locked heap still tells where it came from.
    getattr(micropython, "alloc_emergency_exception_buf", int)(256)

    def explain(error: Exception) -> str:
        trace: Any = io.StringIO()
        sys.print_exception(error, trace)
        return " ".join(trace.getvalue().split("\n")[-3:]).strip()

    sleep_ms, _ticks_ms, heap_free = time.sleep_ms, time.ticks_ms, gc.mem_free

    def write_part(stream: "Any", data: bytearray, start: int, count: int) -> int:
        """Write without a slice, which would allocate; return how much the stream took."""
        return stream.write(data, start, count) or 0

    def read_part(stream: "Any", buffer: object, count: int) -> int:
        """Read at most `count` bytes into the front of `buffer`; return how many there were."""
        return stream.readinto(buffer, count) or 0

else:
    heap_lock = heap_unlock = heap_free = lambda: 0
    explain = repr

    def sleep_ms(milliseconds):
        time.sleep(milliseconds / 1000)

    def _ticks_ms():
        return time.monotonic_ns() // 1_000_000

    def write_part(stream, data, start, count):
        return stream.write(data[start : start + count]) or 0

    def read_part(stream, buffer, count):
        return stream.readinto(memoryview(buffer).cast("B")[:count]) or 0


__all__ = [
    "IO_ERRORS",
    "clock",
    "elapsed",
    "explain",
    "forget",
    "heap_free",
    "heap_lock",
    "heap_unlock",
    "read_part",
    "sleep_ms",
    "with_heap",
    "write_part",
]


def clock() -> int:
    """Return milliseconds, modulo 2**28: 74 hours."""
    ticks: Any = _ticks_ms()
    return int(ticks & _CLOCK_MASK)


def elapsed(now: int, then: int) -> int:
    return (now - then) & _CLOCK_MASK


def forget(package: str, module: str) -> None:
    """Give a module's code back to a board's heap, if it is loaded."""
    name = package + "." + module
    if sys.implementation.name == "micropython" and name in sys.modules:
        del sys.modules[name]
        delattr(sys.modules[package], module)


def with_heap(function: "Callable[[Any], object]", argument: object) -> None:
    """Call a function with the heap unlocked. Only a rare step that must open a file may."""
    lock: Any = heap_lock
    unlock: Any = heap_unlock
    lock()
    if was_locked := unlock():
        unlock()
    try:
        function(argument)
    finally:
        if was_locked:
            lock()


def random_word() -> int:
    """Return 28 random bits, with the time mixed in for ports whose generator is weak."""
    return ((int.from_bytes(os.urandom(4), "little") >> 4) + clock()) & _CLOCK_MASK
