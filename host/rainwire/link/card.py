"""Reading the log files of a card, as the greetings and frames that a link would deliver."""

import os
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rainwire.link.frames import Decoder, Frame
from rainwire.link.messages import Identity
from rainwire.link.session import Greeting
from rainwire_core import wire
from rainwire_core.payload import Reader

SUFFIX = ".rwl"

_SECTOR = 512
_MARK = b"RWL"
_LAYOUT = struct.Struct(f"<3sBII{wire.SECTOR_DATA_END - wire.SECTOR_DATA}sI")
_SECTORS_PER_READ = 128


class CardDamage(NamedTuple):
    """Bytes `start` to `stop` of a file gave nothing."""

    path: Path
    start: int
    stop: int
    why: str

    def __str__(self) -> str:
        where = f"bytes {self.start:,} to {self.stop:,}" if self.stop > self.start else ""
        return f"{self.path}: {where or f'at byte {self.start:,}'}: {self.why}"


class _Sector(NamedTuple):
    at: int
    data: bytes


def find_card_files(folder: Path) -> list[Path]:
    """Return the log files in a folder and below it, each card's in the order of their writing.

    Hidden ones are left out: they are a PC's waste basket, or its notes on the real files.
    """
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] not in ".$"]
        found += [Path(parent, n) for n in names if n.lower().endswith(SUFFIX) and n[0] != "."]
    return sorted(found, key=lambda path: (path.parent, path.name.upper()))


def read_card_file(
    path: Path,
    progress: Callable[[int], object] = lambda size: None,
    streams: dict[int, int] | None = None,
) -> Iterator[Greeting | Frame | CardDamage]:
    """Yield all that is whole in a file, and name the rest. A frame is of the last greeting.

    `progress` hears how many more bytes have been read. Given the same `streams` for one card's
    files in order, this also names what is missing between them.
    """
    streams = {} if streams is None else streams
    greeter, session, named = _Greeter(), None, False
    # Sessions whose greeting is lost, and the bytes that hold the frames of the one in hand.
    hopeless: set[int] = set()
    orphans: tuple[int, int] | None = None
    for item in _frames(path, progress):
        if isinstance(item, CardDamage):
            named = True
            yield item
            continue
        at, frame = item
        if greeting := greeter.take(frame):
            if greeting.backlog or greeting.session != session:
                yield greeting
            session = greeting.session
        if not wire.POINTS <= frame.kind < wire.DESCRIPTION:
            continue
        if frame.session != session and frame.session not in hopeless:
            if greeting := _next_greeting(path, at, frame.session):
                session = greeting.session
                yield greeting
            else:
                hopeless.add(frame.session)
        if frame.session != session:
            orphans = (orphans or (at,))[0], at + _SECTOR
            continue
        if orphans:
            yield _orphaned(path, orphans)
            orphans = None
        ahead = (frame.sequence - streams.get(session, frame.sequence)) & wire.SEQUENCE_MASK
        if 0 < ahead <= wire.SEQUENCE_MASK >> 1 and not named:
            why = f"{ahead:,} bytes of frames before this are missing, or on another card"
            yield CardDamage(path, at, at, why)
        streams[session], named = frame.sequence + frame.size, False
        yield frame
    if greeting := greeter.finish():
        yield greeting
    if orphans:
        yield _orphaned(path, orphans)


def _orphaned(path: Path, span: tuple[int, int]) -> CardDamage:
    return CardDamage(path, *span, "the greeting that tells their run is lost")


