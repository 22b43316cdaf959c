"""Installing the firmware and a logger's settings on a board, with mpy-cross and mpremote."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rainwire.board import clock, console
from rainwire.board.firmware import compile_file, compiled_files, main_file, write_files
from rainwire.board.memory import check_fits, heap_needed
from rainwire.board.supported import Found, for_this_board
from rainwire.board.thumb import runs_thumb
from rainwire.link.description import LoggerSettings
from rainwire.link.port import Port

# The firmware that is there counts as free flash, since it is replaced.
_PROBE = """
import gc, json, os, sys
gc.collect()
heap, about, disk = gc.mem_free(), sys.implementation, os.statvfs('.')
def size(path):
    if not os.stat(path)[0] & 0x4000:
        return os.stat(path)[6]
    return sum(size(path + '/' + name) for name in os.listdir(path))
free = disk[0] * disk[3]
for name in os.listdir('lib') if 'lib' in os.listdir() else ():
    free += size('lib/' + name) if name in ('rainwire_core', 'rainwire_board') else 0
machine, mpy = getattr(about, '_machine', sys.platform), getattr(about, '_mpy', 0)
print(json.dumps([machine, about.version[:3], mpy, heap, free, sys.platform, about.name]))
"""

# Until the copying is done there is no main.py, so a cut cannot start half a firmware. A main.py
# of the user's is kept, and so is everything in the folder of the checkpoints. What an earlier
# firmware had and this one lacks goes, since it would waste flash or hide a module of its name.
_CLEAR = """
import os
names = os.listdir()
if 'main.py' in names:
    with open('main.py', 'rb') as file:
        ours = b'rainwire_board.boot' in file.read(1000)
    kept = 'main.py.bak'
    while kept in names:
        kept += '.bak'
    os.remove('main.py') if ours else (os.rename('main.py', kept), print(kept))
wanted = %r
def clear(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            clear(path + '/' + name)
        if not os.listdir(path):
            os.rmdir(path)
    elif path not in wanted:
        os.remove(path)
for name in os.listdir('lib') if 'lib' in names else ():
    if name in ('rainwire_core', 'rainwire_board', 'rainwire_source.mpy'):
        clear('lib/' + name)
"""


@dataclass(frozen=True)
class Deployment:
    """`kept_main` is the name under which the board's earlier main.py was kept, if it had one."""

    machine: str
    micropython: str
    architecture: str | None
    rate: float | None
    heap: int
    heap_needed: int
    heap_free: int
    kept_main: str | None


def install(
    name: str,
    settings: LoggerSettings,
    own_source: Path | None,
    config: Path,
    patience: float,
    tell: Callable[[str], None],
) -> Deployment:
    """Install all on the board at port `name`, and see the logger start."""
    if own_source:
        compile_file(own_source.name, own_source.read_bytes(), "armv6m")

    with Port(name) as port:
        console.reach_prompt(port, patience)
    try:
        probe = json.loads(_mpremote(name, "soft-reset", "exec", _PROBE).splitlines()[-1])
        found = Found(*probe)
        machine, micropython, heap = found.machine, found.micropython, found.heap
        architecture = found.architecture
        tell(f"Found {machine}, MicroPython {micropython}.")
        settings = for_this_board(settings, found, tell)
        check_fits(settings, heap, machine)
        files = _files(settings, own_source, found)
        _check_flash(settings, files, found.flash)
        tell(f"Copying {len(files) + 1} files, for {architecture or 'bytecode'}.")
        kept_main = _copy(name, files)
        if settings.clock:
            tell(clock.set_clock(settings.clock, lambda code: _mpremote(name, "exec", code)))
    except BaseException:
        # The board is at the prompt, where it logs nothing. The first error is the one to tell.
        with suppress(ValueError), Port(name) as port:
            console.restart(port)
        raise
    with Port(name) as port:
        console.restart(port)
        free = console.confirm_logging(port, patience)
    return Deployment(
        machine,
        micropython,
        architecture,
        settings.rate,
        heap,
        heap_needed(settings),
        free,
        kept_main,
    )


def _files(settings: LoggerSettings, own_source: Path | None, found: Found) -> dict[str, bytes]:
    architecture = found.architecture
    code = compiled_files(architecture, runs_thumb(found.platform, architecture))
    if own_source:
        _, compiled = compile_file(own_source.name, own_source.read_bytes(), architecture)
        code[f"{settings.source['module']}.mpy"] = compiled
    return {f"lib/{name}": content for name, content in code.items()} | {
        "rainwire/settings.json": json.dumps(settings.for_board()).encode()
    }


def _check_flash(settings: LoggerSettings, files: dict[str, bytes], free: int) -> None:
    """Refuse a board with no room for a checkpoint of every cell beside the firmware."""
    checkpoint = sum(4096 + 6 * channel.classes**2 for channel in settings.channels)
    if free < (needed := checkpoint + sum(map(len, files.values()))):
        raise ValueError(f"the board has {free:,} bytes of flash free, and needs {needed:,}")


def _copy(name: str, files: dict[str, bytes]) -> str | None:
    with tempfile.TemporaryDirectory(prefix="rainwire-") as folder:
        write_files(Path(folder), files | {"main.py": main_file()})
        copy = ("cp", "-r", "lib", "rainwire", ":", "+", "cp", "main.py", ":main.py")
        try:
            kept_main = _mpremote(name, "exec", _CLEAR % (tuple(files),)).strip()
            _mpremote(name, *copy, folder=folder)
        except (ValueError, KeyboardInterrupt) as error:
            raise ValueError(
                f"{str(error) or 'the copying was interrupted'}; the board keeps its counts, "
                "but logs nothing until you deploy again"
            ) from error
    return kept_main or None


def _device(name: str) -> str:
    """Return a name for the port that holds in any folder. On Windows, COM3 exists in each."""
    if sys.platform == "win32" or re.fullmatch(r"COM\d+", name, re.IGNORECASE):
        return name
    return str(Path(name).absolute()) if Path(name).exists() else name


def _mpremote(name: str, *commands: str, folder: str | None = None) -> str:
    device = _device(name)
    done = subprocess.run(
        [sys.executable, "-m", "mpremote", "connect", f"port:{device}", "resume", *commands],
        capture_output=True,
        text=True,
        errors="replace",
        cwd=folder,
    )
    if done.returncode:
        said = (done.stdout + done.stderr).strip().splitlines()
        raise ValueError(f"mpremote failed on {name}: {said[-1] if said else done.returncode}")
    return done.stdout
