"""Telling a front end how far a pass over a file has come."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Bar = AbstractContextManager[Callable[[float], None]]

_make_bar: ContextVar[Callable[[str], Bar] | None] = ContextVar("make_bar", default=None)


@contextmanager
def watching(make_bar: Callable[[str], Bar] | None) -> Iterator[None]:
    """Within this block, each pass over a file reports its fraction to `make_bar(label)`."""
    token = _make_bar.set(make_bar)
    try:
        yield
    finally:
        _make_bar.reset(token)


def bar(label: str) -> Bar:
    make_bar = _make_bar.get()
    return make_bar(label) if make_bar else nullcontext(lambda fraction: None)
