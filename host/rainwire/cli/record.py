"""`rainwire record`."""

import signal
from contextlib import closing, suppress
from pathlib import Path

import click

from rainwire.archive.reader import open_archive
from rainwire.archive.writer import Writer
from rainwire.cli.link_options import archive_option, baud_option
from rainwire.cli.options import json_option
from rainwire.cli.runs import print_runs
from rainwire.cli.status import show_status
from rainwire.link.port import Port
from rainwire.link.recorder import Recorder, Until


@click.command("record")
@click.argument("port")
@archive_option
@click.option("--once", is_flag=True, help="Exit when the board's run ends.")
@click.option("--stop", is_flag=True, help="End the board's run, collect it, and exit.")
@click.option("--new-run", is_flag=True, help="End and collect the board's run; start the next.")
@click.option("--wait", is_flag=True, help="If the port is not there yet, wait for it.")
@baud_option
@json_option
def command(
    port: str,
    archive: Path,
    once: bool,
    stop: bool,
    new_run: bool,
    wait: bool,
    baud: int,
    as_json: bool,
) -> int:
    """Validate and archive what the board on PORT sends, until Ctrl-C.

    The board goes on logging afterwards. Exits with 1 if a stretch was a mismatch.
    """
    if stop and new_run:
        raise ValueError("--stop and --new-run exclude each other")
    if not wait:
        with Port(port, baud):  # A wrong port must not leave an empty archive behind.
            pass
    until = Until.STOPPED if stop else Until.RUN_ENDS if once else Until.INTERRUPTED
    with closing(Writer(archive)) as writer, show_status() as watch, suppress(KeyboardInterrupt):
        with suppress(ValueError):  # Only the main thread may handle signals.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        Recorder(writer, until, new_run, watch).record(port, baud, wait)
    with open_archive(archive) as opened:
        print_runs([opened.run(run) for run in writer.runs if run in opened.numbers], as_json)
    return int(writer.mismatches > 0)
