"""Sending a recording through a board, and comparing the board's count with the host's."""

from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rainwire.archive.reader import open_archive
from rainwire.archive.writer import Writer
from rainwire.board.recorder import Watch
from rainwire.board.replay import replay_over_link, replay_virtually
from rainwire.link.port import DEFAULT_BAUD, Port
from rainwire.sources.selection import Selection
from rainwire.workflows.sampling import Grouping, Noting, prepare
from rainwire.workflows.verify import Verified, verify_runs


@dataclass(frozen=True)
class Route:
    """The archive to fill, and the port of the board on the way; None is a virtual board."""

    archive: Path
    port: str | None = None
    baud: int = DEFAULT_BAUD


class Replayed(NamedTuple):
    """`runtime` is what a virtual board ran on."""

    verified: Verified
    runtime: str | None


def replay(
    file: Path,
    route: Route,
    grouping: Grouping,
    selection: Selection,
    noting: Noting,
    watching: AbstractContextManager[Watch],
) -> Replayed:
    recording, channels, groups = prepare(file, selection, grouping, noting)
    runtime = None
    with ExitStack() as stack:
        link = stack.enter_context(Port(route.port, route.baud)) if route.port else None
        writer = stack.enter_context(closing(Writer(route.archive)))
        watch = stack.enter_context(watching)
        if link:
            replay_over_link(recording, channels, writer, watch, groups, link)
        else:
            runtime = replay_virtually(recording, channels, writer, watch, groups)
    with open_archive(route.archive) as archive:
        return Replayed(verify_runs(archive, writer.runs[-1:], recording), runtime)
