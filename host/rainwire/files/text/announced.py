"""Text formats that say what they are. Each is read by its own rules, and nothing is guessed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile
from pathlib import Path

from rainwire.files import clock
from rainwire.files.catman import CATMAN_OVERFLOW
from rainwire.files.foreign import hawc2_list
from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import (
    CellKind,
    Line,
    is_value,
    kind_of,
    missing_marks,
    rough_number,
    trimmed,
)
from rainwire.files.text.header import (
    Header,
    first_row_doubt,
    headings_of,
    is_units,
)
from rainwire.files.text.rates import CATMAN_STEP, rate_in, rate_over

_CATMAN, _LABVIEW = "HBM_CATMAN_DATAFILE", "LabVIEW Measurement"
_COARSE_STEP = re.compile(r"0[.,]0000[0-4]\d")
# catman's header has some fifty lines, and fewer than ten on end are numbers.
_CATMAN_LINES, _CATMAN_NUMBERS = 200, 10


def stated_delimiter(texts: Sequence[str]) -> str | None:
    """Return the delimiter that Excel's `sep=` line, catman or LabVIEW names."""
    top = "\n".join(text[:100] for text in texts[:40])
    if found := re.match(r'(?i)"?sep=(.)"? *(?:\n|$)', top):
        return found[1]
    if top.startswith(_CATMAN) and (found := re.search(r"(?m)^SEPARATOR: *(\d\d?\d?)\b", top)):
        return chr(int(found[1])) if 0 < int(found[1]) < 128 else None
    if top.startswith(_LABVIEW) and (found := re.search(r"(?m)^Separator([\t,;])", top)):
        return found[1]
    return None


def announced_header(lines: Sequence[Line], path: Path, options: ReadOptions) -> Header | None:
    """Return the header of a table whose first lines, or a file beside it, name its format.

    --data-line moves its first row, and a --header-line that names another line overrules it.
    """
    if not lines:
        return None
    header = next(filter(None, (read(lines) for read in _READERS)), None) or _hawc2(lines, path)
    names = header.names.number if header and header.names else None
    if header is None or options.header_line not in (None, names):
        return None
    if (first := options.data_line) is None:
        return header
    skipped = [line for line in lines if header.first_line <= line.number < first]
    same_table = first > (names or 0) and all(line.is_numeric for line in skipped)
    return replace(header, first_line=first, notes=[]) if same_table else None


def _header(
    format: str, lines: Sequence[Line], first: int, names: Line, units: Line | None
) -> Header:
    above = [line for line in lines if line.number < first]
    headings = headings_of(trimmed(names.cells), units.cells if units else ())
    return Header(first, above, names, units, headings, format=format)


