"""Telling a front end how far a pass over a file has come."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Bar = AbstractContextManager[Callable[[float], None]]
MakeBar = Callable[[str, bool], Bar]

_make_bar: ContextVar[MakeBar | None] = ContextVar("make_bar", default=None)


@contextmanager
def watching(make_bar: MakeBar | None) -> Iterator[None]:
    """Within this block, each pass over a file reports its fraction to a bar of this maker."""
    token = _make_bar.set(make_bar)
    try:
        yield
    finally:
        _make_bar.reset(token)


def bar(label: str, at_once: bool = False) -> Bar:
    """Return a bar for a pass. Unless it is wanted `at_once`, a quick pass need not show it."""
    make_bar = _make_bar.get()
    return make_bar(label, at_once) if make_bar else nullcontext(lambda fraction: None)
