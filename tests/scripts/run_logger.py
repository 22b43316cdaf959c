"""Run the whole logger with the heap locked, against a scripted host; give all that it sent."""

import io
import json
from array import array
from binascii import hexlify

from heap import heap_lock, heap_unlock
from inputs import read_file

from rainwire_board.link import Link
from rainwire_board.logger import checkpoint
from rainwire_board.logger.counts import Counts, describe
from rainwire_board.logger.loop import Logger
from rainwire_board.ports import Port
from rainwire_board.sources import Source
from rainwire_core import wire
from rainwire_core.framing import FrameRing
from rainwire_core.payload import Payload, copy_bytes


class ScriptedPort(Port):
    def __init__(self):
        super().__init__(None, 1024)
        self.sent, self.size = bytearray(200_000), 0
        self.commands, self.nothing = FrameRing(2048), Payload()

    def read(self, buffer):
        commands = self.commands
        count = commands.take(buffer, 0) if commands.sent != commands.head else 0
        commands.tail = commands.sent
        return count

    def write(self, data, start, count):
        self.size = copy_bytes(self.size, self.sent, data, start, count)
        return count


class ArraySource(Source):
    def __init__(self, lanes):
        self.samples, self.lanes, self.at = array("H", read_file("samples.bin")), lanes, 0
        self.lost, self.ended, self.flowing = 0, False, False

    def read(self, samples):
        count = min(len(samples), len(self.samples) - self.at) if self.flowing else 0
        for at in range(count):
            samples[at] = self.samples[self.at + at]
        self.at += count
        return count // self.lanes


def main(token, jumps):
    """`jumps` maps a turn to a number of samples that are lost before it."""
    text = read_file("settings.json")
    settings, port = json.loads(text), ScriptedPort()
    source, link = ArraySource(len(settings["channels"])), Link(port, 77, settings["outbox"])
    # The stream offset passes its own limit too.
    link.outbox.tail = link.outbox.sent = link.outbox.head = wire.SEQUENCE_MASK - 2000
    counts = Counts(settings, describe("script", text), (1, 2))
    logger = Logger(settings, link, source, counts)
    checkpoint.open = lambda path, mode: io.BytesIO(bytearray(20_000))
    logger.saver.checkpoints = checkpoint.Checkpoints("", counts, 0)
    jumps = {int(turn): lost for turn, lost in jumps.items()}
    fetched = turn = 0

    heap_lock()
    while logger.state != wire.DELIVERED and turn < 5000:
        turn += 1
        kind, sequence = wire.RESEND if turn % 11 == 0 else wire.ACK, link.outbox.sent
        if fetched < len(counts.description):
            kind, sequence = wire.FETCH, fetched
            fetched += 256
        elif not link.sending:
            kind, sequence = wire.ATTACH, token
        elif source.at == len(source.samples) and not counts.ended:
            kind = wire.STOP
        elif kind == wire.RESEND:
            sequence = link.outbox.tail
        if turn > 1:
            port.commands.add(kind, link.session, sequence, port.nothing)
        else:
            fetched = 0
        source.flowing = link.sending
        source.lost = jumps.get(turn, 0)
        logger.turn(turn * 50)
    heap_unlock()

    files = [hexlify(file.getvalue()).decode() for file in logger.saver.checkpoints._files]
    return {"sent": hexlify(port.sent[: port.size]).decode(), "checkpoints": files}
