"""The one way to the terminal, on which no name can give it orders or pass its code page.

While a command runs, `sys.stdout` and `sys.stderr` write out every control character, whoever
prints it. So a command's own colours take another way: `secho`, or a rich `console`. Both make
their text inert before they style it.
"""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO, cast

import click

from rainwire.basics.spelling import in_code_page, inert

if TYPE_CHECKING:
    from rich.console import Console


class _Guard(io.TextIOBase):
    """It has no `buffer`, by which click would go round it."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return _encoding(self.stream)

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # click tells a text stream by this.
            raise TypeError("the terminal takes text")
        self.stream.write(_shown(text, self.stream))
        return len(text)

    def flush(self) -> None:
        self.stream.flush()

    def close(self) -> None:
        """Leave the stream to its owner."""

    def isatty(self) -> bool:
        return self.stream.isatty()

    def fileno(self) -> int:
        return self.stream.fileno()


@contextmanager
def guarded() -> Iterator[None]:
    """Guard standard output and standard error within this block."""
    streams = sys.stdout, sys.stderr
    guards = [stream and cast(TextIO, _Guard(stream)) for stream in streams]
    sys.stdout, sys.stderr = guards
    try:
        yield
    finally:
        # After a broken pipe click has put in streams that keep quiet, and they must stay.
        sys.stdout = streams[0] if sys.stdout is guards[0] else sys.stdout
        sys.stderr = streams[1] if sys.stderr is guards[1] else sys.stderr


def secho(text: str, *, nl: bool = True, err: bool = False, **style: Any) -> None:
    """As `click.secho`."""
    stream = _unguarded(err)
    click.secho(_shown(text, stream), stream, nl, **style)


def console(*, stderr: bool = False) -> "Console":
    """Return a rich console."""
    from rich.console import Console
    from rich.segment import Segment

    class Inert(Console):
        def render(self, *arguments: Any, **options: Any) -> Iterable[Segment]:
            for text, style, control in super().render(*arguments, **options):
                yield Segment(text if control else _shown(text, self.file), style, control)

    return Inert(file=_unguarded(stderr))


def _unguarded(stderr: bool) -> TextIO:
    stream = sys.stderr if stderr else sys.stdout
    return stream.stream if isinstance(stream, _Guard) else stream


def _shown(text: str, stream: object) -> str:
    return in_code_page(inert(text), _encoding(stream))


def _encoding(stream: object) -> str:
    return getattr(stream, "encoding", None) or "utf-8"
