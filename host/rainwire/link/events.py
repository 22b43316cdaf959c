"""What EVENTS and TOTALS frames say. A malformed one raises ValueError."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from rainwire.link.points import pack_numbers
from rainwire_core import wire
from rainwire_core.payload import Reader

ALL_CHANNELS = -1

_NAMES = {
    wire.TRIP: "trip",
    wire.TIME: "time",
    wire.CONVERTER_RESTARTED: "converter restarted",
    wire.BAD_FRAMES: "bad frames",
    wire.GAUGE_AT_RAIL: "gauge at a rail",
    wire.GAUGE_STUCK: "gauge stuck",
    wire.GAUGE_RECOVERED: "gauge recovered",
    wire.CARD_READY: "card ready",
    wire.CARD_ABSENT: "card absent",
    wire.CARD_UNFORMATTED: "card unformatted",
    wire.CARD_EXFAT: "card is exFAT",
    wire.CARD_FULL: "card full",
    wire.CARD_FAILING: "card failing",
    wire.CARD_PULLED: "card pulled",
    wire.WITHOUT_CARD: "without card",
    wire.FLASH_FULL: "flash full",
}

_CARD_TROUBLES = {
    wire.CARD_ABSENT: "no card answers",
    wire.CARD_UNFORMATTED: "the card is not formatted as FAT32",
    wire.CARD_EXFAT: "the card is exFAT; format it as FAT32",
    wire.CARD_FULL: "the card is full",
    wire.CARD_FAILING: "the card is failing",
    wire.CARD_PULLED: "the card was pulled out",
}

_CLOCK_TROUBLES = {
    wire.CLOCK_ABSENT: "the clock does not answer",
    wire.CLOCK_STOPPED: "the clock has stopped or was never set",
}


class BoardEvent(NamedTuple):
    kind: int
    channel: int
    sample: int
    amount: int


class Total(NamedTuple):
    """All events of one kind and channel. `amount` is their sum, but of dates the last."""

    kind: int
    channel: int
    times: int
    amount: int
    first_sample: int
    last_sample: int


class Totals(NamedTuple):
    """A segment so far. Many `rows` take several frames, each with the first three numbers."""

    samples: int
    logged_ms: int
    earlier_samples: int
    rows: list[Total]

    @classmethod
    def read(cls, payload: bytes) -> "Totals":
        reader = Reader(payload)
        totals = cls(reader.number(), reader.number(), reader.number(), [])
        while reader.more():
            kind, channel, *numbers = (reader.number() for _ in Total._fields)
            totals.rows.append(Total(kind, channel - 1, *numbers))
        return totals


def read_events(payload: bytes) -> list[BoardEvent]:
    reader, events = Reader(payload), []
    while reader.more():
        events.append(
            BoardEvent(reader.number(), reader.number() - 1, reader.number(), reader.number())
        )
    return events


def event_name(kind: int) -> str:
    return _NAMES.get(kind, f"event {kind}")


def date_of(amount: int) -> datetime | None:
    """Return the date that a TRIP or TIME event tells, or None if the board did not know it."""
    try:
        return datetime.fromtimestamp(0, UTC) + timedelta(seconds=amount) if amount else None
    except OverflowError:
        raise ValueError(f"an event's date is {amount} seconds after 1970") from None


def clock_payload(seconds: float) -> bytes:
    """Return the payload of a SET_CLOCK, for a time as `time.time` gives it."""
    return pack_numbers([round(seconds)])


def troubles(card: int, clock: int) -> list[str]:
    """Return in words what ails the card and the clock, from their states in a STATUS."""
    return [text for text in (_CARD_TROUBLES.get(card), _CLOCK_TROUBLES.get(clock)) if text]
