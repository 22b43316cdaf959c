"""Sending a recording through a board, virtual or real, into an archive."""

from collections.abc import Iterator

from rainwire.archive.writer import Writer
from rainwire.board.fittings import Fittings
from rainwire.board.recorder import Recorder, Until, Watch
from rainwire.board.scaling import code_blocks
from rainwire.board.virtual import virtual_board
from rainwire.files.recording import Recording
from rainwire.link.description import ChannelSettings, Group, LoggerSettings
from rainwire.link.jobs import start_job
from rainwire.link.port import Port
from rainwire.link.session import Session
from rainwire_core import wire

Channels = tuple[ChannelSettings, ...]
Groups = tuple[Group, ...]


def replay_virtually(
    recording: Recording,
    channels: Channels,
    writer: Writer,
    watch: Watch,
    groups: Groups = (),
    fittings: Fittings | None = None,
) -> str:
    """Replay through a virtual board; return what the firmware ran on."""
    starting = virtual_board(recording, channels, groups, fittings=fittings or Fittings())
    with starting as board, Port(board.port) as port:
        Recorder(writer, Until.RUN_ENDS, watch=watch).record_from(port, _refuse_failure)
        return str(board.runtime)


def replay_over_link(
    recording: Recording,
    channels: Channels,
    writer: Writer,
    watch: Watch,
    groups: Groups,
    port: Port,
) -> None:
    """Replay through the board on `port`, which puts its own logging aside meanwhile."""
    block = wire.MAX_PAYLOAD // (2 * len(channels))
    # Half of the outbox must hold all that one block can add: see the firmware's Reporter.
    added = 5 * block * len(channels) + sum((g.window + block) * 15 for g in groups)
    needed = 2 * (added + (len(channels) + len(groups) + 3) * wire.MAX_ENCODED)
    settings = LoggerSettings(
        rate=recording.rate_of(channels[0].name),
        channels=channels,
        groups=groups,
        source={"kind": "link"},
        block=block,
        outbox=1 << needed.bit_length(),
        snapshot_ms=5000,
        once=True,
    )
    uploads = (
        codes[start : start + block].astype("<u2").tobytes()
        for codes in code_blocks(recording, channels)
        for start in range(0, len(codes), block)
    )
    job = start_job(port, settings.for_board())
    Recorder(writer, Until.RUN_ENDS, watch=watch).record_from(port, _Feeder(uploads, job.session))


def _refuse_failure(session: Session) -> None:
    if session.status and session.status.failure:
        raise ValueError(f"the board has failed: {session.status.failure}")


class _Feeder:
    """Answers each status with the upload that the board wants, and with STOP after the last."""

    def __init__(self, uploads: Iterator[bytes], job: int) -> None:
        self._uploads, self._job = uploads, job
        self._offset, self._upload = 0, next(uploads, b"")

    def __call__(self, session: Session) -> None:
        _refuse_failure(session)
        status = session.status
        if not status or status.session != self._job:
            raise ValueError("the board restarted, or gave up, before the replay was over")
        if not session.attached:
            return
        if status.wanted == (self._offset + len(self._upload)) & wire.SEQUENCE_MASK:
            self._offset, self._upload = status.wanted, next(self._uploads, b"")
        if self._upload:
            session.send(wire.UPLOAD, self._offset, self._upload)
        else:
            session.send(wire.STOP)
