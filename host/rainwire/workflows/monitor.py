"""Following a logger's channels while it logs."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rainwire.board.meter import LiveReading, Meter, MeterWindow, pooled
from rainwire.link.description import ChannelSettings, Description
from rainwire.link.port import Port
from rainwire_core import wire

INTERVAL_SECONDS = 0.1

_KEPT_WINDOWS = 1000
_NOISE_SECONDS = 1.0
_STALLED_SECONDS = 2.0


@dataclass
class LiveChannel:
    """`history` has the latest windows' lengths and readings, and `seen` all of them together."""

    settings: ChannelSettings
    history: deque[tuple[float, LiveReading]] = field(
        default_factory=lambda: deque(maxlen=_KEPT_WINDOWS)
    )
    seen: LiveReading | None = None
    fault: str | None = None

    @property
    def value(self) -> float | None:
        return self.history[-1][1].mean if self.history else None

    @property
    def noise(self) -> float | None:
        """The standard deviation over the last second."""
        recent, seconds = [], 0.0
        for length, reading in reversed(self.history):
            recent.append(reading)
            if (seconds := seconds + length) >= _NOISE_SECONDS:
                break
        return pooled(recent).deviation if sum(part.samples for part in recent) > 1 else None

    @property
    def range_used(self) -> float | None:
        """The share of the limits that lies between the lowest and the highest value seen."""
        if not self.seen:
            return None
        low, high = self.settings.limits
        return max(min(self.seen.high, high) - max(self.seen.low, low), 0) / (high - low)

    @property
    def warnings(self) -> list[str]:
        if not (self.seen and self.history):
            return [self.fault] if self.fault else []
        now, (low, high) = self.history[-1][1], self.settings.limits
        slack = abs(self.settings.scale) / 2
        if now.saturated:
            reach = "saturated"
        elif now.low < low - slack or now.high > high + slack:
            reach = "beyond its limits"
        elif self.seen.saturated or self.seen.low < low - slack or self.seen.high > high + slack:
            reach = "was beyond its limits"
        else:
            reach = ""
        return [text for text in (self.fault, reach) if text]

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.settings.name,
            "unit": self.settings.unit,
            "value": self.value,
            "noise": self.noise,
            "low": self.seen and self.seen.low,
            "high": self.seen and self.seen.high,
            "limits": list(self.settings.limits),
            "range_used": self.range_used,
            "gate": self.settings.gate,
            "warnings": self.warnings,
        }


@dataclass
class LiveView:
    """What is known of a board now. `seconds` have been watched, by the board's clock."""

    state: str = "waiting for the board"
    troubles: list[str] = field(default_factory=list)
    card_ready: bool = False
    samples: int | None = None
    seconds: float = 0.0
    channels: list[LiveChannel] = field(default_factory=list)
    _description: Description | None = None
    _without_samples: float = 0.0

    def update(self, meter: Meter, window: MeterWindow | None) -> None:
        logger, description = meter.logger, meter.description
        if description is not self._description and description != self._description:
            channels = description.settings.channels if description else ()
            self.channels = [LiveChannel(channel) for channel in channels]
            self._without_samples = 0.0
        self._description = description
        if window:
            self._add(window)
        self.state, self.troubles = meter.state, meter.troubles
        if self._without_samples > _STALLED_SECONDS:
            self.troubles.append("no samples are coming, so these values are old")
        self.card_ready = bool(logger and logger.card == wire.CARD_READY)
        self.samples = logger.samples if logger else None

    def summary(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "troubles": self.troubles,
            "card_ready": self.card_ready,
            "samples": self.samples,
            "seconds": self.seconds,
            "channels": [channel.summary() for channel in self.channels],
        }

    def _add(self, window: MeterWindow) -> None:
        self.seconds += window.seconds
        self._without_samples += window.seconds
        for channel, fault in zip(self.channels, window.faults, strict=True):
            channel.fault = fault
        if window.readings:
            for channel, reading in zip(self.channels, window.readings, strict=True):
                channel.history.append((self._without_samples, reading))
                channel.seen = pooled([channel.seen, reading]) if channel.seen else reading
            self._without_samples = 0.0


def monitor(
    port: str, baud: int, patience: float, seconds: float | None, show: Callable[[LiveView], None]
) -> LiveView:
    """Watch until Ctrl-C, or for `seconds`, calling `show` many times a second."""
    view = LiveView()
    with Port(port, baud) as opened, suppress(KeyboardInterrupt):
        meter = Meter(opened, patience, INTERVAL_SECONDS)
        while seconds is None or view.seconds < seconds:
            view.update(meter, meter.poll())
            show(view)
            if seconds is not None:
                meter.require_logger()
    return view
