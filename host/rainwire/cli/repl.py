"""`rainwire repl`."""

import click

from rainwire.cli.link_options import timeout_option
from rainwire.workflows.deploy import leave_at_prompt


@click.command("repl")
@click.argument("port")
@timeout_option
def command(port: str, timeout: float) -> None:
    """Have the board at PORT save its counts, stop logging, and go to the MicroPython prompt."""
    leave_at_prompt(port, timeout)
    click.echo(f"The board is at the prompt: `mpremote connect {port}`. Ctrl-D there logs again.")
