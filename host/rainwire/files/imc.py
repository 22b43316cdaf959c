"""imc's format imc2, which its loggers (.raw) and FAMOS (.dat) write.

A file is a series of keys, `|CP,version,length,fields;`. CG opens a field of one or two components
(CC): values, and perhaps their abscissa. CD gives the step, CP the packing, Cb the buffer within a
block of samples (CS), CR the scale and unit, and CN the name.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import clock
from rainwire.files.binary import (
    ReadSamples,
    StoredChannel,
    check_size,
    decoded,
    scaled,
    stored_timebases,
)
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, check_width, left_out

_KEY = re.compile(rb"\s*\|(\w\w),\s*(\d+)\s*,\s*(\d+)\s*,")
_LONGEST_KEY = 1 << 22
_EVEN, _OVER_X = 1, (2, 3)
# By the code of a sample's type: its kind, and its bytes. 11 is a word of digital inputs.
_TYPES = {1: "u1", 2: "i1", 3: "u2", 4: "i2", 5: "u4", 6: "i4", 7: "f4", 8: "f8"}
_TYPES |= {11: "u2", 12: "u8", 13: "u6", 14: "i8"}


class _Fields:
    """The fields of a key, in their order. A text follows its length, and may hold commas."""

    def __init__(self, body: bytes, encoding: str) -> None:
        self._body, self._at, self._encoding = body + b",", 0, encoding

    def word(self) -> bytes:
        start, self._at = self._at, self._body.index(b",", self._at) + 1
        return self._body[start : self._at - 1]

    def wholes(self, count: int) -> list[int]:
        return [int(self.word()) for _ in range(count)]

    def real(self) -> float:
        return float(self.word())

    def text(self) -> str:
        length = int(self.word())
        if self._body[self._at : self._at + 1] == self._body[self._at + length + 1 :][:1] == b'"':
            self._at += 1
        text = self._body[self._at : self._at + length]
        self._at += length
        self.word()
        return decoded(text, self._encoding)

    def skip(self, length: int) -> None:
        self._at += length + 1


class _Buffer(NamedTuple):
    """A ring of `size` bytes at `offset` in a block, of which `filled` count from `first` on."""

    block: int
    offset: int
    size: int
    first: int
    filled: int
    start: float


class _Packing(NamedTuple):
    """Samples come in runs of `run`, with `gap` bytes of other components after each."""

    reference: int
    size: int
    type: int
    bits: int
    mask: int
    offset: int
    run: int
    gap: int


@dataclass
class _Component:
    """A part of the field `owner`. `names` are by bit for digital inputs, or else under 0."""

    owner: int = 0
    form: int = _EVEN
    is_abscissa: bool = False
    step: float = 1.0
    x_unit: str = ""
    start: float | None = None
    segmented: bool = False
    packing: _Packing | None = None
    scale: tuple[float, float] | None = None
    unit: str = ""
    names: dict[int, str] = field(default_factory=dict)


class _UnreadError(Exception):
    """A component is no history that can be read. The message completes "left out as ..."."""


def open_contents(path: Path, options: ReadOptions) -> Contents:
    index = _ImcIndex(path)
    channels, unread = [], defaultdict[str, list[str]](list)
    for at, component in enumerate(index.components, 1):
        if not component.is_abscissa:
            names = component.names or {0: ""}
            names = {bit: name or f"ch{at}" for bit, name in names.items()}
            try:
                channel = index.channel(component, next(iter(names.values())))
            except _UnreadError as cause:
                unread[str(cause)].extend(names.values())
            else:
                channels += [_bit_of(channel, bit, name) for bit, name in names.items()]
    return Contents(stored_timebases(path, channels), index.notes + left_out(unread))


def _bit_of(channel: StoredChannel, bit: int, name: str) -> StoredChannel:
    if not bit:
        return channel
    return replace(channel, name=name, read=lambda *rows: channel.read(*rows) >> (bit - 1) & 1)


class _ImcIndex:
    """All keys of a file but its samples."""

    def __init__(self, path: Path) -> None:
        self.components: list[_Component] = []
        self.notes: list[str] = []
        self._encoding = "cp1252"
        # What the keys so far say of the next component.
        self._next = _Component()
        self._abscissas: dict[int, _Component] = {}
        self._buffers: dict[int, list[_Buffer]] = defaultdict(list)
        self._blocks: dict[int, range] = {}
        with path.open("rb") as file:
            for key, version, body, span in _keys(path, file):
                try:
                    self._take(key, version, _Fields(body, self._encoding), body, span)
                except (ValueError, IndexError):
                    raise ValueError(f"its key {key} at byte {span.start:,} is damaged") from None
                check_width(len(self.components))

    def _take(self, key: str, version: int, fields: _Fields, body: bytes, span: range) -> None:
        match key:
            case "CK" if fields.wholes(2)[1] == 0:
                self.notes.append("the logger did not close this file, so its end may be missing")
            case "NL":
                with suppress(LookupError):
                    self._encoding = codecs.lookup(f"cp{fields.wholes(1)[0]}").name
            case "CG":
                form, number = fields.wholes(2)[1], self._next.owner + 1
                self._next = replace(self._next, owner=number, form=form, segmented=False)
            case "CD":
                step, _, unit = fields.real(), fields.word(), fields.text()
                fields.wholes(3)
                start = fields.real() if version > 1 else None
                start = start if version > 1 and fields.wholes(1) == [0] else None
                for component in self._open_components():
                    component.step, component.x_unit, component.start = step, unit, start
            case "CZ":
                _ = fields.real(), fields.word(), fields.real(), fields.word(), fields.text()
                segmented = fields.wholes(1)[0] > 0
                for component in self._open_components():
                    component.segmented = segmented
            case "CC":
                component = replace(self._next, is_abscissa=fields.wholes(1) == [2], names={})
                self.components.append(component)
                if component.is_abscissa:
                    self._abscissas[component.owner] = component
            case "CP":
                self.components[-1].packing = _Packing(*fields.wholes(8))
            case "CR":
                applies, factor, offset = fields.wholes(1)[0], fields.real(), fields.real()
                fields.word()
                self.components[-1].scale = (factor, offset) if applies else None
                self.components[-1].unit = fields.text()
            case "CN":
                own = [c for c in self.components[-2:] if c.owner == self._next.owner]
                bit = fields.wholes(3)[2]
                [c for c in own if not c.is_abscissa][-1].names[bit] = fields.text()
            case "Cb":
                count, extra = fields.wholes(2)
                for _ in range(count):
                    reference, block, offset, size, first, filled, _ = fields.wholes(7)
                    start = fields.real()
                    fields.word()
                    fields.skip(max(0, extra))
                    buffer = _Buffer(block, offset, size, first, filled, start)
                    self._buffers[reference].append(buffer)
            case "CS" if version == 1:
                self._blocks[fields.wholes(1)[0]] = span[body.index(b",") + 1 :]

    def _open_components(self) -> list[_Component]:
        """A key before a component's packing holds for it, and otherwise for those to come."""
        return [self._next, *[c for c in self.components[-1:] if c.packing is None]]

    def channel(self, component: _Component, name: str) -> StoredChannel:
        if component.form != _EVEN and component.form not in _OVER_X:
            raise _UnreadError("complex numbers")
        if component.segmented:
            raise _UnreadError("segmented data, such as a matrix")
        rows, start, read = self._samples(component, name)
        channel = StoredChannel(name, component.unit, rows, read)
        abscissa = self._abscissas.get(component.owner) if component.form in _OVER_X else None
        x_unit = abscissa.unit if abscissa else component.x_unit
        tick = clock.seconds_in(x_unit)
        if x_unit.casefold() == "hz":
            raise _UnreadError("spectra")
        if tick is None:
            self.notes.append(f"{name!r} is not spaced in a unit of time, and so has no rate")
            return channel
        if abscissa:
            count, _, times = self._samples(abscissa, name)
            if count != rows:
                raise ValueError(f"{name!r} has {rows:,} samples, but {count:,} times")
            return replace(channel, times=scaled(times, tick, 0.0, name))
        start = start if component.start is None else component.start
        return replace(
            channel, rate=clock.stated_rate(component.step * tick, self.notes), start=start * tick
        )

    def _samples(self, component: _Component, name: str) -> tuple[int, float, ReadSamples]:
        """Return how many samples a component has, where they start, and their reader."""
        packing = component.packing
        buffers = self._buffers[packing.reference] if packing else []
        if packing is None or not buffers:
            raise ValueError(f"{name!r} has no buffer; the file is cut short or damaged")
        if packing.type not in _TYPES:
            raise _UnreadError("text or reduced data; export them from FAMOS as floats")
        if len(buffers) > 1:
            raise _UnreadError("series of events; join them in FAMOS")
        buffer, size = buffers[0], int(_TYPES[packing.type][1])
        if (block := self._blocks.get(buffer.block)) is None:
            raise ValueError(f"the samples of {name!r} are compressed, or the file is cut short")
        sane = min(*buffer[:5], *packing[4:]) >= 0 and packing.run > 0 and packing.size == size
        if not sane or not max(buffer.first, buffer.filled) <= buffer.size <= (
            len(block) - buffer.offset
        ):
            raise ValueError(f"the buffer of {name!r} does not fit its block; the file is damaged")
        runs, rest = divmod(buffer.filled - packing.offset, packing.run * size + packing.gap)
        rows = runs * packing.run + min(packing.run, rest // size)
        if rows <= 0:
            raise _UnreadError("empty")
        read = _reader(block.start + buffer.offset, buffer, packing)
        return rows, buffer.start, scaled(read, *component.scale, name) if component.scale else read


def _keys(path: Path, file: IO[bytes]) -> Iterator[tuple[str, int, bytes, range]]:
    """Yield each key's name, version, fields and place. Of samples, only the start is read."""
    at = 0
    while (lead := file.read(256)).strip(b"\0\x1a \t\r\n"):
        if not (found := _KEY.match(lead)):
            raise ValueError(f"it has no key at byte {at:,}; the file is damaged")
        key, span = found[1].decode(), range(at + found.end(), at + found.end() + int(found[3]))
        check_size(path, span.stop)
        file.seek(span.start)
        body = file.read(min(len(span), 64 if key == "CS" else _LONGEST_KEY))
        file.seek(span.stop)
        # Some loggers put a unit in quotes, which they do not count in the key's length.
        rest = file.read(3)
        if rest and b";" not in rest[: 3 if b'"' in body and key != "CS" else 1]:
            raise ValueError(f"its key {key} at byte {at:,} has another length than it states")
        yield key, int(found[2]), body + rest.partition(b";")[0], span
        at = file.seek(span.stop + rest.find(b";") + 1)


def _reader(offset: int, buffer: _Buffer, packing: _Packing) -> ReadSamples:
    kind, size = _TYPES[packing.type][0], packing.size

    def read(file: IO[bytes], start: int, count: int) -> Reals:
        rows = np.arange(start, start + count)
        places = rows * size + rows // packing.run * packing.gap + packing.offset
        begin, length = (buffer.first + int(places[0])) % buffer.size, places[-1] - places[0] + size
        file.seek(offset + begin)
        data = file.read(min(length, buffer.size - begin))
        file.seek(offset)
        raw = np.frombuffer(data + file.read(length - len(data)), np.uint8)
        if packing.gap:
            raw = raw[(places - places[0])[:, None] + np.arange(size)]
        cells = np.zeros((count, 8 if size == 6 else size), np.uint8)
        cells[:, :size] = raw.reshape(count, size)
        if kind != "f" and packing.mask:
            cells &= ~np.frombuffer(packing.mask.to_bytes(8, "little")[: cells.shape[1]], np.uint8)
        return cells.view(f"<{kind}{cells.shape[1]}")[:, 0]

    return read
