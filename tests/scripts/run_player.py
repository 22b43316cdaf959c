"""Run the whole player with the heap locked, against a scripted host; give what came out."""

import json
from binascii import hexlify

from heap import heap_lock, heap_unlock
from inputs import read_file
from run_logger import ScriptedPort

from rainwire_board.link import Link
from rainwire_board.loader import Loader
from rainwire_board.player import job as play_job
from rainwire_core import wire
from rainwire_core.compat import zeros


class NoCollector:
    """On WebAssembly, a collection within a function frees what only its locals hold."""

    collect = int


class Tape:
    top = 65535

    def __init__(self):
        self.codes, self.size = zeros("H", 30_000), 0

    def write(self, code):
        self.codes[self.size] = code
        self.size += 1


def main(stop_at=-1, silent_from=-1, stall_at=-1, samples=0):
    """Turns are 10 ms apart. Each brings a command, and START keeps coming."""
    job, port = read_file("job.bin"), ScriptedPort()
    loader = Loader(Link(port, 77), len(job))
    loader.job[:] = job
    settings = json.loads(loader.take_line())
    settings["dac"] = "from run_player import Tape as make"
    play_job.gc = NoCollector
    player = play_job.make_player(settings, loader, True, [], {})
    player._samples.set(samples)
    turn = now = 0

    heap_lock()
    while not player.finished and turn < 5000:
        turn += 1
        now += 400 if turn == stall_at else 10
        kind = wire.STOP if turn == stop_at else wire.START
        if player.state == wire.PLAYED:
            kind = wire.ACK if turn % 8 == 0 and now - player._ended_at > 50 else wire.FETCH
        if player.state == wire.PLAYED or not 0 <= silent_from <= turn:
            port.commands.add(kind, 77, 0, port.nothing)
        player.turn(now)
    heap_unlock()

    tape = player.output.dac
    return {
        "sent": hexlify(port.sent[: port.size]).decode(),
        "codes": list(tape.codes[: tape.size]),
    }
