"""The sample rate that a header states, as in `Sample rate: 2 kHz` or `dt =20 ms`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rainwire.files.names import is_unit
from rainwire.files.text.cells import Line, Numbers
from rainwire.files.text.header import Header
from rainwire.files.timing_labels import timing_of

# A number is `broken` if it is part of a date, or has come apart at a comma, as `1,000 Hz` does.
_VALUE = re.compile(
    r"""(?<![\w-])(?<!\w\.)(?!1/s)(?:(?P<clock>\d+:\d\d):)?(?P<inverse>1/)?
    (?P<number>\d{1,3}(?:[ ']\d{3})+(?=\s?hz) | (?:\d+(?:[.,]\d+)* | (?<!\.)\.\d+)(?:e[-+]?\d+)?)
    (?P<broken>(?:[-:/]\d+)+ | \t\d{3}(?=\s?(?:hz|s)) | \t0\d+)?
    (?=(?P<gap>[ \t]*)[\[(]?(?P<unit>(?:1?/)?[^\W\d]++(?:(?:/|[ ]per[ ])\w+)?(?![:=]) | %))?""",
    re.IGNORECASE | re.VERBOSE,
)
CATMAN_STEP = re.compile(r"[\d.,]+ *[mµ]?s *\(([\d.,]+ *k?Hz)\)")
_CLAUSE_BREAK = re.compile(r"[\t;,|]|  |\((?![^()]*\))")


class StatedRate(NamedTuple):
    hertz: float
    clear: bool
    has_unit: bool


def take_stated_rates(header: Header, lines: Sequence[Line], width: int, decimal: str) -> None:
    """Give a header the rate that these lines state for its table of `width` columns."""
    labelled = [
        (line, rates)
        for line, below in zip(lines, [*lines[1:], None], strict=False)
        if (rates := _by_column(line, width, decimal) or _for_all(line, below, decimal))
        # Among the names, a number after `Time 1 - default sample rate` is a gauge's.
        and (line is not header.names or rates[0].has_unit)
    ]
    clear = [(line, rates) for line, rates in labelled if rates[-1].clear]
    stated = clear or labelled or [(ln, r) for ln in lines if (r := _unlabelled(ln, width))][:1]
    if not stated:
        return
    line, rates = stated[0]
    for other, others in stated[1:]:
        if abs(others[0].hertz / rates[0].hertz - 1) > 0.01:
            header.rate_doubt = (
                f"lines {line.number} and {other.number} state different rates; give --sample-rate"
            )
            return
    hertz = [rate.hertz for rate in rates]
    if labelled and not clear and len(hertz) == 1:
        header.default_rate = hertz[0]  # It may be the rate of the cycles, so any clock goes first.
    else:
        header.rates = [*hertz]
    header.rate_lines = [line for line, _ in stated]
    figures = " and ".join(f"{value:g}" for value in dict.fromkeys(hertz))
    said = f"line {line.number} is taken to state a rate of {figures} Hz"
    header.assumptions.append(said)
    if not all(rate.clear and rate.has_unit for rate in rates):
        header.rate_doubt = (
            f"{said}, though it has no unit or no clear label; --sample-rate overrules that"
        )


def rate_in(text: str, decimal: str) -> StatedRate | None:
    """Return the first rate or step that a text states. Tabs part its cells."""
    start = 0
    for found in _VALUE.finditer(text[:2000]):
        before = _CLAUSE_BREAK.split(text[start : found.start()])
        clauses = [clause for clause in before if re.search(r"\w", clause)]
        start, unit = found.end(), "s" if found["clock"] else found["unit"] or ""
        if found["broken"] or not (clauses or unit):
            continue
        # The cell before the number may be its unit, and the cell after it the next label.
        labels = [" ".join(clauses[-1:]), " ".join(clauses[-2:])]
        units = [unit, ""] if "\t" in (found["gap"] or "") and not is_unit(unit) else [unit]
        timing = next(filter(None, (timing_of(lb, u) for u in units for lb in labels)), None)
        if timing and (hertz := timing.hertz(_number(found, decimal), [])):
            return StatedRate(hertz, timing.clear, timing.has_unit)
    return None


def rate_over(cell: str, decimal: str) -> StatedRate | None:
    """Return the rate that a cell states for its column, as `dt =20 ms` or `20 ms (50 Hz)` does."""
    step = CATMAN_STEP.fullmatch(cell)
    return rate_in(f"fs {step[1]}" if step else cell, decimal)


def _number(found: re.Match[str], decimal: str) -> float:
    """Return a number, a fraction such as `1/100`, or the seconds of `00:00:10`; or else 0."""
    marks = (decimal, "," if decimal == "." else ".")
    number = next(filter(None, (Numbers(m, frozenset()).read(found["number"]) for m in marks)), 0.0)
    hours, minutes = map(float, (found["clock"] or "0:0").split(":"))
    return 1 / number if found["inverse"] and number else 3600 * hours + 60 * minutes + number


def _by_column(line: Line, width: int, decimal: str) -> list[StatedRate]:
    """Read a line that has a statement over each column, or a label and then a value for each."""
    cells = line.cells[:width]
    if len(line.filled) < 2 or len(cells) < width or not rate_in("\t".join(cells[:50]), decimal):
        return []
    label = f"{cells[0]}\t" if width > 2 and not rate_in(cells[0], decimal) else ""
    first, *others = (rate_over(label + cell, decimal) for cell in cells)
    rates = list(filter(None, [first or others[0], *others]))
    return rates if len(rates) == width and len(set(rates)) > 1 else []


def _unlabelled(line: Line, width: int) -> list[StatedRate]:
    """Read a line that has the same `100 Hz` over each column."""
    same = len(line.filled) == width > 1 and len(set(line.filled)) == 1
    rate = rate_in(f"rate {line.cells[0]}", ".") if same and line.cells[0][-2:] == "Hz" else None
    return [rate] if rate else []


def _for_all(line: Line, below: Line | None, decimal: str) -> list[StatedRate]:
    """Read a statement in one line, or a label with its value below it."""
    # The header's delimiter need not be the table's, and spaces part the words of a label too.
    texts = [] if line.filled == line.text.split() else ["\t".join(line.filled)]
    texts.append(re.sub(r"[;|]|(?<=\D),|,(?=\D)", "\t", line.text))
    if below and (len(below.filled) > 1 or len(line.filled) == 1):
        pairs = zip(line.cells[:50], below.cells, strict=False)
        texts += [f"{label}\t{value}" for label, value in pairs if timing_of(label)]
    rate = next(filter(None, (rate_in(text, decimal) for text in texts)), None)
    return [rate] if rate else []
