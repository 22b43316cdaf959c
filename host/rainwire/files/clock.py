"""Finding the column that holds time, and the sample rate from it."""

import re
from collections.abc import Sequence

import numpy as np

from rainwire.basics.arrays import Floats, Reals

_SECONDS = {
    spelling: seconds
    for spellings, seconds in {
        "ns": 1e-9,
        "us µs μs usec micros microseconds": 1e-6,
        "ms msec millis milliseconds": 1e-3,
        "s sec secs second seconds sek seg": 1.0,
        "min minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }.items()
    for spelling in spellings.split()
}
_TIME_WORDS = "time|timestamps?|zeit|tiempo|temps|tempo|tid|tijd|czas|aika|время|时间|時間"
_SURELY_TIME = re.compile(rf"(?:{_TIME_WORDS})(?:[ _/]({'|'.join(_SECONDS)}))?")
_MAYBE_TIME = re.compile(rf"{_TIME_WORDS}|elapsed|^x_value$|^t(?:[ _/]\w+)?$|^millis$|^sec")

# A step of more than this many usual ones is a pause in the recording.
_PAUSE = 10
_STEPS_TO_JUDGE = 4096


def is_time_name(name: str) -> bool:
    return name.casefold() == "t" or bool(_SURELY_TIME.fullmatch(name.casefold()))


def seconds_per(name: str, unit: str) -> float:
    """Return the length of a time column's unit, which may also end its name, as in `time_ms`."""
    suffix = re.split(r"[ _/]", name.casefold())[-1]
    return _SECONDS.get(unit.casefold() or suffix, 1.0)


def named_time(names: Sequence[str], units: Sequence[str], heads: Sequence[Reals]) -> int | None:
    """Return the column that its heading marks as time. A doubtful one, like `T`, must rise."""
    doubtful = []
    for at, (name, unit) in enumerate(zip(names, units, strict=True)):
        if _SURELY_TIME.fullmatch(name.casefold()) or counts_days(name, unit, heads[at]):
            return at
        marked = unit.casefold() in _SECONDS if unit else _MAYBE_TIME.search(name.casefold())
        if marked and _rises(heads[at]):
            doubtful.append(at)
    return doubtful[0] if doubtful else None


def counts_days(name: str, unit: str, head: Reals) -> bool:
    """Tell whether a column holds dates as a spreadsheet numbers them, from 1970 to 2100."""
    dated = not unit and re.fullmatch(
        r"dat(?:e|um)(?:[ _/]?time)?|(?:time ?)?stamp", name.casefold()
    )
    return bool(dated and ((head > 25569) & (head < 73051)).all() and _rises(head))


def ticks(head: Reals) -> bool:
    """Tell whether a column without a name rises as steadily as a clock."""
    steps = np.diff(head.astype(np.float64))
    if head.dtype.kind != "f" or len(steps) < 3 or not (steps > 0).all():
        return False
    jitter = np.abs(steps / np.median(steps) - 1)
    return bool(jitter.max() < 1e-3 or (len(steps) >= 30 and np.quantile(jitter, 0.9) < 0.3))


def numbers_rows(name: str, head: Reals) -> bool:
    """Tell whether a column only gives each row's sample number."""
    return name.casefold() in ("sample", "index") and bool((head % 1 == 0).all()) and _rises(head)


def _rises(head: Reals) -> bool:
    steps = np.diff(head[np.isfinite(head)].astype(np.float64))
    return not len(steps) or bool((steps > 0).mean() > 0.3 and (steps < 0).mean() < 0.15)


class RateMeter:
    """The mean rate of a time column that comes in blocks, pauses and steps back left out."""

    def __init__(self) -> None:
        self._last = np.empty(0)
        self._unjudged = np.empty(0)
        self._longest: float | None = None
        self._steps = self._pauses = self._returns = 0
        self._seconds = self._paused = 0.0

    def feed(self, time: Floats) -> None:
        time = np.concatenate([self._last, time])
        self._last = time[-1:].copy()
        with np.errstate(invalid="ignore"):
            steps = np.diff(time)
        self._unjudged = np.concatenate([self._unjudged, steps[np.isfinite(steps)]])
        if self._longest is not None or len(self._unjudged) >= _STEPS_TO_JUDGE:
            self._judge()

    def finish(self) -> tuple[float | None, list[str]]:
        """Return the rate, and what should be said about it."""
        self._judge()
        notes = []
        if self._pauses:
            notes.append(
                f"time pauses in {self._pauses:,} places, for {self._paused:.6g} s in all; "
                "the rate and duration are those of the stretches between"
            )
        if self._returns:
            notes.append(f"time steps back in {self._returns:,} places; rows keep the file's order")
        return float(f"{self._steps / self._seconds:.9g}") if self._seconds else None, notes

    def _judge(self) -> None:
        steps, self._unjudged = self._unjudged, np.empty(0)
        if self._longest is None:
            forward = steps[steps > 0][:_STEPS_TO_JUDGE]
            if len(forward):
                self._longest = _PAUSE * float(np.median(forward))
        paused, back = steps > (self._longest or 0), steps < 0
        usual = ~(paused | back)
        self._steps += int(usual.sum())
        self._seconds += float(steps[usual].sum())
        self._pauses += int(paused.sum())
        self._paused += float(steps[paused].sum())
        self._returns += int(back.sum())
