"""Real processes and ptys."""

import os
import random
import select
import subprocess
import sys
import threading
import time
import tty
from collections import Counter
from contextlib import contextmanager, suppress

from support.faults import Wire


@contextmanager
def started(*arguments, **options):
    """Run a rainwire command in the background, and kill it if it outlives the block."""
    command = [sys.executable, "-m", "rainwire", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulated(*arguments):
    """Give the port of `rainwire simulate`, and its process."""
    with started("simulate", *arguments) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.terminate()
            process.wait(30)


def wait_for(done, seconds=120):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.05)


@contextmanager
def cable(board_port, name, noise=0.0):
    """Offer a board's port under the path `name`, with faults both ways; unplug it at the end."""
    board = os.open(board_port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    name.symlink_to(os.ttyname(far))
    faults, rng, stop = Counter(), random.Random(1), threading.Event()
    routes = {board: (near, Wire(noise, rng, faults)), near: (board, Wire(noise, rng, faults))}

    def carry():
        while not stop.is_set():
            for end in select.select(list(routes), [], [], 0.02)[0]:
                other, wire = routes[end]
                with suppress(OSError):
                    data = wire.carry(os.read(end, 1024))
                    select.select([], [other], [], 0.2)
                    os.write(other, data)

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield faults
    finally:
        stop.set()
        thread.join()
        name.unlink()
        for end in (board, near, far):
            os.close(end)
