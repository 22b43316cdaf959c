"""The HTML report: one file, with its figures in it, that needs no network and runs no script."""

from rainwire.report.contents import Report, build_report
from rainwire.report.page import check_report_path, write_report

__all__ = ["Report", "build_report", "check_report_path", "write_report"]