@dataclass
class _Greeter:
    """Joins a greeting's parts. It needs all of the description, and takes any of the backlog."""

    opening: Frame | None = None
    parts: dict[int, bytes] = field(default_factory=dict)

    def take(self, frame: Frame) -> Greeting | None:
        """Return the greeting that this frame comes after, if it is the first to."""
        if frame.kind == wire.GREETING:
            if self.opening and frame.session == self.opening.session:
                self.parts[frame.sequence] = frame.payload
            return None
        greeting = self.finish()
        if frame.kind == wire.OPENING:
            self.opening = frame
        return greeting

    def finish(self) -> Greeting | None:
        if not self.opening:
            return None
        opening, parts, self.opening, self.parts = self.opening, self.parts, None, {}
        reader = Reader(opening.payload)
        identity, samples, size = Identity.read(reader), reader.number(), reader.number()
        description = b"".join(part for offset, part in parts.items() if offset < size)
        if len(description) != size:
            return None
        backlog = b"".join(part for offset, part in parts.items() if offset >= size)
        return Greeting(opening.session, identity, samples, description, backlog)


def _next_greeting(path: Path, start: int, session: int) -> Greeting | None:
    """Look ahead for a repeat of a session's greeting."""
    greeter, met = _Greeter(), False
    for item in _frames(path, lambda size: None, start):
        if not isinstance(item, CardDamage):
            frame = item[1]
            if (greeting := greeter.take(frame)) and greeting.session == session:
                return greeting
            if met and frame.session != session:
                return None
            met |= frame.session == session
    greeting = greeter.finish()
    return greeting if greeting and greeting.session == session else None


def _frames(
    path: Path, progress: Callable[[int], object], start: int = 0
) -> Iterator[tuple[int, Frame] | CardDamage]:
    """Yield each frame with the place of its last sector. A power cut may leave half of one."""
    decoder = Decoder()
    for item in _sectors(path, progress, start):
        if isinstance(item, CardDamage):
            decoder = Decoder()
            yield item
        else:
            for frame in decoder.feed(item.data):
                yield item.at, frame


def _sectors(
    path: Path, progress: Callable[[int], object], start: int
) -> Iterator[_Sector | CardDamage]:
    """Yield the data of the file's own sectors. Those after its last are unused, or stale."""
    key, promised = None, 0
    # Where the last good sector ends, and the last that is spoilt for certain.
    good = spoilt = end = start
    for at, sector in _read(path, progress, start):
        end = at + len(sector or b"")
        if sector is None:
            spoilt = end = at + _SECTOR
        if not (sector and len(sector) == _SECTOR and sector.startswith(_MARK)):
            continue
        _, version, its_key, index, data, crc = _LAYOUT.unpack(sector)
        if zlib.crc32(sector[:-4]) != crc:
            spoilt = end if its_key == key else spoilt
        elif index * _SECTOR == at and key in (None, its_key):
            if version != wire.CARD_VERSION:
                why = f"it is of card format {version}, not {wire.CARD_VERSION}; upgrade rainwire"
                yield CardDamage(path, at, path.stat().st_size, why)
                return
            if at > good:
                yield CardDamage(path, good, at, "damaged")
            key, good = its_key, end
            if index:
                yield _Sector(at, data)
            else:
                promised = _SECTOR * int.from_bytes(data[:4], "little")
    if key is None:
        yield CardDamage(path, start, end, "no sector of a rainwire log is there")
        return
    if spoilt > good:
        yield CardDamage(path, good, spoilt, "damaged, or torn by a power cut")
    if end < promised or end % _SECTOR:
        whole = end - end % _SECTOR
        yield CardDamage(path, whole, max(promised, end), "missing, as the file is cut short")


def _read(
    path: Path, progress: Callable[[int], object], at: int
) -> Iterator[tuple[int, bytes | None]]:
    """Yield each sector with its place, or None for one that the card cannot give."""
    size, careful_until = path.stat().st_size, 0
    with path.open("rb", buffering=0) as file:
        while at < size:
            wanted = _SECTOR * (1 if at < careful_until else _SECTORS_PER_READ)
            try:
                file.seek(at)
                chunk = file.read(wanted)
            except OSError:
                if wanted > _SECTOR:
                    careful_until = at + wanted
                    continue
                yield at, None
                at += _SECTOR
                progress(_SECTOR)
                continue
            if not chunk:
                return
            for offset in range(0, len(chunk), _SECTOR):
                yield at + offset, chunk[offset : offset + _SECTOR]
            at += len(chunk)
            progress(len(chunk))
