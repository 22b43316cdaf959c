"""The state machine that clocks each frame out of a converter, in SPI mode 1, into a ring."""

# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

import rp2
from machine import Pin, SoftSPI

from rainwire_board.sources.ring import DmaRing
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DREQ_PIO0_RX0 = const(4)
_CYCLES_A_BIT = const(3)


def _program(ready: int, on_edge: bool, selects: bool, bits: int) -> "Any":
    """Y holds a frame's bits less one in its top byte, and below that the first 24 to send."""
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH
    assemble: Any = rp2.asm_pio(
        sideset_init=low,
        out_init=low if selects else None,
        set_init=high if selects else None,
        autopush=True,
        push_thresh=8,
    )

    def frames() -> None:
        pull()
        mov(y, osr)
        wrap_target()
        if on_edge:
            wait(1, gpio, ready)
        wait(0, gpio, ready)
        if selects:
            set(pins, 0)  # type: ignore[call-overload]
        mov(osr, y)
        out(x, 8)
        label("bit")
        out(pins if selects else null, 1).side(1)
        in_(pins, 1).side(0)
        jmp(x_dec, "bit")
        if selects:
            set(pins, 1)  # type: ignore[call-overload]
        if bits & 7:
            push()

    return assemble(frames)


class Engine:
    """Reads `bits` whenever data-ready is low, or with `on_edge` each time that it falls.

    `wires` are SCLK, DIN, DOUT, CS and DRDY; or SCLK and a DOUT that is also data-ready. It sends
    the 24 bits of `command`, and then zeros. A frame's odd bits go into a byte of their own.
    While it is halted the pins are the processor's, for `exchange`. Only `close` allocates.
    """

    def __init__(
        self, cells: bytearray, wires: list[int], hertz: int, bits: int, command: int, on_edge: bool
    ) -> None:
        self.cells = cells
        self.sclk = Pin(wires[0], Pin.OUT, value=0)
        self._din: Any = None
        self._cs: Any = None
        selects = len(wires) > 2
        # With these pull-ups, a wire that has come off reads as ones and as never ready.
        self._dout = Pin(wires[2 if selects else 1], Pin.IN, Pin.PULL_UP)
        ready = wires[4 if selects else 1]
        Pin(ready, Pin.IN, Pin.PULL_UP)
        if selects:
            self._din, self._cs = Pin(wires[1]), Pin(wires[3], Pin.OUT, value=1)
            self._spi = SoftSPI(500_000, phase=1, sck=self.sclk, mosi=self._din, miso=self._dout)
        self._hertz = _CYCLES_A_BIT * hertz
        self._frame = (bits - 1) << 24 | command
        self._program = _program(ready, on_edge, selects, bits)
        rp2.PIO(0).add_program(self._program)
        self._machine: Any = rp2.PIO(0).state_machine(0)
        self.ring = DmaRing(cells, 1, self._machine, _DREQ_PIO0_RX0)

    def start(self) -> None:
        self._machine.init(
            self._program,
            self._hertz,
            in_base=self._dout,
            out_base=self._din,
            set_base=self._cs,
            sideset_base=self.sclk,
        )
        self._machine.put(self._frame)
        self.ring.start()
        self._machine.active(1)

    def halt(self) -> None:
        self._machine.active(0)
        self.ring.halt()
        if self._cs:
            self._cs.init(Pin.OUT, value=1)
            self._din.init(Pin.OUT, value=0)
        self.sclk.init(Pin.OUT, value=0)

    def exchange(self, frame: bytearray) -> None:
        """Send `frame`, and put what comes back in its place."""
        self._cs(0)
        self._spi.write_readinto(frame, frame)
        self._cs(1)

    def close(self) -> None:
        self.halt()
        self.ring.close()
        rp2.PIO(0).remove_program(self._program)