def _labview(lines: Sequence[Line]) -> Header | None:
    """Lines of a key and a value for each channel, then `X_Value`, the names and `Comment`.

    The first column is time, or is empty. With `X_Columns Multi`, each channel has such a column
    before it, and its values in the header stand over that.
    """
    names = next((line for line in lines if line.cells[0] == "X_Value"), None)
    if lines[0].cells[0] != _LABVIEW or names is None:
        return None
    keys = {line.cells[0]: line for line in lines if line.number < names.number}
    width = names.width - (names.filled[-1] == "Comment")

    def setting(key: str, column: int = 1) -> str:
        return "".join(keys[key].cells[column : column + 1]) if key in keys else ""

    if (over := setting("X_Dimension")) == "Frequency":
        raise ValueError(f"it holds spectra, over {over}; only time histories are read")
    header = _header("LabVIEW .lvm", lines, names.number + 1, names, None)
    header.columns, header.units = range(max(1, width)), keys.get("Y_Unit_Label")
    header.decimal = setting("Decimal_Separator") if setting("Decimal_Separator") else None
    multiple, timed = setting("X_Columns") == "Multi", setting("X_Columns") != "No"
    places = [at // 2 * 2 + 1 if multiple else max(1, at) for at in range(width)]
    units = [setting("Y_Unit_Label", place) for place in places]
    header.headings = headings_of(names.cells[:width], units)
    for at in range(0, width, 2 if multiple else width):
        header.headings[at] = ("X_Value", "s") if timed else ("", "")
    written = [setting("Delta_X", place) for place in places]
    steps = list(map(rough_number, written))
    header.rates = [None if step == 1 else clock.rate_from(step) for step in steps]
    if 1 in steps:
        header.default_rate, header.rate_doubt = 1.0, clock.DEFAULT_STEP_DOUBT
    elif coarse := next(filter(_COARSE_STEP.fullmatch, written), None):
        header.rate_doubt = (
            f"Delta_X is rounded to {coarse}, which may be over 1% off; give --sample-rate"
        )
    header.rate_lines = [keys["Delta_X"]] if "Delta_X" in keys and not timed else []
    return header


def _catman_text(lines: Sequence[Line]) -> Header | None:
    """Lines on the file up to `MAXLINES`, then the names, the units and many more for each."""
    last = next((at for at, line in enumerate(lines[:40]) if line.text[:9] == "MAXLINES:"), None)
    if not lines[0].cells[0].startswith(_CATMAN) or last is None or len(lines) < last + 3:
        return None
    return _catman("catman text", lines, last + 1)


def _catman_sheet(lines: Sequence[Line]) -> Header | None:
    """A comment, the names, the units, and further down each channel's `20 ms (50 Hz)`."""
    for line in lines[2:-1][:10]:
        if line.filled and all(map(CATMAN_STEP.fullmatch, line.filled)):
            full = [
                at for at, top in enumerate(lines[:-1][:12]) if len(top.filled) >= len(line.filled)
            ]
            units = [at for at, top in enumerate(lines[:13]) if is_units(top.cells)]
            full = [at for at in full if not lines[at].cells[0].endswith(":")]
            above_units = (at for at in full if at + 1 in units and at + 2 not in units)
            return _catman("catman sheet", lines, next(above_units, full[0]))
    return None


def _catman(format: str, lines: Sequence[Line], at: int) -> Header | None:
    """The rows are the first long run of numbers, from its first empty line on if that is near."""
    names, below, lost = lines[at], lines[at + 1 : at + _CATMAN_LINES], missing_marks()

    def is_row(line: Line) -> bool:
        kinds = [kind_of(cell, lost) for cell in line.filled]
        words = len(kinds) - kinds.count(CellKind.NUMBER) - kinds.count(CellKind.MISSING)
        return 2 * words <= len(kinds) and (CellKind.NUMBER in kinds or line.filled[0] == "NaN")

    if not (runs := [list(run)[:_CATMAN_NUMBERS] for rows, run in groupby(below, is_row) if rows]):
        return None
    run = max(runs, key=len)
    first = next((line for line, after in pairwise(run) if line.apart and not after.apart), run[0])
    units = below[0] if below[0].number == names.number + 1 < first.number else None
    header = _header(format, lines, first.number, names, units)
    for line in header.lines[at + 1 :]:
        if not header.rates and any(
            rates := [rate_over(cell.replace(",", "."), ".") for cell in line.cells]
        ):
            header.rates, header.rate_lines = [rate and rate.hertz for rate in rates], [line]
    header.overflow = CATMAN_OVERFLOW
    if not first.apart and len(set(first.filled)) == 1 and first.filled[0].isdecimal():
        header.notes.append(first_row_doubt(first, f"--data-line {first.number + 1}"))
    return header


def _toa5(lines: Sequence[Line]) -> Header | None:
    """Campbell's loggers: a line each for the station, names, units and how values were made."""
    if lines[0].cells[0] != "TOA5" or len(lines) < 4:
        return None
    first = lines[3].number + (not any(map(is_value, lines[3].cells)))
    return _header("Campbell TOA5", lines, first, lines[1], lines[2])


def _rigol(lines: Sequence[Line]) -> Header | None:
    """The names end in `Start, Increment`, with their values below, or in `t0 =` and `tInc =`."""
    for names, below in pairwise(lines[:20]):
        ending = " ".join(names.filled[-2:]).casefold()
        if ending == "start increment" and (step := rough_number(below.filled[-1])) > 0:
            header = _header("Rigol CSV", lines, below.number + 1, names, below)
            header.rates = [clock.rate_from(step)]
        elif ending.startswith("t0 =") and (rate := rate_in(names.filled[-1], ".")):
            header = _header("Rigol CSV", lines, names.number + 1, names, None)
            header.rates = [rate.hertz]
        else:
            continue
        header.headings = header.headings[:-2]
        rows = [line for line in lines if line.number >= header.first_line]
        return header if rows and rows[0].width == len(header.headings) else None
    return None


def _tektronix(lines: Sequence[Line]) -> Header | None:
    return _tektronix_above(lines) if lines[0].cells[0] == "Model" else _tektronix_beside(lines)


def _tektronix_beside(lines: Sequence[Line]) -> Header | None:
    """Each channel has three columns of settings, beside the first rows of its time and value."""
    top = trimmed(lines[0].cells)
    if len(top) % 6 != 5 or set(top[::6]) != {"Record Length"}:
        return None
    headings, columns = [], []
    for at in range(0, len(top), 6):
        keys = {line.cells[at]: line.cells[at + 1] for line in lines[:30] if line.cells[at + 1 :]}
        signal = keys.get("Source", ""), keys.get("Vertical Units", "")
        headings += [*[("", "")] * 3, ("time", keys.get("Horizontal Units", "s")), signal, ("", "")]
        columns += [at + 3, at + 4]
    return Header(lines[0].number, headings=headings[:-1], format="Tektronix CSV", columns=columns)


def _tektronix_above(lines: Sequence[Line]) -> Header | None:
    """`Model` and further keys, some with a value for each channel, then `TIME` and the names."""
    keys = {line.cells[0]: line for line in reversed(lines[:40])}
    names, units = keys.get("TIME") or keys.get("Time"), keys.get("Vertical Units")
    if not (names and units) or any(map(is_value, names.cells)):
        return None
    if (over := keys.get("Horizontal Units")) and "Hz" in over.cells:
        raise ValueError("it holds spectra, over Hz; only time histories are read")
    header = _header("Tektronix CSV", lines, names.number + 1, names, None)
    each = [cell for cell in units.filled if cell != "Vertical Units"]
    if len(each) == len(header.headings) - 1:
        header.units, header.headings = units, headings_of(trimmed(names.cells), ["s", *each])
    if step := keys.get("Sample Interval"):
        header.rates = [clock.rate_from(rough_number("".join(step.filled[1:2])))]
    return header


def _fedem(lines: Sequence[Line]) -> Header | None:
    """FEDEM's curves: comments, of which `#DESCRIPTION` has the names, over the column of time."""
    comments = list(takewhile(lambda line: line.comment, lines))
    names = next((c for c in comments if c.cells[0].casefold() == "description"), None)
    if not comments or len(comments) == len(lines):
        return None
    first = lines[len(comments)]
    if names is None:
        bare = comments[0].cells[0] == "FEDEM" and first.is_values
        return Header(first.number, comments, format="FEDEM text") if bare else None
    if len(names.filled) != len(first.filled) or not first.is_values:
        return None
    header = _header("FEDEM text", lines, first.number, names, None)
    header.headings[0] = (names.cells[0], "s")
    return header


def _hawc2(lines: Sequence[Line], path: Path) -> Header | None:
    """Bare numbers. Their names and units stand in fixed columns of the .sel beside them."""
    listing = hawc2_list(path) if path.suffix.lower() == ".dat" else ""
    channels = re.findall(r"(?m)^ *\d+ {6}(\S.{30})(.{0,11})", listing.partition("Variable")[2])
    if not channels or len(channels) != lines[0].width:
        return None
    headings = [(" ".join(name.split()), unit.strip()) for name, unit in channels]
    return Header(lines[0].number, headings=headings, format="HAWC2 text")


_READERS = (_labview, _catman_text, _catman_sheet, _toa5, _rigol, _fedem, _tektronix)
