"""A running logger's live readings, in its channels' units."""

import math
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass

from rainwire.board.settings.on_chip import top_code
from rainwire.link.description import RAW_CODES, ChannelSettings, Description
from rainwire.link.events import event_name, troubles
from rainwire.link.frames import Frame
from rainwire.link.messages import LOGGER_STATES, LoggerStatus, Status
from rainwire.link.port import Port
from rainwire.link.readings import Readings, Sums
from rainwire.link.visit import MOST_UNANSWERED, Visit
from rainwire_core import wire

# The status of a logger with a meter has so many numbers after those that all tasks have.
_STATUS_NUMBERS = 10


@dataclass(frozen=True)
class LiveReading:
    """Some samples of one channel. Where they are `saturated`, the true values lie further out."""

    samples: int
    mean: float
    variance: float
    low: float
    high: float
    saturated: bool = False

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)


def pooled(readings: Iterable[LiveReading]) -> LiveReading:
    """Return the reading of all their samples together."""
    parts = list(readings)
    samples = sum(part.samples for part in parts)
    mean = sum(part.samples * part.mean for part in parts) / samples
    spread = sum(part.samples * (part.variance + (part.mean - mean) ** 2) for part in parts)
    low, high = min(part.low for part in parts), max(part.high for part in parts)
    return LiveReading(samples, mean, spread / samples, low, high, any(p.saturated for p in parts))


@dataclass(frozen=True)
class MeterWindow:
    """What came in so many `seconds` of the board's clock: a reading of each channel, or none.

    `faults` are in words, for each channel.
    """

    seconds: float
    readings: tuple[LiveReading, ...]
    faults: tuple[str | None, ...]


class Meter:
    """Asks for a window every `interval` seconds. `description` is None while no logger runs."""

    def __init__(self, port: Port, patience: float, interval: float) -> None:
        self.description: Description | None = None
        self.logger: LoggerStatus | None = None
        self._visit, self._interval = Visit(port, patience), interval
        self._session: int | None = None
        # The request that is out, or was last; when it went, and how many statuses had come.
        self._request = secrets.randbelow(wire.SEQUENCE_MASK)
        self._asked_at, self._asked_after, self._answered_after = 0.0, 0, 0
        self._sums: list[Sums] = []
        self._answered = False
        # The window that a request ends counts only if the answer before it began it.
        self._in_step = False

    @property
    def state(self) -> str:
        status = self._visit.status
        if not status:
            return "waiting for the board"
        if status.failure:
            return f"the board has failed: {status.failure}"
        if _has_meter(status):
            return "logging" if status.state == wire.LOGGING else "the run has ended"
        if status.state in LOGGER_STATES:
            return "the board only offers its counts: its logger cannot start, or is an old one"
        return "the board is busy with a job, and is not logging"

    @property
    def troubles(self) -> list[str]:
        if not self.logger:
            return []
        failed = self.logger.flags & wire.FLASH_FAILED
        flash = ["the board cannot write its checkpoints"] if failed else []
        return flash + troubles(self.logger.card, self.logger.clock)

    def require_logger(self) -> None:
        """Raise if the board has been heard, and is doing something else."""
        if self._visit.status and not self.logger:
            raise ValueError(self.state)

    def poll(self) -> MeterWindow | None:
        """Do what is due, waiting a moment at most; return a window if one has come."""
        visit = self._visit
        frames = visit.listen()
        status = visit.status
        if status and status.state == wire.LOGGING and not _has_meter(status):
            raise ValueError(
                f"the logger on {visit.port.name} gives no live values; "
                "run `rainwire deploy` to bring its firmware up to date"
            )
        if not (status and _has_meter(status)):
            self.description = self.logger = self._session = None
            return None
        self.logger = LoggerStatus(status)
        if status.session != self._session:
            self._begin(status.session, self.logger.description_size)
            return None
        windows = [self._take(frame) for frame in frames if frame.kind == wire.READINGS]
        if self._answered:
            due = time.monotonic() - self._asked_at >= self._interval
        else:
            due = visit.statuses - self._asked_after > 1
        if due:
            self._ask()
        if visit.statuses - self._answered_after > MOST_UNANSWERED:
            raise visit.unheard()
        return next(filter(None, windows), None)

    def _begin(self, session: int, size: int) -> None:
        text = self._visit.fetch(size)
        self.description = Description.read(text) if text else None
        if text:
            self._session, self._answered_after = session, self._visit.statuses
            self._answered = False
            self._ask()

    def _ask(self) -> None:
        self._in_step, self._answered, self._sums = self._answered, False, []
        self._request = (self._request + 1) & wire.SEQUENCE_MASK
        self._asked_at, self._asked_after = time.monotonic(), self._visit.statuses
        self._visit.send(wire.METER, self._request)

    def _take(self, frame: Frame) -> MeterWindow | None:
        assert self.description
        settings, part = self.description.settings, Readings.read(frame.payload)
        if frame.sequence != self._request or part.first != len(self._sums):
            return None
        self._sums += part.channels
        if len(self._sums) != len(settings.channels):
            return None
        self._answered, self._answered_after = True, self._visit.statuses
        if not self._in_step:
            return None
        # A recording's own extremes are the first and last code of a virtual board.
        top = None if settings.source["kind"] == "file" else top_code(settings)
        pairs = zip(settings.channels, self._sums, strict=True) if part.frames else ()
        return MeterWindow(
            part.milliseconds / 1000,
            tuple(_reading(channel, sums, part.frames, top) for channel, sums in pairs),
            tuple(event_name(sums.fault) if sums.fault else None for sums in self._sums),
        )


def _has_meter(status: Status) -> bool:
    """A board that waits to try its logger again has none, and commands would keep it waiting."""
    numbers = sum(byte < 0x80 for byte in status.details)
    return status.state in LOGGER_STATES and numbers >= _STATUS_NUMBERS


def _reading(channel: ChannelSettings, sums: Sums, frames: int, top: int | None) -> LiveReading:
    saturated = top is not None and (sums.low == 0 or sums.high >= top)
    low, high = sorted(channel.offset + channel.scale * code for code in (sums.low, sums.high))
    if saturated and channel.raw_scale:
        # Beyond its 16 bits, as before it is zeroed, only the newest raw reading tells the truth.
        value = channel.raw_offset + channel.raw_scale * sums.raw
        if sums.low != sums.high:
            return LiveReading(1, value, 0.0, min(low, value), max(high, value))
        return LiveReading(1, value, 0.0, value, value, not 0 < sums.raw < RAW_CODES - 1)
    mean = channel.offset + channel.scale * (sums.total / frames)
    variance = (sums.squares * frames - sums.total**2) / frames**2 * channel.scale**2
    return LiveReading(frames, mean, variance, low, high, saturated)
