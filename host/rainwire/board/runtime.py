"""Finding a Python on this machine that can run the firmware."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec

_PROBE = (
    "import micropython; print('ok'); exec('@micropython.viper\\ndef f(): pass'); print('viper')"
)
# Run with `-m`, the package drops MicroPython's exit status, and a crash would pass for an end.
_PACKAGED = "import sys, micropython_unix; sys.exit(micropython_unix.main())"


@dataclass(frozen=True)
class Runtime:
    command: tuple[str, ...]
    micropython: bool
    viper: bool

    def __str__(self) -> str:
        if not self.micropython:
            return "CPython, since no MicroPython is installed"
        return "MicroPython with viper" if self.viper else "MicroPython, as bytecode"


CPYTHON = Runtime((sys.executable,), micropython=False, viper=False)


@cache
def find_runtime() -> Runtime:
    """Return a `micropython` on the PATH, else the packaged one, else CPython.

    RAINWIRE_MICROPYTHON names another executable, or is `none` to choose CPython.
    """
    chosen = os.environ.get("RAINWIRE_MICROPYTHON")
    if chosen == "none":
        return CPYTHON
    commands: list[tuple[str, ...]] = []
    if executable := chosen or shutil.which("micropython"):
        commands.append((executable,))
    if not chosen and find_spec("micropython_unix"):
        commands.append((sys.executable, "-c", _PACKAGED))
    for command in commands:
        try:
            probe = subprocess.run([*command, "-c", _PROBE], capture_output=True, timeout=30)
        except (OSError, subprocess.TimeoutExpired):
            continue
        if b"ok" in probe.stdout.split():
            large_heap = (*command, "-X", "heapsize=32m")
            return Runtime(large_heap, micropython=True, viper=b"viper" in probe.stdout.split())
    if chosen:
        raise ValueError(f"RAINWIRE_MICROPYTHON is {chosen!r}, which is not a working MicroPython")
    return CPYTHON
