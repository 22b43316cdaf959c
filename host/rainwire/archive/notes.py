"""What a reader of a channel's results should know of its run, in a line each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rainwire.archive.events import CHECKPOINT_LOST, CONFLICT, POINTS_DROPPED, Event, clock_time
from rainwire.archive.recount import State
from rainwire.archive.segment import Lack
from rainwire.archive.stretches import (
    SHARES,
    STOPS_SHORT,
    UNCONFIRMED_MEANS,
    Stretch,
    name_shares,
    shares,
)
from rainwire.link.description import ChannelSettings, LoggerSettings
from rainwire.link.events import event_name
from rainwire_core import wire

_MOST_LACKS = 5
_MOST_RUNS = 9
_WITHOUT_CARD = event_name(wire.WITHOUT_CARD)
_SUMMED = ("overrun", "restart", "clipping", "cell full", POINTS_DROPPED, CHECKPOINT_LOST, CONFLICT)
_SAID_BY_OTHERS = (event_name(wire.CARD_READY), _WITHOUT_CARD)
_CONSEQUENCES = {
    event_name(wire.GAUGE_AT_RAIL): "its loads from then on are false until it recovers",
    event_name(wire.GAUGE_STUCK): "it counts no load from then on until it recovers",
    event_name(wire.FLASH_FULL): "whole trips before that may be unrecorded",
}


def lack_note(lacks: Sequence[Lack], rate: float | None) -> str:
    names = "; ".join(map(str, lacks[:_MOST_LACKS]))
    if len(lacks) > _MOST_LACKS:
        names += f"; and {len(lacks) - _MOST_LACKS:,} more parts (see `rainwire verify --all`)"
    samples = sum(lack.samples or 0 for lack in lacks)
    if samples and all(lack.samples is not None for lack in lacks):
        names += f", about {_length(samples, rate)}"
    return (
        f"missing from this archive, with their cycles: {names}. "
        "`rainwire collect` adds them from a card or another archive"
    )


def others_note(run: int, others: Sequence[int], is_dated: bool) -> str:
    names = ", ".join(map(str, others[:_MOST_RUNS])) + " and more" * (len(others) > _MOST_RUNS)
    where = "those dates are also in" if is_dated else "the archive also has"
    return f"this is run {run} alone; {where} run {names}, which --run picks"


def channel_notes(
    settings: LoggerSettings,
    channel: ChannelSettings,
    stretches: Sequence[Stretch],
    events: Sequence[Event],
) -> Iterator[str]:
    """Yield the notes that follow from a run's stretches and events."""
    kinds: defaultdict[str, list[Event]] = defaultdict(list)
    for event in events:
        if event.channel in (None, channel.name):
            kinds[event.kind].append(event)
    totals = defaultdict(int, {kind: sum(e.amount for e in own) for kind, own in kinds.items()})
    own = [stretch for stretch in stretches if stretch.channel == channel.name]
    interval = settings.checkpoint_ms / 1000
    if wrong := sum(stretch.state is State.MISMATCH for stretch in own):
        yield f"stretches that FAILED verification (see `rainwire verify`): {wrong:,}"
    for kind, some in kinds.items():
        if kind not in (*_SUMMED, *_SAID_BY_OTHERS):
            yield _event_note(kind, some)
    lines = [
        (
            totals[POINTS_DROPPED],
            "turning points dropped, or taken by another host, though their cycles are counted",
        ),
        (
            sum(stretch.missing for stretch in own if stretch.state is State.UNCONFIRMED),
            "turning points dropped whose cycles no snapshot has",
        ),
        (sum(stretch.detail == STOPS_SHORT for stretch in own), f"places where {STOPS_SHORT}"),
        (totals["overrun"], "samples lost in overruns"),
        (channel.held, "NaN or infinite samples skipped"),
        (totals["restart"], f"restarts, each losing at most {interval:g} s of logging"),
        (totals["cell full"], "cycles missing from the matrix, as their cell was full"),
        (totals[CHECKPOINT_LOST], "lost checkpoints, so another run has some of these cycles"),
    ]
    yield from (f"{text}: {amount:,}" for amount, text in lines if amount)
    if totals[_WITHOUT_CARD]:
        yield f"logged with no working card: {_length(totals[_WITHOUT_CARD], settings.rate)}"
    if set(parts := shares(own, [channel.name])) - {State.VERIFIED}:
        yield SHARES + name_shares(parts)
    if State.UNCONFIRMED in parts:
        yield UNCONFIRMED_MEANS


def _event_note(kind: str, events: list[Event]) -> str:
    times = sum(event.times for event in events)
    when = f"at {events[0].when}"
    if len(events) > 1:
        when = f"{times:,} times, from {events[0].when} to {events[-1].when}"
    elif times > 1:
        when = f"{times:,} times, up to {events[0].when}"
    return "; ".join(filter(None, (f"{kind} {when}", _CONSEQUENCES.get(kind))))


def _length(samples: int, rate: float | None) -> str:
    return f"{samples:,} samples" + (f" ({clock_time(samples / rate)} h)" if rate else "")
