"""A text file as chunks of whole lines, whatever its encoding and line ends."""

import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rainwire.files.timebase import HEAD_ROWS

LINES_ABOVE = 200

_LEGACY = "cp1252"
_HEAD_BYTES, _MOST_HEAD_BYTES = 1 << 18, 1 << 24
_CHUNK_BYTES = 1 << 22
_LONGEST_LINE = 1 << 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


class TextFile:
    """A text file, gzipped or not. A byte-order mark overrules the `encoding` given."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        with path.open("rb") as raw:
            self._gzipped = raw.read(2) == b"\x1f\x8b"
        with gzip.open(path) if self._gzipped else path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        self.encoding = codecs.lookup(marked or encoding or _guess(head)).name
        self.guessed_legacy = self.encoding == _LEGACY and encoding is None
        text = head.decode(self.encoding, "replace").rstrip("\0")[:4096]
        if not text or len(_CONTROL.findall(text)) > len(text) / 50:
            raise ValueError(
                f"{path} is a binary file of no known format; rainwire reads text, xlsx, NumPy, "
                "MAT, Parquet, RPC III, TDMS, MDF, catman, Dewesoft, imc, nCode DAC and UFF"
            )

    def head(self, top: int, given: int) -> tuple[int, list[str]]:
        """Return enough lines to judge a table by, after the number of the first.

        They begin `LINES_ABOVE` line `top`, and go on past line `given`; less far if they are long.
        """
        first, seen, size = max(1, top - LINES_ABOVE), 0, 0
        texts: list[str] = []
        for _, chunk in self.chunks(_HEAD_BYTES):
            count = count_lines(chunk)
            if seen + count >= first:
                texts.extend(lines_of(chunk)[max(0, first - 1 - seen) :])
            seen += count
            size += len(chunk) if seen > given else 0
            if seen >= given + 200 or (size > _MOST_HEAD_BYTES and seen >= given + 4):
                break
        return first, texts[: max(0, given - first) + HEAD_ROWS]

    def chunks(self, size: int | None = None) -> Iterator[tuple[float, bytes]]:
        """Yield the fraction read, and UTF-8 lines that each end in one line feed."""
        rest, started = b"", False
        for fraction, data in self._utf8(size or _CHUNK_BYTES):
            data = rest + data
            if not started:
                data, started = data.removeprefix(codecs.BOM_UTF8), True
            # A carriage return at the very end may be half of a line end.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            rest = data[end:]
            if len(rest) > _LONGEST_LINE:
                raise ValueError(f"{self.path} has a line of over 16 MB; put one sample on a line")
            if end:
                yield fraction, _line_feeds(data[:end])
        if rest:
            yield 1.0, _line_feeds(rest + b"\n")

    def _utf8(self, size: int) -> Iterator[tuple[float, bytes]]:
        total = self.path.stat().st_size
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        with self.path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if self._gzipped else raw
            while data := file.read(size):
                if self.encoding != "utf-8":
                    data = decoder.decode(data).encode()
                yield raw.tell() / total, data
        yield 1.0, decoder.decode(b"", final=True).encode()


def lines_of(chunk: bytes) -> list[str]:
    return chunk.decode("utf-8", "replace").split("\n")[:-1]


def count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def _guess(head: bytes) -> str:
    start = head.rstrip(b"\0")[:1024]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    # Text in a code page is seldom valid UTF-8 by chance, so a stray byte does not outweigh that.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd") - head.count("\ufffd".encode())
    letters = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return _LEGACY if invalid and letters <= invalid else "utf-8"


def _line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
