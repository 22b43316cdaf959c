"""The sample rate that a header states, as in `Sample rate: 2 kHz` or `dt =20 ms`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rainwire.files import clock
from rainwire.files.names import is_unit
from rainwire.files.text.cells import Line, Numbers
from rainwire.files.text.header import Header

_OF_SAMPLES = r"(?:sampl(?:e|es|ing)|scan|acquisition|acq|data|log|logging|recording|store)[ _.]*"
_RATE = (
    rf"{_OF_SAMPLES}(?:rate|frequency|freq)|samples? per second|sampled at|sampling(?=: *\d+ ?k?hz)"
    r"|(?:abtast|me(?:ss|ß))(?:rate|frequenz)|f_?s|rate"
)
_STEP = (
    rf"(?:{_OF_SAMPLES}|time[ _]*|x[ _]*)(?:interval|period|step|increment)|interval|increment"
    r"|abtast(?:zeit|intervall)|delta[ _]?[tx]|delta(?= *: *[\d.,]+ *m?s)|dt|tinc"
)
# The label must begin a cell or a clause, or `Strain rate` and `Baud rate` would pass.
_LABEL = (
    rf"(?:^|[\t;,(|]|  | (?=sampl))[ #]*(?:(?P<rate>{_RATE})|{_STEP})"
    r"(?:[ _]?[\[(]?(?P<of>[^\W\d]+(?:/s|/sec)?)[\])]?)??"
)
_VALUE = r"(?P<number>(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)[ \t]*(?P<unit>[^\s\d;,|)]\S*?)?"
_END = r"(?=$|[\t;|)]|,(?!\d)| |\.$)"
_STATEMENT = re.compile(rf"{_LABEL}[ \t:=]+{_VALUE}{_END}", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"{_LABEL}[ :]*$", re.IGNORECASE)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "1/s": 1.0, "/s": 1.0}
for _spelling in ("s/s", "sa/s", "sps", "samples/s", "samples/sec", "scans/s"):
    _HERTZ |= {_spelling: 1.0, f"k{_spelling}": 1e3, f"m{_spelling}": 1e6}


class StatedRate(NamedTuple):
    hertz: float
    sure: bool


def take_stated_rates(header: Header, lines: Sequence[Line], width: int, decimal: str) -> None:
    """Give a header the rate that these lines state for its table of `width` columns."""
    stated = [
        (line, rates)
        for line, below in zip(lines, [*lines[1:], None], strict=False)
        if (rates := _by_column(line, width, decimal) or _for_all(line, below, decimal))
    ]
    stated = stated or [(line, rates) for line in lines if (rates := _unlabelled(line, width))][:1]
    if not stated:
        return
    line, rates = stated[0]
    known = [rate for rate in rates if rate]
    for other, others in stated[1:]:
        if abs(next(filter(None, others)).hertz / known[0].hertz - 1) > 0.01:
            header.rate_doubt = (
                f"lines {line.number} and {other.number} state different rates; give --sample-rate"
            )
            return
    header.rates = [rate and rate.hertz for rate in rates]
    header.rate_lines = [line for line, _ in stated]
    hertz = " and ".join(f"{value:g}" for value in dict.fromkeys(rate.hertz for rate in known))
    said = f"line {line.number} is taken to state a rate of {hertz} Hz"
    header.assumptions.append(said)
    if not all(rate.sure for rate in known):
        header.rate_doubt = (
            f"{said}, though it has no unit or no clear label; --sample-rate overrules that"
        )


def rate_in(text: str, decimal: str) -> StatedRate | None:
    """Return the first rate or step that a text states. Tabs part its cells."""
    for found in _STATEMENT.finditer(text[:2000]):
        # `1,000 Hz` between commas has come apart.
        if re.match(r"\t\d{3} ?hz|\t0\d", text[found.end() :], re.IGNORECASE):
            continue
        number = Numbers(decimal, frozenset()).read(found["number"])
        if number is None:
            number = Numbers("," if decimal == "." else ".", frozenset()).read(found["number"])
        unit = found["unit"] or ""
        # What follows in the next cell may be the next label.
        is_label = "\t" + unit in found[0] and not (is_unit(unit) or _per_second(unit, 1))
        unit = found["of"] or ("" if is_label else unit)
        if number and (hertz := _per_second(unit or ("hz" if found["rate"] else "s"), number)):
            # In a fatigue test, a plain `Rate` may be that of the cycles.
            return StatedRate(hertz, bool(unit) and (found["rate"] or "").casefold() != "rate")
    return None


def _per_second(unit: str, number: float) -> float | None:
    """The unit tells a rate from a step, whatever its label: loggers write `Scan rate: 10 ms`."""
    if tick := clock.seconds_in(unit):
        return clock.rate_from(number * tick, 9)
    hertz = number * (1e-3 if unit == "mHz" else _HERTZ.get(unit.casefold().strip("[]().,"), 0))
    return hertz if clock.SLOWEST <= hertz <= clock.FASTEST else None


def _by_column(line: Line, width: int, decimal: str) -> list[StatedRate | None]:
    """Read a line that has a statement over each column, or a label and then a value for each."""
    cells = line.cells[:width]
    if len(line.filled) < 2 or len(cells) < width or not _STATEMENT.search("\t".join(cells)[:2000]):
        return []
    label = f"{cells[0]}\t" if _BARE_LABEL.match(cells[0]) and width > 2 else ""
    rates = [rate_in(label + cell, decimal) for cell in cells]
    return rates if len(set(filter(None, rates))) > 1 and all(rates[1:]) else []


def _unlabelled(line: Line, width: int) -> list[StatedRate | None]:
    """Read a line that has the same `100 Hz` over each column."""
    same = len(line.filled) == width > 1 and len(set(line.filled)) == 1
    rate = rate_in(f"rate {line.cells[0]}", ".") if same and line.cells[0][-2:] == "Hz" else None
    return [rate] if rate else []


def _for_all(line: Line, below: Line | None, decimal: str) -> list[StatedRate | None]:
    """Read a statement in one line, or a label with its value below it."""
    texts = ["\t".join(line.filled), line.text, re.sub(r";|(?<=\D),|,(?=\D)", "\t", line.text)]
    if below and (len(below.filled) > 1 or len(line.filled) == 1):
        pairs = zip(line.cells[:50], below.cells, strict=False)
        texts += [f"{label}\t{value}" for label, value in pairs if _BARE_LABEL.match(label)]
    rate = next(filter(None, (rate_in(text, decimal) for text in texts)), None)
    return [rate] if rate else []
