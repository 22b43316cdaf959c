"""The PC at the other end of the emulated Pico's USB cable."""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb as registers
from rp2040py.usb.cdc import USBCDC

# Full-speed USB carries at most 19 bulk packets in each frame of a millisecond.
_PACKET_MICROSECONDS = 53
_FRAME_NANOS = 1_000_000
# A device takes a bus that has been idle for this long to be suspended.
_SUSPEND_NANOS = 3_000_000

registers.SIE_WRITECLEAR_MASK |= registers.SIE_SUSPENDED


class UsbHost:
    """Acts as a real host does, where rp2040py's is kinder.

    It starts a frame every millisecond, sends no empty packets, and takes a packet only while it
    is awake and `reading`. Until then, the board's queue stays as full as it is.
    """

    def __init__(self, mcu: Any, on_reset: Callable[[], None]) -> None:
        self.received = bytearray()
        self.connections = 0
        self.awake = True
        self.reading = True
        self._usb = usb = mcu.usb_ctrl
        self._unsent = bytearray()
        self._armed_read: tuple[int, int] | None = None
        self._offered: list[tuple[int, bytes]] = []
        self._frames = mcu.clock.create_alarm(self._start_frame)
        self._idle = mcu.clock.create_alarm(lambda: self._signal(registers.SIE_SUSPENDED))
        self._transfer = mcu.clock.create_alarm(self._take_packet)
        self._transferring = False
        usb.write_delay_microseconds = _PACKET_MICROSECONDS
        self.cdc = USBCDC(usb)
        self.cdc.on_serial_data = self.received.extend
        self.cdc.on_device_connected = self._connected
        self._hook(on_reset)
        self._frames.schedule(_FRAME_NANOS)

    def send(self, data: bytes) -> None:
        self._unsent += data
        if self._armed_read and self._unsent and self.awake:
            (endpoint, size), self._armed_read = self._armed_read, None
            self._usb.endpoint_read_done(endpoint, self._unsent[:size])
            del self._unsent[:size]

    def suspend(self) -> None:
        """Let the PC sleep, or pull the cable from a board with its own power: both look alike."""
        self.awake = False
        self._idle.schedule(_SUSPEND_NANOS)

    def resume(self) -> None:
        """Wake the PC, with its port still open."""
        self.awake = True
        self._idle.cancel()
        self._signal(registers.SIE_RESUME)

    def plug_in(self) -> None:
        """After `suspend`, put the cable back: the PC resets the bus and opens the port afresh."""
        self.awake = True
        self._idle.cancel()
        self._forget()
        self._usb.reset_device()

    def _hook(self, on_reset: Callable[[], None]) -> None:
        usb = self._usb
        read_control, enable = usb.on_endpoint_read, usb.on_usb_enabled
        ready, read_register = usb._indicate_buffer_ready, usb.read_uint32

        def read(endpoint: int, size: int) -> None:
            if endpoint == 0:
                read_control(endpoint, size)
            else:
                self._armed_read = endpoint, size
                self.send(b"")

        def reset() -> None:
            self._forget()
            on_reset()

        def read_uint32(offset: int) -> int:
            if offset == registers.SOF_RD:
                usb._int_raw &= ~registers.INTR_DEV_SOF
                usb.check_interrupts()
            return int(read_register(offset))

        usb.on_endpoint_read, usb.on_reset, usb.read_uint32 = read, reset, read_uint32
        usb.on_usb_enabled = lambda: self.awake and enable()
        # rp2040py calls a packet sent as soon as the board offers it.
        usb._indicate_buffer_ready = lambda endpoint, out: (
            (out or not endpoint) and ready(endpoint, out)
        )
        self._sent = ready
        for endpoint, alarm in enumerate(usb.endpoint_write_alarms[1:], 1):
            alarm.schedule = lambda packet, _, endpoint=endpoint: self._offer(endpoint, packet)

    def _offer(self, endpoint: int, packet: bytes) -> None:
        self._offered.append((endpoint, packet))
        self._poll()

    def _poll(self) -> None:
        if self._offered and not self._transferring:
            self._transferring = True
            self._transfer.schedule(self._usb.write_delay_microseconds * 1000)

    def _take_packet(self) -> None:
        self._transferring = False
        if self._offered and self.awake and self.reading:
            endpoint, packet = self._offered.pop(0)
            self._usb.on_endpoint_write(endpoint, packet)
            self._sent(endpoint, False)
            self._poll()

    def _start_frame(self) -> None:
        self._frames.schedule(_FRAME_NANOS)
        if self.awake:
            self._usb._sof_frame_number += 1
            self._usb._int_raw |= registers.INTR_DEV_SOF
            self._usb.check_interrupts()
            self._poll()
            self.send(b"")

    def _signal(self, event: int) -> None:
        self._usb._sie_status |= event
        self._usb._sie_status_updated()

    def _connected(self) -> None:
        self.connections += 1

    def _forget(self) -> None:
        self._armed_read = None
        self._unsent.clear()
        self._offered.clear()
        self.cdc._on_controller_reset()
