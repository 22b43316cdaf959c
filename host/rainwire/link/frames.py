"""Frames to bytes and back. The board has its own, allocation-free code for the same format."""

import struct
import zlib
from dataclasses import dataclass

from rainwire_core import wire

_HEADER = struct.Struct("<BBII")


@dataclass(frozen=True, slots=True)
class Frame:
    """`size` is the frame's length on the wire, by which the next one's sequence is higher."""

    kind: int
    session: int
    sequence: int
    payload: bytes
    size: int


def encode(kind: int, session: int, sequence: int = 0, payload: bytes = b"") -> bytes:
    """Return a frame as it goes on the wire, with its closing delimiter."""
    if len(payload) > wire.MAX_PAYLOAD:
        raise ValueError(f"a frame holds at most {wire.MAX_PAYLOAD} bytes, not {len(payload)}")
    body = _HEADER.pack(wire.VERSION, kind, session, sequence & wire.SEQUENCE_MASK) + payload
    stuffed = bytearray()
    for run in (body + zlib.crc32(body).to_bytes(4, "little")).split(b"\0"):
        while len(run) >= 254:
            stuffed += b"\xff" + run[:254]
            run = run[254:]
        stuffed += bytes([len(run) + 1]) + run
    return bytes(stuffed) + b"\0"


class Decoder:
    """Finds the good frames in any bytes. `errors` counts the stretches that were not one."""

    def __init__(self) -> None:
        self.errors = 0
        self._partial = b""
        self._in_step = False

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, partial = (self._partial + data).split(b"\0")
        # What is too long for a frame stays too long, and need not be kept whole.
        self._partial = partial[: wire.MAX_ENCODED]
        frames = []
        for piece in filter(None, pieces):
            if frame := _decode(piece):
                frames.append(frame)
                self._in_step = True
            else:
                # Bytes before the first frame are a boot banner, or a frame joined half way.
                self.errors += self._in_step
        return frames


def _decode(piece: bytes) -> Frame | None:
    if len(piece) >= wire.MAX_ENCODED:
        return None
    # Each code stands where a zero was, but for the first and for one that follows a full run.
    body, size, at, extra = bytearray(piece), len(piece), 0, [0]
    while at < size:
        code = piece[at]
        body[at] = 0
        at += code
        if code == 255:
            extra.append(at)
    for place in reversed(extra):
        del body[place : place + 1]
    if at > size or len(body) < wire.HEADER + 4:
        return None
    if zlib.crc32(body[:-4]) != int.from_bytes(body[-4:], "little"):
        return None
    version, kind, session, sequence = _HEADER.unpack_from(body)
    if version != wire.VERSION:
        raise ValueError(
            f"the board speaks protocol version {version} and this rainwire version "
            f"{wire.VERSION}; upgrade rainwire"
        )
    return Frame(kind, session, sequence, bytes(body[wire.HEADER : -4]), len(piece) + 1)
