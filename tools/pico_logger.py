"""The logger on the emulated Pico: a known signal into its converter, and a host on its link."""

import json
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pico import Pico, firmware_files
from pico_flash import ERASE_SECONDS
from rainwire.archive.writer import Writer
from rainwire.board.config import load_config
from rainwire.board.firmware import main_file
from rainwire.link.session import Delivery, Session
from rainwire_core import wire

REST = 2048

_ADC_CS, _START_MANY = 0, 8
# As `record` does, the host gathers deliveries before it commits and acknowledges them.
_COMMIT_SECONDS = 0.03


class Converter:
    """Stands in for the ADC's inputs: frames of `play`, and between them the last frame again.

    The emulator's round robin stays on one input, so the lanes are interleaved here, from the
    moment that the firmware starts the converter. `given` is every conversion since then.
    """

    def __init__(self, pico: Pico, lanes: int) -> None:
        self.given: list[int] = []
        self.control = 0
        self._adc, self._lanes = pico.mcu.adc, lanes
        self._frame = [REST] * lanes
        self._frames: deque[list[int]] = deque()
        write = self._adc.write_uint32

        def watch(offset: int, value: int) -> None:
            if offset == _ADC_CS and value & _START_MANY:
                self.control = value
                self.given.clear()
            write(offset, value)

        self._adc.write_uint32 = watch  # type: ignore[method-assign]
        self._adc.on_adc_read = self._convert

    def play(self, frames: NDArray[np.integer]) -> None:
        self._frames.extend(frames.reshape(-1, self._lanes).tolist())

    def done(self) -> bool:
        return not self._frames

    def frames(self, count: int) -> NDArray[np.int64]:
        """Return the first `count` frames that were converted."""
        return np.array(self.given[: count * self._lanes]).reshape(count, self._lanes)

    def _convert(self, channel: int) -> None:
        adc, lane = self._adc, len(self.given) % self._lanes
        if not lane and self._frames:
            self._frame = self._frames.popleft()
        adc.channel_values[adc.current_channel] = self._frame[lane]
        self.given.append(self._frame[lane])
        adc.sample_alarm.schedule(adc.sample_time * 1000)


class LoggingPico:
    """A Pico as `deploy` leaves it, but without the minutes that deploying takes when emulated."""

    def __init__(
        self,
        config: Path,
        archive: Path,
        files: dict[str, bytes] | None = None,
        erase_seconds: float = ERASE_SECONDS,
    ) -> None:
        self.settings, _ = load_config(config)
        text = json.dumps(self.settings.for_board()).encode()
        flash = {"main.py": main_file(), "rainwire/settings.json": text}
        self.pico = Pico(firmware_files() | flash | (files or {}), False, erase_seconds)
        self.converter = Converter(self.pico, len(self.settings.channels))
        self.session, self.writer = Session(token=1), Writer(archive)
        self.listening = True
        self.bytes_received = 0
        self.take, self.send = self.pico.take, self.pico.send
        self._deliveries: list[Delivery] = []
        self._committed_at = 0.0

    def until(self, done: Callable[[], object], seconds: float = 5.0) -> None:
        """Run board and host until `done`, for at most that much emulated time."""

        def host_turn() -> object:
            data = self.take()
            if self.listening:
                self.bytes_received += len(data)
                self._serve(data)
            return done()

        self.pico.run_until(host_turn, seconds)

    def wait(self, seconds: float) -> None:
        end = self.pico.seconds + seconds
        self.until(lambda: self.pico.seconds >= end, seconds + 1)

    def attach(self) -> None:
        """Wait until the board is sending to this host."""
        self.listening = True
        self.until(lambda: self.session.attached and self.writer.segment)
        self.wait(0.05)

    def play(self, frames: NDArray[np.integer]) -> None:
        self.converter.play(frames)
        self.until(self.converter.done, 60)

    def finish(self) -> None:
        """End the run, collect it, and close the archive."""
        self.wait(0.01)
        self.session.send(wire.STOP)
        self.until(lambda: self.session.status and self.session.status.state == wire.DELIVERED)
        self.writer.close()

    def _serve(self, data: bytes) -> None:
        session = self.session
        self._deliveries += session.receive(data)
        if session.status and session.status.failure:
            raise RuntimeError(session.status.failure)
        if self._deliveries and self.pico.seconds - self._committed_at > _COMMIT_SECONDS:
            self.writer.store(self._deliveries)
            session.committed()
            self._deliveries, self._committed_at = [], self.pico.seconds
        self.send(session.replies())


def twelve_bits(samples: NDArray[np.int16]) -> NDArray[np.int64]:
    """Return 16-bit signed samples as the Pico's converter would see them, over its full range."""
    return (samples.astype(np.int64) + 32768) >> 4
