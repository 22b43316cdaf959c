"""An emulated Raspberry Pi Pico that runs stock MicroPython, for tests and benchmarks.

RAINWIRE_PICO_UF2 names the firmware image.
"""

import math
import os
from pathlib import Path

from rp2040py.boards import BOARDS, build_rp2040, resolve_layout
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.simulator import Simulator
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from emulated import EmulatedBoard, filesystem_image
from pico_flash import ERASE_SECONDS, Flash
from pico_usb import UsbHost
from rainwire.board.firmware import compiled_files

CYCLES_PER_MICROSECOND = 125
NO_IMAGE = "RAINWIRE_PICO_UF2 does not name a stock MicroPython image for the Pico"

_CYCLE_NANOS = 1000 // CYCLES_PER_MICROSECOND
_DREQ_PWM_WRAP0 = 24


def image_path() -> Path | None:
    name = os.environ.get("RAINWIRE_PICO_UF2")
    return Path(name) if name else None


def firmware_files(thumb: bool = True) -> dict[str, bytes]:
    """Return the core and the firmware, compiled and placed as on a Pico."""
    return {f"lib/{name}": code for name, code in compiled_files("armv6m", thumb).items()}


class Pico(EmulatedBoard):
    """A board whose flash holds `files`. `received` collects what it sends over USB.

    With `wait`, it has booted as far as its USB port when the constructor returns. `flash` takes
    `erase_seconds` for each erase, and `usb` is the PC, which can sleep or stop reading.
    """

    def __init__(
        self,
        files: dict[str, bytes] | None = None,
        wait: bool = True,
        erase_seconds: float = ERASE_SECONDS,
    ) -> None:
        image = image_path()
        if image is None:
            raise RuntimeError(NO_IMAGE)
        self.mcu = build_rp2040("pico")
        self.mcu.logger = ConsoleLogger(LogLevel.ERROR)
        self.mcu.load_bootrom(BOOTROM_B1)
        load_uf2(image, self.mcu)
        self._write_filesystem(files or {})
        self._simulator = Simulator(rp2040=self.mcu)
        self._simulator.stopped = False
        self._running = self.held = False
        self._pause = self.mcu.clock.create_alarm(self._stop)
        self._hold_begins = self.mcu.clock.create_alarm(self._end_batch)
        self._hold_ends = self.mcu.clock.create_alarm(self._release)
        self.flash = Flash(self.mcu, self.hold, erase_seconds)
        self.usb = UsbHost(self.mcu, self._release)
        self.received = self.usb.received
        self._quieten_uart()
        self._pulse_pwm_requests()
        self.mcu.core.pc = FLASH_START_ADDRESS
        self.run_until(lambda: self.connections > 0 or not wait)

    @property
    def seconds(self) -> float:
        return float(self.mcu.clock.nanos / 1e9)

    @property
    def connections(self) -> int:
        """How often the PC has found the board on its bus."""
        return self.usb.connections

    def send(self, data: bytes) -> None:
        self.usb.send(data)

    def run(self, seconds: float) -> None:
        self._running = True
        self._pause.schedule(seconds * 1e9)
        while self._running:
            if self.held:
                self._run_without_processor()
            else:
                self._simulator.stopped = False
                execute_batch(self._simulator, 1)

    def hold(self, seconds: float) -> None:
        """Stop the processor for the next `seconds`, as an erase does. PIO and DMA go on."""
        self.held = True
        self._hold_begins.schedule(0)
        # An interrupt would wake a sleeping processor, and move it into its handler.
        self.mcu.core.waiting = False
        self._hold_ends.schedule(seconds * 1e9)

    def cut_power(self) -> None:
        """Lose power and get it back: only the flash survives."""
        self.mcu.enter_reset()
        self.mcu.watchdog.reset()
        self.mcu.leave_reset()

    def _stop(self) -> None:
        self._running = False
        self._end_batch()

    def _end_batch(self) -> None:
        self._simulator.stopped = True

    def _release(self) -> None:
        self.held = False

    def _run_without_processor(self) -> None:
        """Go from each alarm, or each step of a state machine, straight to the next."""
        clock, blocks = self.mcu.clock, [pio for pio in self.mcu.pio if not pio.stopped]
        while self.held and self._running:
            cycles = clock.nanos_to_next_alarm / _CYCLE_NANOS
            for pio in blocks:
                cycles = min(cycles, (pio.next_due_fp - pio.cycle_fp) / 256)
            cycles = max(1, math.ceil(cycles))
            for pio in blocks:
                pio.advance(cycles)
            clock.tick(cycles * _CYCLE_NANOS)

    def _write_filesystem(self, files: dict[str, bytes]) -> None:
        layout = resolve_layout(BOARDS["pico"], "micropython")
        assert layout is not None
        image = filesystem_image(files, layout.fs_blockcount)
        self.mcu.flash[layout.fs_start : layout.fs_start + len(image)] = image

    def _quieten_uart(self) -> None:
        """Its transmit interrupt never clears in the emulator, whose FIFO has no need of one."""
        uart = self.mcu.uart[0]

        def check_interrupts() -> None:
            self.mcu.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))

        uart.check_interrupts = check_interrupts  # type: ignore[method-assign]

    def _pulse_pwm_requests(self) -> None:
        """On the chip a wrap asks DMA for one transfer. The emulator leaves it asking."""
        wrap = self.mcu.pwm.channel_interrupt

        def pulse(index: int) -> None:
            wrap(index)
            self.mcu.dma.clear_dreq(_DREQ_PWM_WRAP0 + index)

        self.mcu.pwm.channel_interrupt = pulse  # type: ignore[method-assign]
