"""The logger: sample, count, report and checkpoint, and never wait for the host."""

from rainwire_board.link import Link
from rainwire_board.logger.checkpoint import Checkpoints
from rainwire_board.logger.counts import Counts
from rainwire_board.logger.events import ALL_CHANNELS
from rainwire_board.logger.recovery import Backlog, recover
from rainwire_board.logger.reporter import Reporter
from rainwire_board.logger.watchers import make_watchers
from rainwire_board.sources import Source
from rainwire_board.system import elapsed
from rainwire_board.task import STAY, Task
from rainwire_core import wire
from rainwire_core.compat import const, zeros
from rainwire_core.payload import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HOST_GONE_MS = const(3000)
_JOB_ABANDONED_MS = const(10000)
_GREETING_PART = const(256)
# A flash write stalls the loop, so it waits until the source is drained, but not for ever.
_TURNS_BETWEEN_WRITES = const(64)


class Logger(Task):
    """Logs from the moment it is made. With a `folder`, it checkpoints there and resumes."""

    def __init__(
        self,
        settings: "dict[str, Any]",
        link: Link,
        source: Source,
        counts: Counts,
        folder: "str | None" = None,
    ) -> None:
        super().__init__(link)
        self.state = wire.LOGGING
        self.counts = counts
        self.source = source
        self.idle_ms = source.idle_ms
        self._lanes = [channel["lane"] for channel in settings["channels"]]
        self._block = settings["block"]
        self._samples = zeros("H", self._block * len(self._lanes))
        self._ends_with_run = settings.get("once", False)
        self._is_job = settings["source"]["kind"] == "link"
        self._checkpoints: Checkpoints | None = None
        self._backlog: Backlog | None = None
        if folder:
            self._checkpoints, self._backlog = recover(folder, counts)
            # As with runs, no two starts may share a session.
            link.restart(link.session + (self._checkpoints.generation << 12))
        self._checkpoint_ms = settings["checkpoint_ms"]
        self._checkpoint_at = -1
        self._checkpoint_took = self._turns_waited = 0
        # Whether the flash lacks something that must be there before the logger goes on.
        self._unsaved = False
        self._saved_for_leaving = False
        self._reporter = Reporter(link, counts, settings["snapshot_ms"])
        self._chunk = bytearray(_GREETING_PART)
        self._host = 0
        self._worked_at = -1
        self._watchers = make_watchers(settings, link, counts.events)
        counts.events.report(wire.TRIP, ALL_CHANNELS, 0)
        source.events = counts.events  # type: ignore[attr-defined, unused-ignore]
        source.start()

    def close(self) -> None:
        if self._checkpoints and self._backlog:
            self._checkpoints.close()
            self._backlog.file.close()

    def obey(self, kind: int, now: int) -> None:
        command = self.link.command
        if kind == wire.FETCH:
            self._greet(command.sequence)
        elif kind == wire.ATTACH:
            self._attach(command.sequence)
        elif kind > wire.LEAVE:
            for watcher in self._watchers:
                watcher.obey(kind, now)
        elif not self._host:
            return
        elif kind == wire.ACK or kind == wire.RESEND:
            self.link.acknowledge(command.sequence, now)
            if kind == wire.RESEND:
                self.link.rewind()
        elif kind == wire.STOP:
            self._stop()
        elif kind == wire.START and self.state == wire.DELIVERED:
            self._start()
        elif kind == wire.UPLOAD and command.sequence == self.wanted:
            self.source.upload(command.frame, wire.HEADER, command.end)

    def work(self, now: int) -> bool:
        if self._host and self.silence(now) > _HOST_GONE_MS:
            self._host = 0
            self.link.sending = False
        if self._worked_at >= 0 and not self.counts.ended:
            self.counts.events.logged_ms.add(elapsed(now, self._worked_at))
        self._worked_at = now
        writer_free = not (self._checkpoints and self._checkpoints.writing)
        busy = self._reporter.work(now, writer_free)
        frames = self._sample()
        busy |= self._checkpoint(now, frames < self._block)
        if self._host and not self._unsaved:
            self.link.sending = True
        if self.counts.ended:
            delivered = self._reporter.idle() and not self.link.outbox.used()
            self.enter(wire.DELIVERED if delivered else wire.STOPPED)
            self.finished |= delivered and self._ends_with_run
        self.finished |= self._is_job and self.silence(now) > _JOB_ABANDONED_MS
        return busy or frames == self._block

    def describe(self, status: Payload) -> None:
        failed = self._checkpoints and self._checkpoints.failed
        status.put(
            (wire.OFFERED if self.counts.offered else 0) | (wire.FLASH_FAILED if failed else 0)
        )
        status.put(self._host)
        self.counts.put_identity(status)
        status.put(len(self.counts.description))
        status.put(self._backlog.size if self._backlog else 0)
        status.put_wide(self.counts.channels[0].racetrack.samples)
        status.put(0)
        status.put(0)

    def _sample(self) -> int:
        source, counts = self.source, self.counts
        if self.leaving != STAY or (
            source.waits and (counts.ended or not self._reporter.has_room())
        ):
            return 0
        frames = source.read(self._samples)
        lost, source.lost = source.lost, 0
        if lost and not counts.ended:
            self._reporter.overrun(lost)
            counts.incidents.overruns.add(1)
            counts.incidents.lost_samples.add(lost)
            for channel in counts.channels:
                channel.racetrack.samples.add(lost)
            self._finish_groups()
        if frames:
            for watcher in self._watchers:
                watcher.see(self._samples, frames)
        if counts.ended:
            return frames
        if frames:
            lanes = len(self._lanes)
            for number in range(lanes):
                found = counts.channels[number].feed(
                    self._samples, frames, self._lanes[number], lanes
                )
                if found:
                    self._reporter.points(number, found)
            for number in range(len(counts.groups)):
                found = counts.groups[number].feed(self._samples, frames, lanes)
                self._reporter.points(lanes + number, found)
        if source.uploaded != self.wanted:
            self.wanted = source.uploaded
            self.status_due = True
        if source.ended:
            self._stop()
        return frames

    def _finish_groups(self) -> None:
        groups = self.counts.groups
        for number in range(len(groups)):
            self._reporter.points(len(self._lanes) + number, groups[number].finish())
        self.counts.restart_groups()

    def _checkpoint(self, now: int, drained: bool) -> bool:
        """Begin a checkpoint when one is due, and write its next frame; tell whether it did."""
        checkpoints = self._checkpoints
        if self._checkpoint_at < 0:
            self._checkpoint_at = now
        if not checkpoints:
            self._unsaved = False
            self.finished |= self.leaving != STAY
            return False
        if not checkpoints.writing:
            if self._saved_for_leaving:
                self.finished = True
                return False
            # Begin early enough to be done when the interval is over.
            margin = max(self._checkpoint_ms >> 3, 2 * self._checkpoint_took)
            due = elapsed(now, self._checkpoint_at) >= self._checkpoint_ms - margin
            self._saved_for_leaving = self.leaving != STAY
            if not (self._unsaved or self._saved_for_leaving or (due and not self.counts.ended)):
                return False
            self._checkpoint_at = now
            self._reporter.yield_writer()
            checkpoints.begin()
        self._turns_waited += 1
        if not drained and self._turns_waited < _TURNS_BETWEEN_WRITES:
            return False
        self._turns_waited = 0
        checkpoints.advance()
        if not checkpoints.writing:
            self._checkpoint_took = elapsed(now, self._checkpoint_at)
            self._unsaved = False
        return True

    def _save_now(self) -> None:
        """Write a checkpoint of the counts as they are now, in place of any under way."""
        self._unsaved = True
        if self._checkpoints and self._checkpoints.writing:
            self._checkpoints.begin()

    def _greet(self, offset: int) -> None:
        """Send a part of the greeting: the run's description, and then the backlog."""
        payload, description = self.payload, self.counts.description
        payload.clear()
        if offset < len(description):
            payload.put_bytes(description, offset, min(_GREETING_PART, len(description) - offset))
        elif self._backlog and offset < len(description) + self._backlog.size:
            self._backlog.file.seek(offset - len(description))
            payload.put_bytes(self._chunk, 0, self._backlog.file.readinto(self._chunk))
        self.link.post(wire.GREETING, offset, payload)

    def _attach(self, host: int) -> None:
        self.status_due = True
        if host == self._host:
            return
        self._host = host
        self.link.rewind()
        self._reporter.request_snapshots()
        if not self.counts.offered:
            # Nothing of this segment may be sent until the flash says that it was offered.
            self.counts.offered = self._unsaved = True

    def _stop(self) -> None:
        counts = self.counts
        if counts.ended:
            return
        for number in range(len(counts.channels)):
            self._reporter.points(number, counts.channels[number].finish())
        self._finish_groups()
        self._reporter.flush()
        counts.ended, counts.events.open = True, False
        self._reporter.request_snapshots()
        self._save_now()

    def _start(self) -> None:
        self.counts.next_run()
        self.link.restart(self.link.session + 1)
        self._reporter.restart()
        self.counts.events.report(wire.TRIP, ALL_CHANNELS, 0)
        for watcher in self._watchers:
            watcher.restart()
        self._host = 0
        self._save_now()
        self.enter(wire.LOGGING)
