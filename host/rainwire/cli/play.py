"""`rainwire play`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from rainwire.board.playback.follower import Follower
from rainwire.board.playback.job import (
    DEFAULT_FREQUENCY,
    DEFAULT_PIN,
    DEFAULT_SILENCE,
    Drive,
    PlayJob,
)
from rainwire.cli.history_options import history_options
from rainwire.cli.link_options import baud_option, timeout_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, Decorator, grouped, json_option, selection_options
from rainwire.cli.output import note, print_json, print_table, progress
from rainwire.counting.channels import ChannelCount
from rainwire.reconstruction.history import history_length
from rainwire.sources.selection import Selection
from rainwire.workflows.history_choice import HistoryChoice
from rainwire.workflows.play import Attendance, Playback, play
from rainwire_core import wire

_ENDINGS = {
    wire.END_OF_HISTORY: ("complete", "complete"),
    wire.END_ON_COMMAND: ("stopped", "stopped on command"),
    wire.END_IN_SILENCE: ("silence", "stopped by the board, since the host fell silent"),
}


def _number(flag: str, metavar: str, text: str, **more: Any) -> Decorator:
    return click.option(flag, type=float, metavar=metavar, help=text, show_default=True, **more)


_drive_options = grouped(
    "drive",
    Drive,
    _number("--frequency", "HZ", "Cycles, of two ramps each, a second.", default=DEFAULT_FREQUENCY),
    _number("--rate", "HZ", "Samples a second, at most. Default: 4000 for PWM, 500 for a DAC."),
    click.option(
        "--span",
        type=(float, float),
        metavar="LO HI",
        help="The values at the ends of the output's scale. Default: the count's limits.",
    ),
    _number(
        "--rest", "VALUE", "The level before and after. Default: 0, or else the span's middle."
    ),
    _number(
        "--ramp", "SECONDS", "The time from rest and back to it. Default: 1, or a slower ramp's."
    ),
    click.option("--pin", type=int, metavar="GP", help=f"The pin for PWM. Default: {DEFAULT_PIN}."),
    click.option("--dac", type=FILE, metavar="FILE.py", help="Drive your own DAC in place of PWM."),
    _number(
        "--silence",
        "SECONDS",
        "The board stops after so long without a host.",
        default=DEFAULT_SILENCE,
    ),
    click.option("--unattended", is_flag=True, help="The board plays on if the host goes away."),
)
_attendance_options = grouped(
    "attendance",
    Attendance,
    _number("--delay", "SECONDS", "Hold the rest level this long first.", default=0.0),
    click.option("--attach", is_flag=True, help="Follow, stop or check a playback that was left."),
    baud_option,
    timeout_option,
)


@click.command("play")
@click.argument("port")
@click.argument("source", type=FILE)
@history_options
@_drive_options
@_attendance_options
@selection_options()
@json_option
def command(
    port: str,
    source: Path,
    choice: HistoryChoice,
    drive: Drive,
    attendance: Attendance,
    selection: Selection,
    as_json: bool,
) -> int:
    """Have the board on PORT play a random history with exactly the rainflow count of SOURCE.

    Ctrl-C ramps the output to rest. Exits with 1 if the board's count of its output differs.
    """
    playback = play(port, source, choice, drive, attendance, selection, _watching)
    _print(playback, as_json)
    return 1 if playback.played.mismatch else 0


@contextmanager
def _watching(count: ChannelCount, job: PlayJob | None) -> Iterator["_Commentary"]:
    print_notes([(count.name, count.caveats)])
    with progress(f"Playing {count.name}") as advance:
        yield _Commentary(count, job, advance)


class _Commentary:
    """Moves the bar, and tells of the start, a stop and the first underrun as they come."""

    def __init__(
        self, count: ChannelCount, job: PlayJob | None, advance: Callable[[float], None]
    ) -> None:
        self._points, self._advance = history_length(count.rainflow), advance
        self._scale = ""
        if job:
            low, high = job.span
            self._scale = f" The output spans {low:g} to {high:g}, and rests at {job.rest:g}."
        self._told: set[str] = set()

    def __call__(self, follower: Follower) -> None:
        status = follower.status
        self._advance(status.points / self._points)
        if status.state != wire.PLAYED:
            seconds = (self._points - 1) / (2 * status.frequency)
            self._tell(
                f"Playing {self._points:,} turning points of seed {status.seed} in "
                f"{seconds:,.1f} s.{self._scale} Ctrl-C stops."
            )
            if status.underruns:
                self._tell("Underrun: the output had to wait for a sample.")
            if follower.stopping:
                self._tell("Stopping: the output ramps to rest.")

    def _tell(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            click.echo(text, err=True)


def _print(playback: Playback, as_json: bool) -> None:
    count, job, seed, played = playback
    status, points = played.status, history_length(count.rainflow)
    ending, ending_in_words = _ENDINGS.get(status.ending, _ENDINGS[wire.END_ON_COMMAND])
    if as_json:
        print_json(
            {
                "name": count.name,
                "unit": count.unit,
                "seed": seed,
                "ending": ending,
                "verified": not played.mismatch,
                "mismatch": played.mismatch,
                "points": points,
                "points_played": status.points,
                "cycles": int(count.rainflow.matrix.sum()),
                "cycles_played": int(played.matrix.sum()),
                "underruns": status.underruns,
                "frequency": status.frequency,
                "rate": 1e9 / status.period_ns,
                "span": job and list(job.span),
                "rest": job and job.rest,
                "matrix": played.matrix.tolist(),
                "residue": list(status.residue),
                "notes": count.caveats,
            }
        )
    else:
        against = "the upload" if played.complete else "the seed's history as far as it went"
        verdict = f"MISMATCH: {played.mismatch}" if played.mismatch else f"equals {against}"
        facts = {
            "seed": str(seed),
            "turning points": f"{status.points:,} of {points:,}",
            "cycles": f"{played.matrix.sum():,} of {count.rainflow.matrix.sum():,}",
            "frequency": f"{status.frequency:.5g} Hz, {status.steps:,} samples a ramp",
            "underruns": f"{status.underruns:,}",
            "board's count": verdict,
        }
        print_table([count.name, ending_in_words], facts.items())
    if status.underruns:
        note(
            f"{status.underruns:,} underrun(s): the output paused and went on, so no cycle is "
            "lost, but the timing was uneven; lower --frequency or --rate"
        )
    if played.logger_failure:
        note(
            "the output rests, but the logger did not start again; disable the rig, and reset the "
            f"board to log: {played.logger_failure}"
        )
