"""The logger: sample, count, report and checkpoint, and never wait for a host or a card."""

from rainwire_board.link import Link
from rainwire_board.logger.backlog import Backlog
from rainwire_board.logger.counts import Counts
from rainwire_board.logger.reporter import Reporter
from rainwire_board.logger.saver import Saver
from rainwire_board.logger.watchers import make_watchers
from rainwire_board.sources import Source
from rainwire_board.system import elapsed, forget
from rainwire_board.task import STAY, Task
from rainwire_core import wire
from rainwire_core.compat import const, zeros
from rainwire_core.payload import Payload
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from rainwire_board.card.writer import Card
    from rainwire_board.logger.checkpoint import Checkpoints
    from rainwire_board.logger.rtc import Clock

_HOST_GONE_MS = const(3000)
_JOB_ABANDONED_MS = const(10000)

# On a Pico: the points that a millisecond packs and sends, the waiting bytes that it sends, and
# the longest turn without either, and with a flash erase.
_POINTS_A_MS = const(40)
_BYTES_A_MS = const(400)
_TURN_MS = const(12)
_STALL_MS = const(55)
_ALL_POINTS = const(0xFFFFFFF)


class Logger(Task):
    """Logs from the moment it is made. With a `folder`, it checkpoints there and resumes.

    `feed` keeps the watchdog quiet while it does that.
    """

    def __init__(
        self,
        settings: "dict[str, Any]",
        link: Link,
        source: Source,
        counts: Counts,
        folder: "str | None" = None,
        feed: "Callable[[], object]" = int,
    ) -> None:
        super().__init__(link)
        self.payload = counts.payload
        self.state = wire.LOGGING
        self.counts = counts
        self.source = source
        self.idle_ms = source.idle_ms
        self._lanes = [channel["lane"] for channel in settings["channels"]]
        self._block = settings["block"]
        self._rate = int(settings["rate"] or 0) + 1
        self._quota = _ALL_POINTS
        self._samples = zeros("H", self._block * len(self._lanes))
        self._ends_with_run = settings.get("once", False)
        self._is_job = settings["source"]["kind"] == "link"
        self._watchers = make_watchers(settings, link, source, counts)
        if settings["source"]["kind"] != "own":
            del settings["channels"]  # They take kilobytes, and only a user's source may want them.
        checkpoints, backlog = _recover(folder, counts, feed) if folder else (None, Backlog([]))
        forget("rainwire_board.logger", "recovery")
        if checkpoints:
            # As with runs, no two starts may share a session.
            link.restart(link.session + (checkpoints.generation << 12))
        owed = bool(checkpoints and checkpoints.owed)
        self.saver = Saver(checkpoints, backlog, settings["checkpoint_ms"], owed)
        self.card: Card | None = None
        if "card" in settings:
            from rainwire_board.card import writer

            self.card = writer.Card(settings["card"], link, counts, backlog)
        self._reporter = Reporter(link, self.card, counts, settings["snapshot_ms"])
        self._host = 0
        self._worked_at = -1
        self._winding_up = False
        self._date = Wide()
        self._date.set(settings.get("date", 0))
        self._clock: Clock | None = None
        if "clock" in settings:
            from rainwire_board.logger import rtc

            self._clock = rtc.make_clock(settings["clock"], link, counts.events)
            self._watchers.append(self._clock)
            self._date = self._clock.date
        self._begin_trip()
        source.events = counts.events
        source.start()

    def close(self) -> None:
        self.saver.close()
        if self.card:
            self.card.close()

    def obey(self, kind: int, now: int) -> None:
        command = self.link.command
        if kind == wire.FETCH:
            self.payload.clear()
            self.saver.backlog.put_greeting(self.counts.description, command.sequence, self.payload)
            self.link.post(wire.GREETING, command.sequence, self.payload)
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
        reporter, saver, card = self._reporter, self.saver, self.card
        if self._host and self.silence(now) > _HOST_GONE_MS:
            self._host = 0
            self.link.sending = False
        if self._worked_at >= 0 and not reporter.closing:
            self.counts.events.logged_ms.add(elapsed(now, self._worked_at))
        self._worked_at = now
        if self.leaving != STAY and not self._winding_up:
            self._winding_up = True
            reporter.close()
            saver.save_now()
        busy = reporter.work(now, self._quota >= 0 and not saver.writing())
        self._quota = _ALL_POINTS
        frames = self._sample()
        # A read that stops at the end of a ring is short, however much is waiting.
        behind = frames == self._block or (frames > 0 and self.source.ring_filled >= self._block)
        # Only a checkpoint that was under way had time kept for it in this turn.
        ready = not behind and (saver.writing() or not self.source.ring_frames)
        busy |= saver.work(now, ready, reporter)
        if self._host and not saver.unsaved:
            self.link.sending = True
        if card:
            busy |= card.work(now)
            if card.greeted and not card.sending:
                samples = self.counts.channels[0].racetrack.samples
                # A source that gives nothing must not make a segment of every start.
                if samples.low or samples.high or reporter.closing:
                    self._offer()
                    card.sending = not saver.unsaved
        if self._clock:
            self._clock.work(now)
        if reporter.closing:
            self._wind_up()
        self.finished |= self._is_job and self.silence(now) > _JOB_ABANDONED_MS
        return busy or behind

    def describe(self, status: Payload) -> None:
        offered = wire.OFFERED if self.counts.offered else 0
        status.put(offered | (wire.FLASH_FAILED if self.saver.failed() else 0))
        status.put(self._host)
        self.counts.put_identity(status)
        status.put(len(self.counts.description))
        status.put(self.saver.backlog.size)
        status.put_wide(self.counts.channels[0].racetrack.samples)
        status.put(self.card.state if self.card else 0)
        status.put(self._clock.state if self._clock else 0)

    def _wind_up(self) -> None:
        """After the last sample, finish once all that can take the end has it."""
        card, to_card = self.card, self._reporter.to_card
        on_card = not (card and to_card and card.working()) or bool(to_card and to_card.delivered())
        if self.counts.ended:
            delivered = on_card and self._reporter.to_link.delivered()
            self.enter(wire.DELIVERED if delivered else wire.STOPPED)
            unattended = card is not None and on_card and not (self._host or self.saver.unsaved)
            self.finished |= self._ends_with_run and (delivered or unattended)
        if self._winding_up and not self.saver.unsaved:
            self.finished |= on_card or not (card and card.state)

    def _has_room(self) -> bool:
        """Tell whether a block's points would all be kept. With a card, no host is waited for."""
        to_card = self._reporter.to_card
        if to_card and self.card and self.card.working():
            if not to_card.has_room():
                return False
            if not self._host:
                return True
        return self._reporter.to_link.has_room()

    def _sample(self) -> int:
        source, counts = self.source, self.counts
        if self.leaving != STAY or (source.waits and (counts.ended or not self._has_room())):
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
            if source.ring_frames:
                self._quota = self._spare_ms(frames) * _POINTS_A_MS
            for number in range(lanes):
                found = counts.channels[number].feed(
                    self._samples, frames, self._lanes[number], lanes
                )
                if found:
                    self._send(number, found, found)
            for number in range(len(counts.groups)):
                group = counts.groups[number]
                if found := group.feed(self._samples, frames, lanes):
                    self._send(lanes + number, found, found * group.width)
        if source.uploaded != self.wanted:
            self.wanted = source.uploaded
            self.status_due = True
        if source.ended:
            self._stop()
        return frames

    def _spare_ms(self, frames: int) -> int:
        """Return how long this turn may spend on points before the source's ring is in danger.

        Sending a point takes twenty times as long as counting it, so points give way to samples.
        Below 0, the next turn's snapshot waits too.
        """
        source, rate = self.source, self._rate
        ring_ms = source.ring_frames * 1000 // rate
        kept = _TURN_MS + self.link.outbox.used() // _BYTES_A_MS
        if self.saver.may_stall(source.ring_filled < self._block):
            kept = max(kept, _STALL_MS)
        free_ms = ring_ms - (source.ring_filled - frames) * 1000 // rate
        return min(free_ms - min(kept, ring_ms * 7 >> 3), ring_ms >> 1)

    def _send(self, track: int, found: int, values: int) -> None:
        if values <= self._quota:
            self._quota -= values
            self._reporter.points(track, found)
        else:
            self._reporter.drop(track, found)

    def _finish_groups(self) -> None:
        groups = self.counts.groups
        for number in range(len(groups)):
            self._reporter.points(len(self._lanes) + number, groups[number].finish())
        self.counts.restart_groups()

    def _begin_trip(self) -> None:
        if self._clock:
            self._clock.read()
        self.counts.events.report_wide(wire.TRIP, self._date)

    def _attach(self, host: int) -> None:
        self.status_due = True
        if host != self._host:
            self._host = host
            self.link.rewind()
            self._reporter.to_link.request()
            self._offer()

    def _offer(self) -> None:
        """Nothing of a segment may leave the board until the flash says that it was offered."""
        if not self.counts.offered:
            self.counts.offered = True
            self.saver.save_now()

    def _stop(self) -> None:
        counts = self.counts
        if counts.ended:
            return
        for number in range(len(counts.channels)):
            self._reporter.points(number, counts.channels[number].finish())
        self._finish_groups()
        self._reporter.close()
        counts.ended, counts.events.open = True, False
        self.saver.save_now()

    def _start(self) -> None:
        self.counts.next_run()
        self.link.restart(self.link.session + 1)
        if self.card:
            self.card.restart()
        self._reporter.restart()
        self._begin_trip()
        for watcher in self._watchers:
            watcher.restart()
        self._host = 0
        if self.saver.checkpoints:
            self.saver.checkpoints.expect_shorter()
        self.saver.save_now()
        self.enter(wire.LOGGING)


def _recover(
    folder: str, counts: Counts, feed: "Callable[[], object]"
) -> "tuple[Checkpoints, Backlog]":
    from rainwire_board.logger.recovery import recover  # Only a start needs its code.

    return recover(folder, counts, feed)
