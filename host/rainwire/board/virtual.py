"""A virtual board: the real firmware in a process of its own, behind a pty if there are any."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from rainwire.board.firmware import python_files, write_files
from rainwire.board.fittings import CARD_UNWRITABLE, Fittings
from rainwire.board.runtime import CPYTHON, Runtime, find_runtime
from rainwire.board.scaling import code_blocks
from rainwire.files.recording import Recording
from rainwire.link.description import ChannelSettings, Group, LoggerSettings

Process = subprocess.Popen[bytes]

_BLOCK_SAMPLES = 4096
_OUTBOX_BYTES = 1 << 20
_BARE = Fittings()


@dataclass(frozen=True)
class VirtualBoard:
    port: str
    runtime: Runtime
    process: Process
    fittings: Fittings = _BARE

    def wait(self) -> None:
        """Return once the board has ended as it should."""
        status = self.process.wait()
        if status == CARD_UNWRITABLE and self.fittings.card:
            raise ValueError(f"--card {self.fittings.card} is full, or cannot be written to")
        if status:
            raise ValueError(f"the virtual board ended with status {status}")


@contextmanager
def virtual_board(
    recording: Recording,
    channels: tuple[ChannelSettings, ...],
    groups: tuple[Group, ...] = (),
    pace: float | None = None,
    fittings: Fittings = _BARE,
) -> Iterator[VirtualBoard]:
    """Start a board that samples a recording, and ends once a host has acknowledged the end.

    With a `pace` in frames a second it never waits, like a real one. Without, it goes as fast as
    a host takes its points. With a card it needs no host, and ends once the end is on the card.
    """
    with tempfile.TemporaryDirectory(prefix="rainwire-") as name:
        samples = Path(name, "samples.bin")
        with samples.open("wb") as file:
            for block in code_blocks(recording, channels):
                file.write(block.astype("<u2").tobytes())
        settings = LoggerSettings(
            rate=recording.rate_of(channels[0].name) or pace,
            channels=channels,
            groups=groups,
            source={"kind": "file", "path": samples.name, "millihertz": round((pace or 0) * 1000)},
            block=max(1, _BLOCK_SAMPLES // len(channels)),
            outbox=_OUTBOX_BYTES,
            snapshot_ms=1000,
            checkpoint_ms=1000,
            once=True,
        )
        with start_firmware(Path(name), settings, fittings=fittings) as board:
            yield board


@contextmanager
def start_firmware(
    folder: Path,
    settings: LoggerSettings,
    patches: dict[str, bytes] | None = None,
    fittings: Fittings = _BARE,
) -> Iterator[VirtualBoard]:
    """Run the firmware in `folder`. `patches` are files to add to it or replace in it."""
    runtime = find_runtime() if hasattr(os, "openpty") else CPYTHON
    files = python_files(viper=runtime.viper or not runtime.micropython)
    files["settings.json"] = json.dumps(settings.for_board()).encode()
    files["fittings.json"] = json.dumps(fittings.for_board(), ensure_ascii=False).encode()
    write_files(folder, files | (patches or {}))
    with ExitStack() as stack:
        locks = stack.enter_context(fittings.fitted())
        if hasattr(os, "openpty"):
            port, process = _on_pty(folder, runtime, locks, stack)
        else:
            port, process = _on_socket(folder)
        stack.enter_context(process)
        stack.callback(process.kill)
        yield VirtualBoard(port, runtime, process, fittings)


def _on_pty(
    folder: Path, runtime: Runtime, locks: tuple[int, ...], stack: ExitStack
) -> tuple[str, Process]:
    import tty

    # The host's end stays open here, so that the board outlives each host that comes and goes.
    (board_end, host_end), (lifeline, keep_alive) = os.openpty(), os.pipe()
    stack.callback(os.close, host_end)
    stack.callback(os.close, keep_alive)
    tty.setraw(host_end)
    os.set_blocking(board_end, False)
    os.set_blocking(lifeline, False)
    start = f"from rainwire_board.virtual import boot; boot({board_end}, {lifeline})"
    try:
        return os.ttyname(host_end), subprocess.Popen(
            [*runtime.command, "-c", start],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            pass_fds=(board_end, lifeline, *locks),
            start_new_session=True,
        )
    finally:
        os.close(board_end)
        os.close(lifeline)


def _on_socket(folder: Path) -> tuple[str, Process]:
    command = [*CPYTHON.command, "-m", "rainwire.board.socket_board"]
    process = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout
    return process.stdout.readline().decode().strip(), process
