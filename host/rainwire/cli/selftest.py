"""`rainwire selftest`."""

from dataclasses import asdict

import click

from rainwire.basics.spelling import one_line
from rainwire.cli import terminal
from rainwire.cli.link_options import baud_option, timeout_option
from rainwire.cli.options import json_option
from rainwire.cli.output import print_json, tell
from rainwire.workflows.selftest import FAIL, PASS, WARN, selftest

_COLOURS = {PASS: "green", WARN: "yellow", FAIL: "red"}
_VERDICTS = {PASS: "PASS", WARN: "PASS, with warnings", FAIL: "FAIL"}


@click.command("selftest")
@click.argument("port")
@baud_option
@timeout_option
@json_option
def command(port: str, baud: int, timeout: float, as_json: bool) -> int:
    """Measure the deployed board on PORT: its counting, speed, flash, heap and link.

    It needs no wiring. The run pauses for some seconds, and keeps its counts. Exits with 1 if a
    check fails; paste the output into a bug report.
    """
    done = selftest(port, baud, timeout, tell)
    if as_json:
        print_json(asdict(done))
        return int(done.verdict == FAIL)
    for name, text in done.about.items():
        click.echo(f"{name:<9} {one_line(text)}")
    for check in done.checks:
        click.echo(f"{check.name:<10}", nl=False)
        terminal.secho(check.outcome, nl=False, fg=_COLOURS.get(check.outcome))
        click.echo(f"  {one_line(check.text)}")
    virtual = ", but the board is virtual: this says nothing of a chip" if done.virtual else ""
    terminal.secho(f"verdict   {_VERDICTS[done.verdict]}{virtual}", bold=True)
    return int(done.verdict == FAIL)
