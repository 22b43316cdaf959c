"""A recording as the 16-bit samples that a board takes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.counting.classes import DEFAULT_CLASSES, Limits, default_limits, widened
from rainwire.files.recording import Recording
from rainwire.link.description import CODES, ChannelSettings, Group
from rainwire_core.group import DEFAULT_WINDOW

_MOST_CHANNELS = 64


def scale_channels(
    recording: Recording,
    wanted: Sequence[str] = (),
    classes: int | None = None,
    limits: Limits | None = None,
    gate: float | None = None,
) -> tuple[ChannelSettings, ...]:
    """Fit each channel into 16 bits: integers that fit as they are, anything else stretched."""
    names = list(dict.fromkeys(recording.select(wanted)))
    if len(names) > _MOST_CHANNELS:
        raise ValueError(
            f"a board takes at most {_MOST_CHANNELS} channels, not {len(names)}; use --channel"
        )
    spans: list[Limits | None] = [None] * len(names)
    whole = [True] * len(names)
    missing = [0] * len(names)
    for block in recording.blocks(names):
        for at, samples in enumerate(block):
            missing[at] += len(samples) - int(np.count_nonzero(np.isfinite(samples)))
            spans[at] = widened(spans[at], samples)
            if whole[at] and samples.dtype.kind == "f":
                whole[at] = np.array_equal(samples, np.rint(samples), equal_nan=True)
    channels = []
    for lane, (name, span) in enumerate(zip(names, spans, strict=True)):
        low, high = own = default_limits(span, f"channel {name!r} of {recording.path}")
        assert span is not None
        if whole[lane] and span[0] >= -CODES // 2 and span[1] < CODES // 2:
            scale, offset = 1.0, -CODES / 2
        elif whole[lane] and span[0] >= 0 and span[1] < CODES:
            scale, offset = 1.0, 0.0
        else:
            scale, offset = (high - low) / (CODES - 1), low
            if not np.finfo(np.float64).tiny < scale < np.inf:
                raise ValueError(
                    f"channel {name!r} spans too much or too little to scale to 16 bits"
                )
            own = low, offset + scale * (CODES - 1)
        channels.append(
            ChannelSettings.design(
                name,
                recording.unit(name),
                lane,
                (scale, offset),
                classes or DEFAULT_CLASSES,
                limits or own,
                gate,
            )
        )
    return tuple(
        replace(channel, held=held) for channel, held in zip(channels, missing, strict=True)
    )


def reading_notes(recording: Recording, channel: ChannelSettings) -> list[str]:
    held = [f"{channel.held:,} NaN or infinite samples skipped"] if channel.held else []
    return recording.notes_of(channel.name) + held


def group_all(
    channels: Sequence[ChannelSettings], gate: float | None, weights: Sequence[float]
) -> tuple[Group, ...]:
    """Return one group of all the channels, or none if it has no gate."""
    if gate is None:
        if weights:
            raise ValueError("--weight is for a group; give --group-gate too")
        return ()
    if weights and len(weights) != len(channels):
        raise ValueError(f"give --weight once for each of the {len(channels)} channels")
    members = dict(enumerate(channels))
    return (Group.design("group", members, weights or [1.0] * len(members), gate, DEFAULT_WINDOW),)


def code_blocks(recording: Recording, channels: Sequence[ChannelSettings]) -> Iterator[Ints]:
    """Yield the recording as blocks of codes, a row for each frame and a column for each lane.

    A board has no NaN. A missing sample repeats the one before it, which adds no cycle and keeps
    the channels in step; at the very start, it repeats the first one there is.
    """
    names = recording.select([channel.name for channel in channels])
    held = [_first_finite(recording, name) for name in names]
    for block in recording.blocks(names):
        codes = np.empty((len(block[0]), len(channels)), np.int64)
        for at, (channel, samples) in enumerate(zip(channels, block, strict=True)):
            values = np.concatenate([[held[at]], samples.astype(np.float64)])
            known = np.where(np.isfinite(values), np.arange(len(values)), 0)
            values = values[np.maximum.accumulate(known)]
            held[at] = values[-1]
            codes[:, channel.lane] = channel.codes(values[1:])
        yield codes


def _first_finite(recording: Recording, name: str) -> float:
    for (samples,) in recording.blocks([name]):
        if len(finite := samples[np.isfinite(samples)]):
            return float(finite[0])
    raise ValueError(f"channel {name!r} of {recording.path} has no finite sample")
