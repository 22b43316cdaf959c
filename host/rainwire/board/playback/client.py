"""Running a playback over a port, from the upload to the board's count."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from rainwire.board.playback.check import Played, check_played
from rainwire.board.playback.follower import PLAYER_STATES, Follower, PlayerStatus
from rainwire.board.playback.job import PlayJob, count_tag
from rainwire.counting.rainflow import Rainflow
from rainwire.link.jobs import Refused, Silence, start_job, statuses
from rainwire.link.messages import Status
from rainwire.link.port import Port, PortMissing
from rainwire_core import wire

PlayWatch = Callable[[Follower], None]

_REPEAT_SECONDS = 0.2
_UPLOADS = 3
_ALONE = "a board that still runs ramps to rest by itself, unless it plays unattended"


def play(
    port: Port,
    job: PlayJob,
    patience: float,
    delay: float = 0.0,
    watch: PlayWatch = lambda follower: None,
) -> Played:
    """Upload a job, hold its rest level for `delay` seconds, and play it.

    A KeyboardInterrupt stops the board, and a second one stops waiting for it.
    """
    if next(statuses(port, patience)).state == wire.PLAYING:
        raise ValueError(
            f"the board on {port.name} is playing; follow or stop that with --attach first"
        )
    return _follow(port, _upload(port, job, patience), job.rainflow, patience, delay, watch)


def attach(
    port: Port, rainflow: Rainflow, patience: float, watch: PlayWatch = lambda follower: None
) -> Played:
    """Follow a playback of this count that is under way, or collect one that is over."""
    status = next(statuses(port, patience))
    if status.state not in (wire.PLAYING, wire.PLAYED):
        raise ValueError(f"the board on {port.name} has no playback to attach to")
    if PlayerStatus.read(status).tag != count_tag(rainflow):
        raise ValueError(
            f"the board on {port.name} was given another count; give the same SOURCE and "
            "counting options as then, or stop the board with `rainwire repl`"
        )
    return _follow(port, status, rainflow, patience, 0.0, watch)


def _upload(port: Port, job: PlayJob, patience: float) -> Status:
    # A board gives up an upload that stalls, and then answers as its logger.
    for _ in range(_UPLOADS):
        try:
            # The board is silent while it ramps from an earlier rest level to this one.
            status = start_job(port, job.settings, job.data, patience + job.ramp)
        except Silence:
            raise ValueError(
                f"the board on {port.name} fell silent as it took the job; check the link, "
                "or raise --timeout"
            ) from None
        except Refused as error:
            if "MemoryError" in str(error):
                raise _too_large(job, str(error)) from None
            raise
        if status.state in PLAYER_STATES:
            return status
    raise ValueError(f"the upload to {port.name} broke off {_UPLOADS} times; check the link")


def _too_large(job: PlayJob, complaint: str) -> ValueError:
    classes, cells = job.rainflow.classes, job.settings["cells"]
    needed = 4 * classes**2 + 10 * cells
    free = re.search(r"(\d+) bytes of heap", complaint)
    return ValueError(
        f"the count is too large for the board's heap: {classes} classes and {cells:,} occupied "
        f"cells need {needed:,} bytes in large pieces, beside the player's buffers"
        + (f", and {int(free[1]):,} are free in all" if free else "")
        + "; count with fewer --classes"
    )


def _follow(
    port: Port, first: Status, rainflow: Rainflow, patience: float, delay: float, watch: PlayWatch
) -> Played:
    follower = Follower(first, rainflow.classes)
    start_at = time.monotonic() + delay
    try:
        try:
            _converse(port, follower, patience, start_at, watch)
        except KeyboardInterrupt:
            follower.stopping = True
            _converse(port, follower, patience, start_at, watch)
    except PortMissing as error:
        if not follower.collected:
            raise PortMissing(f"{error} {follower.where()}; {_ALONE}") from error
    except KeyboardInterrupt:
        with suppress(PortMissing):
            port.write(follower.command())
        raise
    played = check_played(rainflow, follower.status, follower.cells)
    return replace(played, logger_failure=follower.logger_failure)


def _converse(
    port: Port, follower: Follower, patience: float, start_at: float, watch: PlayWatch
) -> None:
    heard_at = sent_at = time.monotonic()
    sent = b""
    while not follower.dismissed:
        now = time.monotonic()
        follower.starting = now >= start_at
        if (command := follower.command()) != sent or now - sent_at > _REPEAT_SECONDS:
            port.write(command)
            sent, sent_at = command, now
        watch(follower)
        if follower.receive(port.read()):
            heard_at = time.monotonic()
        elif now - heard_at > patience:
            if follower.collected:
                return
            raise ValueError(f"the board on {port.name} fell silent {follower.where()}; {_ALONE}")
