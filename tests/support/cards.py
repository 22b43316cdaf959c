"""Cards as images: formatting one, reading it as a PC would, and a bench that has one."""

import shutil
import struct
import subprocess
import sys
import warnings
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

from pyfatfs.PyFat import PyFat

from rainwire_board.card import logfile
from rtc_chips import ADDRESS
from sd_card import SdCardModel
from support.boards import Bench, settings_for

CARD = {"spi": 1, "sck": 10, "mosi": 11, "miso": 12, "cs": 13, "led": 25}
CARD |= {"baud": 12_000_000, "buffer": 8192}
END_OF_CHAIN = 0x0FFFFFFF

# What a cut between the FAT and the folder must leave, since FAT cannot change both at once.
_HARMLESS = ("FATs differ but appear to be intact", "Using first FAT", "Reclaimed")
_CHATTER = (
    *("fsck.fat", "Leaving filesystem unchanged", "Free cluster summary uninitialized"),
    *("Warning: Filesystem is FAT32", "but has only", "This may lead", "clusters\n"),
)


class Image:
    """A freshly formatted FAT32 volume, `start` sectors into a sparse file with an MBR."""

    def __init__(self, path, clusters=4096, per_cluster=1, start=64):
        self.path, self.start, self.per_cluster = path, start, per_cluster
        self.fat_size = -(-(clusters + 2) // 128)
        self.data = start + 32 + 2 * self.fat_size
        size = self.data - start + clusters * per_cluster
        boot = struct.pack(
            "<3s8sHBHBHHBHHHIIIHHIHH12xBxBI11s8s",
            *(b"\xeb\x58\x90", b"MSWIN4.1", 512, per_cluster, 32, 2, 0, 0, 0xF8, 0, 63, 255),
            *(
                start,
                size,
                self.fat_size,
                0,
                0,
                2,
                1,
                6,
                0x80,
                0x29,
                1,
                b"NO NAME    ",
                b"FAT32   ",
            ),
        )
        info = b"RRaA".ljust(484, b"\0") + struct.pack("<4sII", b"rrAa", clusters - 1, 3)
        with path.open("wb") as file:
            file.truncate(512 * (start + size))
        if start:
            self.put_signed(0, bytes(446) + struct.pack("<4xB3xII", 0x0C, start, size))
        for sector, content in ((0, boot), (1, info), (6, boot), (7, info)):
            self.put_signed(start + sector, content)
        self.put_fat(0, [0x0FFFFFF8, END_OF_CHAIN, END_OF_CHAIN])
        self._entries, self._free = 0, clusters - 1

    def put(self, sector, content, offset=0):
        with self.path.open("r+b") as file:
            file.seek(512 * sector + offset)
            file.write(content)

    def put_signed(self, sector, content):
        self.put(sector, content.ljust(510, b"\0") + b"\x55\xaa")

    def put_fat(self, cluster, entries):
        for copy in range(2):
            table = self.start + 32 + copy * self.fat_size
            self.put(table, struct.pack(f"<{len(entries)}I", *entries), 4 * cluster)

    def add_file(self, name, content, clusters):
        """Add a user's file, as a PC would, to a root folder that has room for it."""
        size = 512 * self.per_cluster
        for at, (cluster, link) in enumerate(
            zip(clusters, [*clusters[1:], END_OF_CHAIN], strict=False)
        ):
            self.put_fat(cluster, [link])
            self.put(self.data + (cluster - 2) * self.per_cluster, content[at * size :][:size])
        high, low = divmod(clusters[0], 1 << 16) if clusters else (0, 0)
        entry = struct.pack("<11sB8xH2xHHI", name, 0x20, high, 0x21, low, len(content))
        self.put(self.data, entry, 32 * self._entries)
        self._entries, self._free = self._entries + 1, self._free - len(clusters)
        self.put(self.start + 1, struct.pack("<I", self._free), 488)

    def files(self):
        return files_of(self.path, self.start)

    def copy_to(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        return folder

    def complaints(self):
        """Return the faults that dosfstools finds, if it is here, and whether any is harmful."""
        if not shutil.which("fsck.vfat"):
            return [], False
        volume = self.path
        if self.start:
            volume = self.path.with_suffix(".volume")
            volume.write_bytes(self.path.read_bytes()[512 * self.start :])
        said = subprocess.run(["fsck.vfat", "-n", volume], capture_output=True, text=True)
        lines = (said.stdout + said.stderr).splitlines(keepends=True)
        faults = [line for line in lines if line.strip() and not any(c in line for c in _CHATTER)]
        return faults, any(not any(h in line for h in _HARMLESS) for line in faults)


def files_of(path, start=0):
    """Return the root's files as pyfatfs reads them, having checked their chains and sizes."""
    volume, files, taken = PyFat(offset=512 * start), {}, set()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unable to reliably determine FAT type")
        warnings.filterwarnings("ignore", "One or more FATs differ")
        volume.open(path, read_only=True)
    try:
        taken.update(volume.get_cluster_chain(2))
        for entry in volume.root_dir.get_entries()[1]:
            chain = list(volume.get_cluster_chain(entry.get_cluster())) if entry.filesize else []
            assert len(chain) == -(-entry.filesize // volume.bytes_per_cluster)
            assert taken.isdisjoint(chain) and str(entry) not in files
            taken.update(chain)
            files[str(entry)] = b"".join(map(volume.read_cluster_contents, chain))[: entry.filesize]
    finally:
        volume.close()
    return files


@contextmanager
def fitted(holder, least_sectors=128):
    """Give the firmware a `machine` whose SPI leads to `holder.card`, and I2C to `holder.rtc`.

    Log files are small, so that tests pass from one to the next. `holder.led` is the LED.
    """

    class Pin:
        IN = OUT = PULL_UP = 0

        def __init__(self, number, mode=0, pull=0, value=None):
            self.number = number
            if value is not None:
                self(value)

        def __call__(self, level):
            if self.number == CARD["cs"]:
                holder.selected = not level
            else:
                holder.led = bool(level)

    class SPI:
        def __init__(self, number, **pins):
            self.baud = 1_000_000

        def init(self, baudrate):
            self.baud = baudrate

        def write(self, data):
            holder.card.select(holder.selected)
            holder.card.baud = self.baud
            return holder.card.transfer(bytes(data))

        def readinto(self, buffer, sent):
            buffer[:] = self.write(bytes([sent]) * len(buffer))

    class SoftI2C:
        def __init__(self, **pins):
            pass

        def chip(self, address):
            if not (holder.rtc.present and address == ADDRESS):
                raise OSError(19)
            return holder.rtc

        def readfrom_mem_into(self, address, register, buffer):
            buffer[:] = self.chip(address).read(register, len(buffer))

        def writeto_mem(self, address, register, data):
            self.chip(address).write(register, bytes(data))

    machine, before = SimpleNamespace(Pin=Pin, SPI=SPI, SoftI2C=SoftI2C), sys.modules.get("machine")
    sys.modules["machine"] = machine
    try:
        with mock.patch.object(logfile.LogFile.__init__, "__defaults__", (least_sectors,)):
            yield holder
    finally:
        del sys.modules["machine"]
        sys.modules.update({"machine": before} if before else {})


class CardBench(Bench):
    """A bench with `image` in its socket. Use it in a `with`."""

    def __init__(self, folder, image, settings=None, least_sectors=128, version=3):
        self.image, self.now = image, 0
        self.card = SdCardModel(image.path, self.seconds, version)
        self._fitted = fitted(self, least_sectors)
        self._fitted.__enter__()
        super().__init__(folder, settings or settings_for(card=CARD, snapshot_ms=5000))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.disconnect()
        self.logger.close()
        self._fitted.__exit__(*error)

    def seconds(self):
        return self.now / 1000

    def cut(self, tear=None):
        self.card.power_cycle(tear)
        self.power_on()

    def reach(self, state):
        self.until(lambda: self.logger.card.state == state)

    def drive(self, frames, per_turn=10):
        """Log at a pace, as a converter would give the frames."""
        for at in range(0, len(frames), per_turn):
            self.log(frames[at : at + per_turn])

    def end(self):
        """End the run with no host, and wait until the card has it."""
        self.logger.source.ended = True
        self.until(lambda: self.logger.counts.ended and self.logger._reporter.to_card.delivered())

    def copied(self):
        return self.image.copy_to(self.folder / "copy")
