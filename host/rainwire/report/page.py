"""Writing a report's contents as a page."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from rainwire.archive.events import plain_date, rarest_first, totals
from rainwire.archive.stretches import percent
from rainwire.counting.classes import class_digits
from rainwire.files import progress
from rainwire.files.atomic import check_target, whole_file
from rainwire.life.wording import rule_words
from rainwire.report import damage_figures, figures, trip_figures
from rainwire.report.comparison import Comparison
from rainwire.report.contents import Report
from rainwire.report.svg import Inliner, page_style
from rainwire_core import __version__

# A list of findings or events stops after this many, so that a bad day cannot swell the page.
_MOST_ROWS = 50
_UNKNOWN = "\N{EN DASH}"


def check_report_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now what `write_report` would raise about its path after the counting."""
    check_target(path, inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"a report is HTML, so the name {path} must end in .html")


def write_report(report: Report, path: Path, title: str | None = None, remark: str = "") -> None:
    """Write the page. A `remark` stands under its title."""
    check_report_path(path, report.inputs)
    environment = Environment(
        loader=PackageLoader("rainwire.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        whole=_whole,
        flags=_flags,
        life=_life,
        relative=_relative,
        number=_number,
        level=_level,
        ratio=_ratio,
        duration=_duration,
        totals=totals,
        percent=percent,
        date=plain_date,
        rarest_first=rarest_first,
    )
    environment.globals.update(
        figures=figures,
        damage_figures=damage_figures,
        trip_figures=trip_figures,
        svg=Inliner(),
        most_rows=_MOST_ROWS,
    )
    alone = len(report.subjects) == 1
    with page_style():
        page = environment.get_template("page.html").render(
            report=report,
            comparisons=_with_progress(report.comparisons),
            title=title
            or (report.labels[0] if alone else f"{len(report.subjects)} sources compared"),
            remark=remark,
            rules=rule_words(report.assessor.curve, report.assessor.rules, report.assessor.service),
            version=__version__,
            written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        )
    with whole_file(path, report.inputs) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


def _with_progress(comparisons: list[Comparison]) -> Iterator[Comparison]:
    with progress.bar("drawing the report") as advance:
        for done, comparison in enumerate(comparisons):
            advance(done / len(comparisons))
            yield comparison


def _whole(value: int | None) -> str:
    return _UNKNOWN if value is None else f"{value:,}"


def _number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return _UNKNOWN
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e6 else f"{value:,.{digits}g}"


def _flags(note: str) -> Markup:
    """Set the options in a note as code, which no line breaks."""
    # As plain text, since a Markup would escape the tags that are put into it.
    return Markup(re.sub(r"--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(note))))


def _life(value: float | None) -> str:
    return "infinite" if value == math.inf else _number(value)


def _relative(value: float | None) -> str:
    return f"{value:.3f}" if value is not None and 0.1 <= value < 100 else _number(value, 3)


def _level(value: float, width: float) -> str:
    """Write a value with enough digits to tell classes of that width apart."""
    return _number(value, class_digits(value, width))


def _ratio(value: float | None) -> str:
    return _UNKNOWN if value is None else f"{value:,.1f}:1"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return _UNKNOWN
    if seconds < 900:
        return f"{seconds:.6g} s"
    if seconds >= 360_000:
        return f"{seconds / 3600:,.0f} h"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02} h"
