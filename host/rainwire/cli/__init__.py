"""The `rainwire` command. Each subcommand is the `command` of the module of its name."""

import gc
import os
import sys
from importlib import import_module

import click

from rainwire.cli.terminal import guarded
from rainwire_core import __version__

# The summaries stand here so that --help imports no subcommand, and so no numpy.
_COMMANDS = {
    "Logging": {
        "demo": "Log a simulated drive on a virtual board, verify it and report.",
        "deploy": "Install the firmware and its settings on a board.",
        "selftest": "Measure a board against what the manual claims.",
        "monitor": "Show a board's channels live, while it logs.",
        "calibrate": "Measure a zero or a shunt, and write it into the settings.",
        "record": "Validate and archive what a board sends.",
        "collect": "Add what cards or other archives hold to an archive.",
        "repl": "Stop a board's logger and leave it at the MicroPython prompt.",
        "simulate": "Start a virtual board that samples a recording.",
        "replay": "Send a recording through a board and compare the counts.",
        "verify": "Recount an archive.",
        "runs": "List an archive's runs, trips and events.",
    },
    "Analysis": {
        "info": "Show what a recording holds, and how it is read.",
        "count": "Count rainflow cycles: matrix and residue.",
        "damage": "Sum damage on an S-N curve and give the life.",
        "loops": "Trace stress-strain loops and their strain-life damage.",
        "filter": "Racetrack-filter one channel, or several together.",
        "planes": "Search for the critical plane of a multiaxial load.",
        "combine": "Join and repeat counts into a duty cycle.",
        "export": "Write points, cycles or matrices to a file.",
        "report": "Write a self-contained HTML report.",
    },
    "Test rigs": {
        "extrapolate": "Extend a count to a longer run, with its larger loads.",
        "shorten": "Find the least load that keeps a share of the damage.",
        "reconstruct": "Make a random load history with exactly a given count.",
        "play": "Have a board generate such a history and drive an output.",
    },
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in _COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"rainwire.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in _COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl(list(section.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rainwire")
def _rainwire() -> None:
    """Rainflow counting on a microcontroller, proven and archived on a PC.

    Exit status: 0 good, 1 a verification failed, 2 bad input or usage.
    """


@guarded()
def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status. Bad input ends in one line, not a trace."""
    try:
        return _rainwire.main(arguments, "rainwire", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.Abort:
        return 130
    except click.ClickException as error:
        message = error.format_message()
    except OSError as error:
        cause = error.strerror or str(error)
        message = f"{os.fsdecode(error.filename)}: {cause}" if error.filename else cause
    except ValueError as error:
        message = str(error)
    except MemoryError:
        message = "out of memory; take fewer channels or classes at a time"
    click.echo(f"rainwire: {' '.join(message.splitlines())}", err=True)
    return 2


def main() -> None:
    status = run()
    gc.freeze()  # Searching all modules for garbage at exit is a tenth of a short command.
    sys.exit(status)
