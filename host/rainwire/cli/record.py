"""`rainwire record`."""

import signal
from contextlib import suppress
from pathlib import Path

import click

from rainwire.archive.place import share_warning
from rainwire.cli.link_options import archive_option, baud_option
from rainwire.cli.options import grouped, json_option
from rainwire.cli.output import note
from rainwire.cli.runs import print_runs
from rainwire.cli.status import show_status
from rainwire.workflows.record import RecordOptions, record

_record_options = grouped(
    "options",
    RecordOptions,
    click.option("--once", is_flag=True, help="Exit when the board's run ends."),
    click.option("--stop", is_flag=True, help="End the board's run, collect it, and exit."),
    click.option(
        "--new-run", is_flag=True, help="End and collect the board's run; start the next."
    ),
    click.option("--wait", is_flag=True, help="If the port is not there yet, wait for it."),
    baud_option,
)


@click.command("record")
@click.argument("port")
@archive_option
@_record_options
@json_option
def command(port: str, archive: Path, options: RecordOptions, as_json: bool) -> int:
    """Validate and archive what the board on PORT sends, until Ctrl-C.

    Sets the board's clock, if it has one. The board goes on logging afterwards.
    Exits with 1 if a stretch was a mismatch.
    """
    with suppress(ValueError):  # Only the main thread may handle signals.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if warning := share_warning(archive):
        note(warning)
    recorded = record(port, archive, options, show_status())
    print_runs(recorded.runs, as_json)
    return int(recorded.mismatches > 0)
