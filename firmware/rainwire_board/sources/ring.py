"""A ring that the DMA of an RP2040 or RP2350 fills without the processor.

Three DMA channels are chained in a circle. The first fills the ring. The second reads one byte
and steps its read address, which thereby counts the laps. The third points the first at the
ring's start again. No interrupt takes part, so sampling goes on through a flash erase, and the
ring needs neither alignment nor a size that is a power of two.
"""

import rp2
from uctypes import addressof

from rainwire_core.compat import const, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# These are the same on both chips. `pack_ctrl` knows the fields that are not.
_WRITE_ADDR_TRIG = 0x5000002C
_CHANNEL_STRIDE = const(0x40)
_SRAM = const(0x20000000)
_ENABLE = const(1)

_LAP_BITS = const(15)
_LAP_MASK = const(0x7FFF)


def _control(channel: "Any", then: "Any", ring_bits: int = 0, **fields: int) -> int:
    """On an RP2350 `pack_ctrl`'s defaults for the chain and the ring are wrong, so give both."""
    return int(channel.pack_ctrl(chain_to=then.channel, ring_size=ring_bits, ring_sel=0, **fields))


class DmaRing:
    """Fills `cells`, of 1 or 2 bytes each, from `register` at the pace of `request`.

    `at` is the reader's place, and `size` the ring's, in cells. No method allocates.
    """

    def __init__(self, cells: "Any", cell_bytes: int, register: "Any", request: int) -> None:
        self.address: int = addressof(cells)
        self.size = len(cells)
        self.at = self._lap = 0
        self._shift = cell_bytes >> 1
        self._words = zeros("I", 2)  # The ring's address, and a sink for the lap counter.
        self._words[0] = self.address
        self._channels: list[Any] = [rp2.DMA(), rp2.DMA(), rp2.DMA()]
        filler, laps, rewinder = self._channels
        filler.config(read=register, count=self.size)
        laps.config(write=addressof(self._words) + 4, count=1)
        rewind = _WRITE_ADDR_TRIG + filler.channel * _CHANNEL_STRIDE
        rewinder.config(read=addressof(self._words), write=rewind, count=1)
        self._controls = (
            _control(filler, laps, size=self._shift, inc_read=False, treq_sel=request, high_pri=1),
            _control(laps, rewinder, _LAP_BITS, size=0, inc_write=False),
            _control(rewinder, rewinder, inc_read=False, inc_write=False),
        )

    def start(self) -> None:
        """Begin to fill a halted ring from its start."""
        filler, laps, _ = self._channels
        self.at = self._lap = 0
        laps.read = _SRAM
        filler.write = self.address
        for number in range(3):
            self._channels[number].ctrl = self._controls[number]
        filler.active(1)

    def halt(self) -> None:
        # An abort can set off the chain unless all of it is disabled first (erratum RP2350-E5).
        for number in range(3):
            self._channels[number].ctrl = self._controls[number] & ~_ENABLE
        for number in range(3):
            self._channels[number].active(0)

    def close(self) -> None:
        self.halt()
        for channel in self._channels:
            channel.close()

    def waiting(self) -> int:
        """Return how many cells have been written beyond `at`: over `size` after an overrun."""
        filler, laps, _ = self._channels
        while True:
            lap: int = laps.read
            at: int = (filler.write - self.address) >> self._shift
            # At the ring's end, the lap may or may not be counted yet. That lasts nanoseconds.
            if at < self.size and lap == laps.read:
                return ((lap - self._lap) & _LAP_MASK) * self.size + at - self.at

    def advance(self, cells: int) -> None:
        at = self.at + cells
        self._lap = (self._lap + at // self.size) & _LAP_MASK
        self.at = at % self.size
