"""`rainwire repl`."""

import click

from rainwire.board.console import reach_prompt
from rainwire.cli.link_options import timeout_option
from rainwire.link.port import Port


@click.command("repl")
@click.argument("port")
@timeout_option
def command(port: str, timeout: float) -> None:
    """Have the board at PORT save its counts, stop logging, and go to the MicroPython prompt."""
    with Port(port) as opened:
        reach_prompt(opened, timeout)
    click.echo(f"The board is at the prompt: `mpremote connect {port}`. Ctrl-D there logs again.")
