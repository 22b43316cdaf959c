"""`rainwire deploy`."""

from dataclasses import asdict
from pathlib import Path

import click

from rainwire.board.outlook import Outlook
from rainwire.cli.link_options import timeout_option
from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import note, print_json, print_table, tell
from rainwire.workflows.deploy import deploy, dry_run


@click.command("deploy")
@click.argument("port", required=False)
@click.option("--config", required=True, type=FILE, metavar="FILE", help="The logger's settings.")
@click.option(
    "--dry-run",
    "only_check",
    is_flag=True,
    help="Touch no board, and need no PORT: print each channel's range, resolution and heap, and "
    "the rate that holds for any signal.",
)
@timeout_option
@json_option
def command(
    port: str | None, config: Path, only_check: bool, timeout: float, as_json: bool
) -> None:
    """Install the firmware and its settings on the board at PORT, and start it logging.

    Counts that the board holds from before are kept for the next `record`.
    """
    if port is None and not only_check:
        raise click.UsageError("give the board's PORT, or --dry-run to check the settings alone")
    outlook = dry_run(config)
    if only_check or port is None:
        if as_json:
            print_json(asdict(outlook))
        else:
            _show(outlook)
    else:
        _install(port, config, timeout, as_json)
    for text in outlook.notes:
        note(text)


def _install(port: str, config: Path, timeout: float, as_json: bool) -> None:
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


def _show(outlook: Outlook) -> None:
    print_table(
        ("channel", "unit", "limits", "range", "resolution", "classes", "gate", "heap"),
        (
            (
                channel.name,
                channel.unit,
                "{:.5g} to {:.5g}".format(*channel.limits),
                "{:.5g} to {:.5g}".format(*channel.range),
                f"{channel.resolution:.3g}",
                f"{channel.classes} of {channel.class_width:.4g}",
                f"{channel.gate:.4g}",
                f"{channel.heap:,}",
            )
            for channel in outlook.channels
        ),
    )
    click.echo(
        f"\nRate: {outlook.rate:,.6g} samples a second on each channel, from {outlook.source}"
    )
    click.echo(f"Heap: {outlook.heap_needed:,} of a {outlook.board}'s {outlook.heap:,} bytes")
    if outlook.ring_seconds:
        erases = ("no", "a usual", "any")[outlook.outlasts_erase + outlook.outlasts_slowest_erase]
        click.echo(
            f"Ring: {1000 * outlook.ring_seconds:,.0f} ms, which outlasts {erases} flash erase"
        )
    if outlook.any_signal_rate is None:
        click.echo("Any signal: no rate is sure, since this source stops while the flash is erased")
    else:
        click.echo(
            f"Any signal: the board keeps up to {outlook.any_signal_rate:,} samples a second, "
            f"limited by the {outlook.limited_by} (from emulated cycle costs)"
        )
