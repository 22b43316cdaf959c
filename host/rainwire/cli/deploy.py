"""`rainwire deploy`."""

from dataclasses import asdict
from pathlib import Path

import click

from rainwire.cli.link_options import timeout_option
from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import note, print_json, tell
from rainwire.workflows.deploy import deploy


@click.command("deploy")
@click.argument("port")
@click.option("--config", required=True, type=FILE, metavar="FILE", help="The logger's settings.")
@timeout_option
@json_option
def command(port: str, config: Path, timeout: float, as_json: bool) -> None:
    """Install the firmware and its settings on the board at PORT, and start it logging.

    Counts that the board holds from before are kept for the next `record`.
    """
    done = deploy(port, config, timeout, tell)
    if done.kept_main:
        note(f"the board's earlier main.py is now {done.kept_main}")
    if as_json:
        print_json(asdict(done))
    else:
        click.echo(
            f"The logger is running at {done.rate:,.6g} samples a second on each channel, with "
            f"{done.heap_free:,} of {done.heap:,} bytes of heap free."
        )
