"""The player: keep an output fed with a history, count what it has played, and end at rest."""

from rainwire_board import system
from rainwire_board.link import Link
from rainwire_board.outputs import BLOCKS, Output
from rainwire_board.task import STAY, Task
from rainwire_core import fourpoint, wire
from rainwire_core.classing import Classes
from rainwire_core.compat import const
from rainwire_core.fourpoint import FourPoint
from rainwire_core.generator import Generator
from rainwire_core.payload import Payload, copy_bytes
from rainwire_core.waveform import Ramp, Waveform
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# A stop waits this long for the ramp in hand to reach its turning point.
_GRACE_NS = const(100_000_000)
# The result of an attended playback waits this long for a silent host.
_LINGER_MS = const(5000)
# A cell takes at most three bytes for its place and five for its count.
_CELL_BYTES = const(8)


class Player(Task):
    """Plays the history of a started `generator`, and counts it into the empty `count`.

    What it counts are the output's own samples, each block once the output is through with it.
    `held` keeps the level at which each output was left, or None, under `name` for this one.
    """

    def __init__(
        self,
        settings: "dict[str, Any]",
        link: Link,
        generator: Generator,
        count: FourPoint,
        output: Output,
        held: "dict[str, int | None]",
        name: str,
    ) -> None:
        super().__init__(link)
        self.state = wire.READY
        self.output, self.count = output, count
        self._held, self._name = held, name
        self._settings = settings
        self._key = bytes(settings["key"])
        self._rest = code_of(settings["rest"], output)
        codes = [code_of(level, output) for level in settings["levels"]]
        between = [(codes[k - 1] + codes[k] + 1) >> 1 for k in range(1, len(codes))]
        self._classes = Classes([0] + between + [65536])
        self._wave = Waveform(
            generator, codes, settings["steps"], self._rest, settings["rest_steps"]
        )
        # The next block to count, and the stretch of each block that belongs to the history.
        self._counted = 0
        self._begins, self._ends = [0] * BLOCKS, [0] * BLOCKS
        self._levels = bytearray(len(output.blocks[0]))
        self._samples = Wide()
        self._ending = self._ended_at = 0
        self._glide = Ramp(self._rest)

    def run(self, keep_alive: "Callable[[], bool]") -> None:
        """Bring the output to rest before the job, and after it, however that ends."""
        output, rest = self.output, self._settings["rest"]
        try:
            held = self._held[self._name]
            last = code_of(rest if held is None else held, output)
            output.open(last)
            self._held[self._name] = rest
            output.blocks[output.head - 1][-1] = last
            self._come_to_rest(keep_alive)
            try:
                super().run(keep_alive)
            finally:
                self._come_to_rest(keep_alive)
        finally:
            output.close()

    def obey(self, kind: int, now: int) -> None:
        if kind == wire.START and self.state == wire.READY:
            self._counted = self.output.head
            self.output.flowing = False
            self.output.underruns = 0
            self.enter(wire.PLAYING)
        elif kind == wire.STOP:
            self._stop(wire.END_ON_COMMAND, now)
        elif kind == wire.FETCH and self.state == wire.PLAYED:
            self._send_cells(self.link.command.sequence)
        elif kind == wire.ACK and self.state == wire.PLAYED:
            self.finished = True

    def work(self, now: int) -> bool:
        unattended = self._settings["unattended"]
        if self.state == wire.PLAYED:
            waited = min(self.silence(now), system.elapsed(now, self._ended_at))
            self.finished |= self.leaving != STAY or (waited > _LINGER_MS and not unattended)
            return False
        if self.leaving != STAY:
            self._stop(wire.END_ON_COMMAND, now)
        elif self.silence(now) > self._settings["silence_ms"]:
            if self.state == wire.READY:
                self.finished = True
            elif not unattended:
                self._stop(wire.END_IN_SILENCE, now)
        if self.state == wire.PLAYING:
            self._play(now)
        return False

    def describe(self, status: Payload) -> None:
        status.put(self._settings["tag"])
        status.put_bytes(self._key, 0, len(self._key))
        status.put(self._settings["steps"])
        status.put(self.output.period_ns)
        status.put(self.output.top)
        status.put(self._ending)
        status.put(self.output.underruns)
        status.put_wide(self._samples)
        depth = self.count.state[fourpoint.DEPTH] if self.state == wire.PLAYED else 0
        status.put(depth)
        status.put_bytes(self.count.stack, 0, depth)

    def _play(self, now: int) -> None:
        output, wave = self.output, self._wave
        while self._counted != output.tail:
            self._count(self._counted)
            self._counted = (self._counted + 1) % BLOCKS
        while (output.head + 1) % BLOCKS != self._counted and not wave.finished():
            wave.fill(output.blocks[output.head])
            self._begins[output.head] = wave.begin
            self._ends[output.head] = wave.end
            output.queue()
        output.advance(now)
        if wave.fading and not self._ending:
            self._ending = wire.END_OF_HISTORY
        if wave.finished() and self._counted == output.head:
            self._end(now)

    def _count(self, block: int) -> None:
        begin, end, levels = self._begins[block], self._ends[block], self._levels
        if end:
            self._classes.sort(self.output.blocks[block], end, levels)
            if begin:
                copy_bytes(0, levels, levels, begin, end - begin)
            self.count.feed(levels, end - begin)
            self._samples.add(end - begin)

    def _stop(self, ending: int, now: int) -> None:
        if self._ending:
            return
        self._ending = ending
        self.status_due = True
        self._wave.stop(_GRACE_NS // self.output.period_ns)
        if self.state == wire.READY:
            self._end(now)

    def _end(self, now: int) -> None:
        self._ended_at = now
        self.enter(wire.PLAYED)

    def _send_cells(self, first: int) -> None:
        """Send the occupied cells from `first` on that fit a frame, after a byte: 1 if all did."""
        payload, matrix = self.payload, self.count.matrix
        payload.clear()
        payload.put(1)
        written = first
        for cell in range(first, len(matrix)):
            if matrix[cell]:
                if payload.room() < _CELL_BYTES:
                    payload.frame[wire.HEADER] = 0
                    break
                payload.put(cell - written)
                payload.put(matrix[cell])
                written = cell + 1
        self.link.post(wire.CELLS, first, payload)

    def _come_to_rest(self, keep_alive: "Callable[[], bool]") -> None:
        """Ramp from the last queued sample. This needs no link or generator: they may fail."""
        output, ramp = self.output, self._glide
        ramp.goal = output.blocks[output.head - 1][-1]
        if ramp.goal != self._rest:
            ramp.head_for(self._rest, self._settings["rest_steps"])
        while ramp.left or output.tail != output.head:
            while ramp.left and (output.head + 1) % BLOCKS != output.tail:
                block = output.blocks[output.head]
                ramp.write(block, 0, len(block))
                output.queue()
            output.advance(system.clock())
            keep_alive()
            system.sleep_ms(1)


def code_of(level: int, output: Output) -> int:
    """Return the output's code for a level in 65,535ths of its full scale. This allocates."""
    return (level * output.top + 32767) // 65535
