"""A recording's status: a live line in a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

import click

from rainwire.archive.news import News
from rainwire.board.recorder import Recorder
from rainwire.cli import terminal
from rainwire.link.events import troubles
from rainwire_core import wire

_LOG_SECONDS = 10.0
_LIVE_SECONDS = 0.2
_RATE_SECONDS = 1.0
_SILENT_SECONDS = 3.0
_TROUBLE = "TROUBLE: "
_ALARMS = ("mismatch", "failed", "CANNOT", "missing", _TROUBLE)


class _StatusReader:
    def __init__(self) -> None:
        self.news = News()
        self._rate = 0.0
        self._measured: tuple[float, int] | None = None

    def read(self, recorder: Recorder) -> tuple[str, str]:
        """Return what seldom changes, and the running figures."""
        session, segment = recorder.session, recorder.writer.segment
        if not recorder.connected:
            return "waiting for the port to return", ""
        if session.status and time.monotonic() - recorder.heard_at > _SILENT_SECONDS:
            return "the board has fallen silent", ""
        if session.status and session.status.failure:
            return f"the board has failed: {session.status.failure}", ""
        if not (segment and session.logger and session.attached):
            return "waiting for the board's logger", ""
        samples = max(session.logger.samples, *(snapshot.samples for snapshot in segment.latest))
        self._measure(samples)
        points = sum(segment.points)
        reduction = f"{samples * len(segment.points) / points:,.1f}:1" if points else "none yet"
        state = f"run {segment.run}: {segment.state or 'not verified yet'}"
        if self.news.lacking:
            state += ", but earlier parts are missing from this archive"
        if segment.ended:
            state += ", ended"
        if session.logger.flags & wire.FLASH_FAILED:
            state += ", THE BOARD CANNOT WRITE ITS CHECKPOINTS"
        if session.logger.card == wire.CARD_READY:
            state += ", card ready"
        for trouble in troubles(session.logger.card, session.logger.clock):
            state += f", {_TROUBLE}{trouble}"
        cycles = sum(snapshot.cycles for snapshot in segment.latest)
        return state, (
            f"{samples:,} samples | rate {self._rate:,.0f}/s | reduction {reduction} | "
            f"{cycles:,} cycles | {session.decoder.errors:,} link errors"
        )

    def _measure(self, samples: int) -> None:
        now = time.monotonic()
        then, before = self._measured = self._measured or (now, samples)
        if samples != before and now > then and (now - then >= _RATE_SECONDS or not self._rate):
            self._rate = max(samples - before, 0) / (now - then)
            self._measured = now, samples
        elif now - then > 3 * _RATE_SECONDS:
            self._rate, self._measured = 0, (now, samples)


@contextmanager
def show_status(log: bool = True) -> Iterator[Callable[[Recorder], None]]:
    """Give a recorder's `watch`. Away from a terminal it prints lines, or without `log` nothing."""
    status, shown_at, shown = _StatusReader(), 0.0, ""

    def write_line(recorder: Recorder) -> None:
        nonlocal shown_at, shown
        for event in status.news.read(recorder.writer) if log else ():
            click.echo(f"{datetime.now():%Y-%m-%d %H:%M:%S} {event}", err=True)
        state, figures = status.read(recorder)
        if log and (state != shown or time.monotonic() - shown_at > _LOG_SECONDS):
            shown_at, shown = time.monotonic(), state
            line = " | ".join(filter(None, (state, figures)))
            click.echo(f"{datetime.now():%Y-%m-%d %H:%M:%S} {line}", err=True)

    if not sys.stderr.isatty():
        yield write_line
        return

    from rich.live import Live
    from rich.text import Text

    with Live(console=terminal.console(stderr=True), auto_refresh=False, transient=not log) as live:

        def redraw(recorder: Recorder) -> None:
            nonlocal shown_at, shown
            for event in status.news.read(recorder.writer) if log else ():
                live.console.print(Text(event, "yellow"))
            state, figures = status.read(recorder)
            if state != shown or time.monotonic() - shown_at > _LIVE_SECONDS:
                shown_at, shown = time.monotonic(), state
                colour = "green" if ": verified" in state else "yellow"
                colour = "red" if any(word in state for word in _ALARMS) else colour
                live.update(Text.assemble((state, f"bold {colour}"), "\n", figures), refresh=True)

        yield redraw
