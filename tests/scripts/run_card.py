"""Run the logger with a card and a clock and the heap locked, against a tape of their answers."""

import io
import json
import sys

from rainwire_board.card import writer
from rainwire_board.link import Link
from rainwire_board.logger import checkpoint
from rainwire_board.logger.counts import Counts
from rainwire_board.logger.loop import Logger
from rainwire_board.ports import Port
from rainwire_board.sources import Source
from rainwire_core import wire
from rainwire_core.framing import FrameRing
from rainwire_core.payload import Payload, copy_bytes

TURNS, TURN_MS = 900, 20
FLASH_FAILS, CLOCK_IS_SET = 500, 100


class Tape:
    """Stands for the SPI and I2C buses. `digest` sums up what was sent on them."""

    def __init__(self, answers):
        self.answers, self.at, self.digest, self.turn = answers, 0, 0, 0

    def drive_pin(self, number, level):
        pass

    def init(self, baudrate):
        pass

    def write(self, data):
        for at in range(len(data)):
            self.digest = (self.digest * 31 + data[at]) % 1000003

    def readinto(self, buffer, sent):
        self.digest = (self.digest * 31 + sent) % 1000003
        copy_bytes(0, buffer, self.answers, self.at, len(buffer))
        self.at += len(buffer)

    def readfrom_mem_into(self, address, register, buffer):
        if self.turn > 400:
            raise OSError(19)
        self.readinto(buffer, register)

    def writeto_mem(self, address, register, data):
        self.write(data)


class Wires:
    """`machine`, as far as the card and the clock use it."""

    def __init__(self, tape):
        class Pin:
            IN = OUT = PULL_UP = 0

            def __init__(self, number, *arguments, **options):
                self.number = number

            def __call__(self, level):
                tape.drive_pin(self.number, level)

        self.Pin = Pin
        self.SPI = self.SoftI2C = lambda *arguments, **options: tape


class Noise(Source):
    def __init__(self):
        self.lost, self.ended, self.uploaded, self.state = 0, False, 0, 1

    def read(self, samples):
        for at in range(len(samples)):
            samples[at] = self.state = self.state * 75 % 65537 & 0xFFFF
        return (len(samples) >> 1) - 1


class Commands(Port):
    def __init__(self):
        super().__init__(None, 64)
        self.ring = FrameRing(1024)

    def read(self, buffer):
        return self.ring.take(buffer, 0) if self.ring.sent != self.ring.head else 0

    def write(self, data, start, count):
        return count


def drive(text, tape, lock, unlock):
    """Return the states of the card and the clock, and whether the flash failed, at each turn."""
    sys.modules["machine"] = Wires(tape)
    writer.random_word = lambda: 5
    settings, port, date = json.loads(text), Commands(), Payload()
    counts = Counts(settings, text, (1, 2))
    logger = Logger(settings, Link(port, 77, settings["outbox"]), Noise(), counts)
    checkpoint.open = lambda path, mode: io.BytesIO(bytearray(9000))
    logger.saver.checkpoints = checkpoint.Checkpoints("", counts, 0)
    date.put_halves(123456789, 12)
    states = bytearray(TURNS)

    def refuse(file, data, start, count):
        raise OSError(28)

    lock()
    for turn in range(TURNS):
        tape.turn = turn
        if turn == CLOCK_IS_SET or turn == TURNS - 200:
            port.ring.add(wire.SET_CLOCK, 77, 0, date)
        if turn == FLASH_FAILS:
            checkpoint.write_part = refuse
        logger.turn(turn * TURN_MS)
        states[turn] = logger.card.state | logger._clock.state << 4 | logger.saver.failed() << 6
    unlock()
    return {"states": list(states), "digest": tape.digest, "taken": tape.at}


def main():
    from heap import heap_lock, heap_unlock
    from inputs import read_file

    return drive(read_file("settings.json"), Tape(read_file("tape.bin")), heap_lock, heap_unlock)
