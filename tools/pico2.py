"""An emulated Raspberry Pi Pico 2, on npm's rp2350js, for optional tests.

RAINWIRE_PICO2_UF2 names a stock MicroPython image for its Arm cores, and RAINWIRE_RP2350JS the
folder of that package. pico2.js adds a flash chip and a USB host that can sleep.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from emulated import EmulatedBoard, filesystem_image
from rainwire.board.firmware import compiled_files

NO_EMULATOR = "a Pico 2 needs node, RAINWIRE_RP2350JS and RAINWIRE_PICO2_UF2"

_FILESYSTEM_BLOCKS = 768


def available() -> bool:
    names = ("RAINWIRE_RP2350JS", "RAINWIRE_PICO2_UF2")
    return bool(shutil.which("node")) and all(map(os.environ.get, names))


def firmware_files() -> dict[str, bytes]:
    return {f"lib/{name}": code for name, code in compiled_files("armv7emsp", thumb=True).items()}


class Pico2(EmulatedBoard):
    """A board whose flash holds `files`. The PC may be set not to be `awake`, or `reading`.

    `inputs` are codes for each of the converter's inputs, which move into `conversions` as pairs
    of input and code. `compares` has the time, slice and value of each write to a PWM's compare
    register. The watchdog resets nothing here, but counts its `bites`.
    """

    def __init__(self, files: dict[str, bytes]) -> None:
        self.received = bytearray()
        self.awake = self.reading = True
        self.inputs: list[list[int]] = []
        self.conversions: list[list[int]] = []
        self.compares: list[list[float]] = []
        self.bites = self.erases = 0
        self._seconds, self._unsent = 0.0, bytearray()
        with tempfile.TemporaryDirectory() as folder:
            flash = Path(folder, "flash.bin")
            flash.write_bytes(filesystem_image(files, _FILESYSTEM_BLOCKS))
            paths = [Path(os.environ[f"RAINWIRE_{name}"]) for name in ("RP2350JS", "PICO2_UF2")]
            emulator = paths[0].absolute() / "dist/cjs"
            command = ["node", Path(__file__).with_suffix(".js"), emulator, paths[1], flash]
            self._node = subprocess.Popen(
                list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            self.run(0)

    @property
    def seconds(self) -> float:
        return self._seconds

    def send(self, data: bytes) -> None:
        self._unsent += data

    def run(self, seconds: float) -> None:
        assert self._node.stdin and self._node.stdout
        order = {"seconds": seconds, "awake": self.awake, "reading": self.reading}
        given = {"send": list(self._unsent), "inputs": self.inputs}
        self._unsent, self.inputs = bytearray(), []
        self._node.stdin.write(json.dumps(order | given).encode() + b"\n")
        self._node.stdin.flush()
        report = json.loads(self._node.stdout.readline())
        self._seconds = report["seconds"]
        self.received += bytes(report["received"])
        self.conversions += report["conversions"]
        self.compares += report["compares"]
        self.bites += report["bites"]
        self.erases += report["erases"]

    def close(self) -> None:
        self._node.communicate()
