"""Having a board measure itself, between two stretches of its logging."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.counting.counter import count
from rainwire.link.description import CODES, Description
from rainwire.link.jobs import Refused, start_job
from rainwire.link.visit import MOST_UNANSWERED, Visit
from rainwire_core import wire
from rainwire_core.payload import Reader

_SAMPLES = 2048
_REPEATS = 8
_CLASSES = 64
_GATE = CODES // _CLASSES
_STREAM_MS = 1000
_FILLER = bytes(range(256)) * 2


@dataclass(frozen=True)
class KnownCount:
    """Whether the board counted a known signal `right`, and how long it took for each sample."""

    right: bool
    microseconds: float


@dataclass(frozen=True)
class LinkTrial:
    """The board `sent` so many frames, and `whole` of them came."""

    sent: int
    whole: int
    bytes_a_second: float


@dataclass(frozen=True)
class Measured:
    """`flash` has the longest write's `microseconds`, the `bytes` written, and any `error`.

    It is None for a board with no flash, as `hertz` is for one with no clock of its own.
    """

    machine: str
    python: str
    hertz: int | None
    description: Description
    signals: dict[str, KnownCount]
    flash: dict[str, Any] | None
    link: LinkTrial


def known_signals() -> dict[str, Ints]:
    """Return simulated signals: a load sampled well, white noise, and what costs the most."""
    at = np.arange(_SAMPLES)
    waves = [np.sin(2 * math.pi * turns * at / _SAMPLES + turns) for turns in (7, 19, 37, 61)]
    noise = np.random.default_rng(0).normal(0, 5000, _SAMPLES)
    signals = {"smooth": 3500 * np.sum(waves, axis=0), "white": noise, "worst": 30000 * (-1) ** at}
    return {name: np.rint(values).astype(np.int64) + CODES // 2 for name, values in signals.items()}


def measure(visit: Visit, patience: float) -> Measured:
    """Run the job. The logger saves its counts first, and starts again afterwards."""
    signals = known_signals()
    job = {"job": "selftest", "signals": len(signals), "samples": _SAMPLES, "repeats": _REPEATS}
    job |= {"classes": _CLASSES, "gate": _GATE, "stream_ms": _STREAM_MS}
    data = np.concatenate(list(signals.values())).astype("<u2").tobytes()
    try:
        started = start_job(visit.port, job, data, patience)
    except Refused as error:
        if "KeyError" not in str(error):
            raise
        raise ValueError("the board's firmware has no self-test; run `rainwire deploy`") from error
    visit.begin_afresh(started)
    text = visit.fetch(_progress(visit)[0])
    link = _stream(visit)
    visit.send(wire.STOP)  # If this is lost, the job ends after 5 s of silence.
    assert text
    line, _, description = text.partition(b"\n")
    found = json.loads(line)
    return Measured(
        found["machine"],
        f"{found['python']} {'.'.join(map(str, found['version']))}",
        found["hertz"],
        Description.read(description),
        dict(zip(signals, map(_counted, signals.values(), found["signals"]), strict=True)),
        found["flash"],
        link,
    )


def _counted(codes: Ints, found: dict[str, Any]) -> KnownCount:
    own, digest = count(np.tile(codes, _REPEATS), _CLASSES, (0, CODES - 1), _GATE), 0
    for cycles in own.matrix.ravel().tolist():
        digest = (digest * 257 + cycles) % 1_000_003
    right = (found["digest"], found["residue"]) == (digest, own.residue.tolist())
    return KnownCount(right, found["microseconds"] / (_REPEATS * len(codes)))


def _progress(visit: Visit) -> tuple[int, int, int]:
    """Return the size of the findings, the frames streamed, and once all are, the milliseconds."""
    status = visit.status
    if not (status and status.state == wire.TESTING):
        reason = status and status.failure
        raise ValueError(f"the board broke the self-test off{f': {reason}' if reason else ''}")
    reader = Reader(status.details)
    return reader.number(), reader.number(), reader.number()


def _stream(visit: Visit) -> LinkTrial:
    whole = size = 0
    first, answered = visit.statuses, None
    while not (progress := _progress(visit))[2]:
        if answered != visit.statuses:
            answered = visit.statuses
            visit.send(wire.START)
        if visit.statuses - first > 10 * MOST_UNANSWERED:
            raise visit.unheard()
        for frame in visit.listen():
            if frame.kind == wire.FILLER and frame.payload == _FILLER:
                whole, size = whole + 1, size + frame.size
    return LinkTrial(progress[1], whole, 1000 * size / progress[2])
