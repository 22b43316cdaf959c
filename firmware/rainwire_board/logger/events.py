"""What befalls a segment beside its signal, and the totals of it that outlast a dropped frame."""

from rainwire_core import wire
from rainwire_core.compat import const, zeros
from rainwire_core.payload import Payload, Reader
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rainwire_core.racetrack import Racetrack

ALL_CHANNELS = const(-1)

# A row of totals, in words. The last three fields are wide: a low word, then a high one.
_KIND = const(0)
_CHANNEL = const(1)
_TIMES = const(2)
_AMOUNT = const(3)
_FIRST = const(5)
_LAST = const(7)
_ROW = const(9)
_ROWS_PER_FRAME = const(12)
_MOST_TIMES = const(0x3FFFFFFF)

# A trip is its first sample and its date, both wide. The newest are kept: as many as fill a frame.
_TRIP = const(4)
_TRIPS = const(32)

_LONGEST_EVENT = const(24)


class Events:
    """Takes events, and allocates nothing. "Now" is the next sample that `gate` is to be fed.

    `pending` is the next EVENTS frame. Once it is full, events only add to the totals until it is
    sent, so no storm of them can crowd out the points.
    """

    def __init__(self, channels: int, gate: "Racetrack") -> None:
        self.pending = Payload()
        # By the board's own clock, in this segment.
        self.logged_ms = Wide()
        # The samples of the run's earlier segments, as their last checkpoints had them.
        self.earlier_samples = Wide()
        # False once the run has ended.
        self.open = True
        self._gate = gate
        self._rows = zeros("I", _ROW * (14 + 3 * channels))
        self._trips = zeros("I", _TRIP * _TRIPS)
        self._rows_end = self._trips_end = 0
        self._sample, self._amount = Wide(), Wide()

    def clear(self) -> None:
        self.open = True
        self.pending.clear()
        self.logged_ms.set(0)
        self.earlier_samples.set(0)
        self._rows_end = self._trips_end = 0

    def report(self, kind: int, channel: int, amount: int, offset: int = 0) -> None:
        """Tell of an event at sample `now + offset`. Both numbers lie within 2**29 of zero."""
        self._sample.set_sum(self._gate.samples, offset)
        if self._sample.high < 0:
            self._sample.set(0)
        self._amount.set(amount)
        self._tell(kind, channel + 1)

    def report_wide(self, kind: int, amount: Wide) -> None:
        """Tell of an event of all channels, now, whose amount may be large."""
        self._sample.copy(self._gate.samples)
        self._amount.copy(amount)
        self._tell(kind, 0)

    def tally(self, kind: int, amount: int) -> None:
        """Add to a total of all channels, with no event."""
        self._sample.copy(self._gate.samples)
        self._amount.set(amount)
        if self.open and (row := self._add(kind, 0)) >= 0:
            self._rows[row + _TIMES] = 1

    def put_part(self, part: int, payload: Payload) -> int:
        """Put one of the frames that sum the segment up; return its kind, or 0 after the last."""
        payload.clear()
        trips, rows = self._trips, self._rows
        if not part:
            for at in range(0, self._trips_end, _TRIP):
                payload.put(wire.TRIP)
                payload.put(0)
                payload.put_halves(trips[at], trips[at + 1])
                payload.put_halves(trips[at + 2], trips[at + 3])
            return wire.EVENTS
        start = (part - 1) * _ROWS_PER_FRAME * _ROW
        if start and start >= self._rows_end:
            return 0
        payload.put_wide(self._gate.samples)
        payload.put_wide(self.logged_ms)
        payload.put_wide(self.earlier_samples)
        for row in range(start, min(start + _ROWS_PER_FRAME * _ROW, self._rows_end), _ROW):
            for at in range(row, row + _AMOUNT):
                payload.put(rows[at])
            for at in range(row + _AMOUNT, row + _ROW, 2):
                payload.put_halves(rows[at], rows[at + 1])
        return wire.TOTALS

    def restore(self, kind: int, part: Reader) -> None:
        """Take back a frame that `put_part` made. This allocates."""
        if kind == wire.TOTALS:
            part.number()
            self.logged_ms.set(part.number())
            self.earlier_samples.set(part.number())
        while part.more():
            event, channel = part.number(), part.number()
            if kind == wire.EVENTS:
                self._sample.set(part.number())
                self._amount.set(part.number())
                self._keep_trip()
            elif (row := self._row(event, channel)) >= 0:
                self._rows[row + _TIMES] = part.number()
                for at in range(row + _AMOUNT, row + _ROW, 2):
                    self._rows[at + 1], self._rows[at] = divmod(part.number(), 1 << 28)
            else:
                return

    def _tell(self, kind: int, channel: int) -> None:
        if not self.open:
            return
        pending = self.pending
        # Bad frames can come by the thousand, so they leave half the room to rarer events.
        if pending.room() > (256 if kind == wire.BAD_FRAMES else _LONGEST_EVENT):
            pending.put(kind)
            pending.put(channel)
            pending.put_wide(self._sample)
            pending.put_wide(self._amount)
        if kind == wire.TRIP:
            self._keep_trip()
        self._add(kind, channel)

    def _add(self, kind: int, channel: int) -> int:
        """Add the event in hand to its totals, and return their row as `_row` does."""
        sample, amount, rows = self._sample, self._amount, self._rows
        if (row := self._row(kind, channel)) < 0:
            return row
        if not rows[row + _TIMES]:
            rows[row + _FIRST], rows[row + _FIRST + 1] = sample.low, sample.high
        rows[row + _LAST], rows[row + _LAST + 1] = sample.low, sample.high
        rows[row + _TIMES] = min(rows[row + _TIMES], _MOST_TIMES - 1) + 1
        if kind > wire.TIME:
            amount.add(rows[row + _AMOUNT])
            amount.high += rows[row + _AMOUNT + 1]
        rows[row + _AMOUNT], rows[row + _AMOUNT + 1] = amount.low, amount.high
        return row

    def _row(self, kind: int, channel: int) -> int:
        """Return where the totals of that kind and channel are, or -1 if there is no room."""
        rows, end = self._rows, self._rows_end
        for row in range(0, end, _ROW):
            if rows[row + _KIND] == kind and rows[row + _CHANNEL] == channel:
                return row
        if end == len(rows):
            return -1
        for at in range(end, end + _ROW):
            rows[at] = 0
        rows[end + _KIND], rows[end + _CHANNEL] = kind, channel
        self._rows_end += _ROW
        return end

    def _keep_trip(self) -> None:
        trips, at, sample = self._trips, self._trips_end, self._sample
        if at and trips[at - _TRIP] == sample.low and trips[at - _TRIP + 1] == sample.high:
            at -= _TRIP  # No sample of that trip was kept, so what follows is not of its date.
        elif at == len(trips):
            at -= _TRIP
            for word in range(at):
                trips[word] = trips[word + _TRIP]
        trips[at], trips[at + 1] = sample.low, sample.high
        trips[at + 2], trips[at + 3] = self._amount.low, self._amount.high
        self._trips_end = at + _TRIP
