"""The labels under which files state a rate or a step, as in `Sample rate (kHz)` or `dt_ms`.

A header's text and a variable's name are read alike: as their words, whatever parts them.
"""

import re
from typing import NamedTuple

from rainwire.files import clock

_SAMPLES = (
    "(?:sampl(?:e|es|ing)|samp|scan|acq|acquisition|data|log|logging|recording|store|storage"
    "|measurement|measuring|abtast|mess) ?"
)
_RATE = (
    f"{_SAMPLES}(?:rate|frequency|frequenz|freq)|sampling speed|(?:sampled|recorded|logged) at"
    "|fréquence d échantillonnage|frecuencia de muestreo|frequenza di campionamento"
    "|采样频?率|サンプリング周波数|f ?s|sr|s ?rate"
)
_STEP = (
    f"(?:{_SAMPLES}|(?:time|t|x|wf) ?)(?:intervall?|step(?: ?size)?|increment)"
    "|(?:sampl(?:e|ing)|scan|abtast) ?(?:periode?|spacing)|zeitschritt|abtastzeit"
    "|(?:delta|δ) ?[tx]|dt|[tx] ?inc|h ?resolution"
)
# These also stand for other things: a plain `Rate` may be that of a test's cycles.
_UNCLEAR_RATE = "(?:frame|output|update)? ?rate"
_UNCLEAR_STEP = f"{_SAMPLES}period|sampl(?:e|ing) ?time|time ?(?:period|resolution)|ts"
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "millihz": 1e-3}
_HERTZ |= {"sps": 1.0, "ksps": 1e3, "msps": 1e6}
_PER_TIME = re.compile(r"(?:([km])?(?:s|sa|samples?|scans?|points?) )?per (\w+)")
_UNIT = "|".join([*_HERTZ, clock.TIME_UNITS, r"(?:\w+ )?per \w+"])
_LABEL = re.compile(
    f"(?P<before>.*? )??(?:(?P<rate>{_RATE})|(?P<step>{_STEP}|interval|increment)"
    f"|(?P<unclear_rate>{_UNCLEAR_RATE})|(?P<unclear_step>{_UNCLEAR_STEP})"
    "|(?P<by_unit>sampling|delta|step(?: ?size)?))(?: per channel| is| of)?"
    # A unit of one letter must stand alone, or `Time steps` would be a step in seconds.
    rf"(?:(?: in | |(?=\w\w))(?P<unit>{_UNIT}))?"
)
_CHANNEL = re.compile(r"(?i) ch\d+")
_WORD = re.compile(r"[^\W\d_]+")


class TimingLabel(NamedTuple):
    """A number under this label is a step in `scale` seconds, or else a rate in `scale` Hz.

    It is `clear` unless the label may mean something else. Without a unit, `scale` is 1.
    """

    is_step: bool
    scale: float
    clear: bool
    has_unit: bool

    def hertz(self, number: float, notes: list[str]) -> float | None:
        """Return the rate, or add a note if nothing samples at it."""
        if not self.is_step:
            return clock.usable_rate(number * self.scale, notes)
        # Under an unclear label, a second or more is as likely the length of the recording.
        if self.clear or 0 < number * self.scale < 1:
            return clock.stated_rate(number * self.scale, notes)
        return None


def timing_of(label: str, unit: str = "") -> TimingLabel | None:
    """Return what a label says of the number after it, if that is a rate or a step.

    The unit stands in the label or after the number. It tells a rate from a step whatever the
    label, since loggers write `Scan rate: 10 ms`.
    """
    words, unit = _words(_CHANNEL.sub("", label[-100:])), _words(unit)
    for counted in (unit, words):
        if re.match("k?(?:samples|scans) per ", counted) and (scale := _hertz_in(counted)):
            return TimingLabel(False, scale, counted is words or "rate" in words, True)
    if not (found := _LABEL.fullmatch(words)):
        return None
    unit = found["unit"] or unit
    tick, hertz = clock.seconds_in(unit), _hertz_in(unit)
    clear = bool(found["rate"] or found["step"] or (found["by_unit"] and "step" not in words))
    if (unit or found["by_unit"]) and not (tick or hertz):
        return None
    if before := found["before"]:
        # `Strain rate` and `Test interval` are not the samples', and `Max sample rate` need not be.
        name = found["rate"] or found["step"] or ""
        if not (re.match(_SAMPLES, name) or (unit and name in ("fs", "dt"))):
            return None
        clear = name.startswith("sampl") and not re.search("max|min|orig|video", before)
    is_step = bool(tick) if unit else bool(found["step"] or found["unclear_step"])
    return TimingLabel(is_step, tick or hertz or 1.0, clear, bool(unit))


def _words(text: str) -> str:
    return " ".join(_WORD.findall(text.replace("mHz", "millihz").replace("/", " per ").casefold()))


def _hertz_in(unit: str) -> float | None:
    if (found := _PER_TIME.fullmatch(unit)) and (tick := clock.seconds_in(found[2])):
        return {None: 1.0, "k": 1e3, "m": 1e6}[found[1]] / tick
    return _HERTZ.get(unit)
