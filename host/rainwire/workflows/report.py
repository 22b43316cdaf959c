"""The HTML report on SOURCEs."""

from collections.abc import Sequence
from pathlib import Path

from rainwire.report.contents import Report, build_report
from rainwire.report.page import check_report_path, write_report
from rainwire.sources.assessed import Assessor
from rainwire.sources.selection import Selection


def report_sources(
    sources: Sequence[Path],
    selection: Selection,
    output: Path | None = None,
    assessor: Assessor | None = None,
    title: str | None = None,
    against: Path | None = None,
) -> tuple[Report, Path]:
    """Write the report; return it, and the file that it went to."""
    output = output or Path("report.html" if sources[1:] else f"{sources[0].stem}-report.html")
    check_report_path(output, [*sources, against] if against else sources)
    report = build_report(sources, selection, assessor, against)
    write_report(report, output, title)
    return report, output
