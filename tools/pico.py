"""An emulated Raspberry Pi Pico that runs stock MicroPython, for tests and benchmarks.

RAINWIRE_PICO_UF2 names the firmware image. The emulator advances only inside `run`, `run_until`
and `execute`, or in a thread while `serve` offers its USB serial port as a pty.
"""

import os
import threading
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from littlefs import LittleFS, UserContext
from rp2040py.boards import BOARDS, build_rp2040, resolve_layout
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from rainwire.board.firmware import compiled_files

CYCLES_PER_MICROSECOND = 125
NO_IMAGE = "RAINWIRE_PICO_UF2 does not name a stock MicroPython image for the Pico"

# Full-speed USB carries at most 19 bulk packets in each frame of a millisecond.
_USB_PACKET_MICROSECONDS = 53
_DREQ_PWM_WRAP0 = 24
_LITTLEFS_2_0 = 0x20000


def image_path() -> Path | None:
    name = os.environ.get("RAINWIRE_PICO_UF2")
    return Path(name) if name else None


def firmware_files() -> dict[str, bytes]:
    """Return the core and the firmware, compiled and placed as on a Pico."""
    return {f"lib/{name}": code for name, code in compiled_files("armv6m").items()}


class Pico:
    """A board whose flash holds `files`. `received` collects what it sends over USB.

    With `wait`, it has booted as far as its USB port when the constructor returns.
    """

    def __init__(self, files: dict[str, bytes] | None = None, wait: bool = True) -> None:
        image = image_path()
        if image is None:
            raise RuntimeError(NO_IMAGE)
        self.mcu = build_rp2040("pico")
        self.mcu.logger = ConsoleLogger(LogLevel.ERROR)
        self.mcu.load_bootrom(BOOTROM_B1)
        load_uf2(image, self.mcu)
        self._write_filesystem(files or {})
        self.received = bytearray()
        self.connections = 0
        self._unsent = bytearray()
        self._armed_read: tuple[int, int] | None = None
        self._simulator = Simulator(rp2040=self.mcu)
        self._simulator.stopped = False
        self._pause = self.mcu.clock.create_alarm(self._stop_batch)
        self._attach_usb()
        self._quieten_uart()
        self._pulse_pwm_requests()
        self.mcu.core.pc = FLASH_START_ADDRESS
        self.run_until(lambda: self.connections > 0 or not wait)

    @property
    def seconds(self) -> float:
        """Emulated time."""
        return float(self.mcu.clock.nanos / 1e9)

    def send(self, data: bytes) -> None:
        """Queue bytes for the board's USB serial port."""
        self._unsent += data
        self._deliver()

    def take(self) -> bytes:
        """Return, and forget, what the board has sent."""
        data = bytes(self.received)
        self.received.clear()
        return data

    def run(self, seconds: float) -> None:
        self._simulator.stopped = False
        self._pause.schedule(seconds * 1e9)
        while not self._simulator.stopped:
            execute_batch(self._simulator, 1)

    def run_until(self, done: Callable[[], object], seconds: float = 10.0) -> None:
        deadline = self.seconds + seconds
        while not done():
            if self.seconds > deadline:
                raise TimeoutError(f"the emulated Pico last sent {bytes(self.received[-600:])!r}")
            self.run(0.001)

    def execute(self, code: str, seconds: float = 10.0) -> str:
        """Run `code` at the raw REPL and return what it printed."""
        self.send(b"\r\x03\x01")
        self.run_until(lambda: self.received.endswith(b"to exit\r\n>"))
        self.take()
        self.send(code.encode() + b"\x04")
        self.run_until(
            lambda: self.received.count(4) >= 2 and self.received.endswith(b"\x04>"), seconds
        )
        printed, error, _ = self.take().removeprefix(b"OK").decode().split("\x04")
        if error:
            raise RuntimeError(printed + error)
        return printed.replace("\r\n", "\n")

    def cut_power(self) -> None:
        """Lose power and get it back: only the flash survives."""
        self.mcu.enter_reset()
        self.mcu.watchdog.reset()
        self.mcu.leave_reset()

    @contextmanager
    def serve(self) -> Iterator[str]:
        """Run the board in a thread, and give the name of a pty that is its USB serial port."""
        board_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        stop = threading.Event()

        def pump() -> None:
            while not stop.is_set():
                with suppress(BlockingIOError):
                    self.send(os.read(board_end, 4096))
                self.run(0.001)
                with suppress(BlockingIOError):
                    del self.received[: os.write(board_end, self.received)]

        thread = threading.Thread(target=pump, daemon=True)
        thread.start()
        try:
            yield os.ttyname(host_end)
        finally:
            stop.set()
            thread.join()
            os.close(board_end)
            os.close(host_end)

    def _stop_batch(self) -> None:
        self._simulator.stopped = True

    def _write_filesystem(self, files: dict[str, bytes]) -> None:
        layout = resolve_layout(BOARDS["pico"], "micropython")
        assert layout is not None
        size = layout.fs_blocksize * layout.fs_blockcount
        flash = UserContext(buffsize=size)
        filesystem = LittleFS(
            context=flash,
            block_size=layout.fs_blocksize,
            block_count=layout.fs_blockcount,
            prog_size=256,
            disk_version=_LITTLEFS_2_0,
        )
        for name, content in files.items():
            if "/" in name:
                filesystem.makedirs(name.rpartition("/")[0], exist_ok=True)
            with filesystem.open(name, "wb") as file:
                file.write(content)
        filesystem.unmount()
        self.mcu.flash[layout.fs_start : layout.fs_start + size] = flash.buffer

    def _attach_usb(self) -> None:
        """Act as a real host does: it sends no empty packets while it has nothing to say."""
        usb = self.mcu.usb_ctrl
        usb.write_delay_microseconds = _USB_PACKET_MICROSECONDS
        self.cdc = USBCDC(usb)
        read_control, forget = usb.on_endpoint_read, usb.on_reset
        assert read_control is not None and forget is not None

        def read(endpoint: int, size: int) -> None:
            if endpoint == 0:
                read_control(endpoint, size)
            else:
                self._armed_read = endpoint, size
                self._deliver()

        def reset() -> None:
            self._armed_read = None
            self._unsent.clear()
            forget()

        def connected() -> None:
            self.connections += 1

        usb.on_endpoint_read, usb.on_reset = read, reset
        self.cdc.on_serial_data = self.received.extend
        self.cdc.on_device_connected = connected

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

    def _deliver(self) -> None:
        if self._armed_read and self._unsent:
            (endpoint, size), self._armed_read = self._armed_read, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, self._unsent[:size])
            del self._unsent[:size]
