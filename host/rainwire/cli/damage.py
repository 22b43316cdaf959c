"""`rainwire damage`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from rainwire.arrays import as_positive
from rainwire.cli import fleet
from rainwire.cli.life_output import (
    RESIDUE_WORDS,
    residue_option,
    sum_cells,
    sum_document,
    sum_headings,
)
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.counting.exact import Cycles, cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.miner import DEFAULT_SLOPE, EQUIVALENT_CYCLES, Damage, as_scale, damage
from rainwire.life.sn_curve import BELOW_KNEE, BelowKnee, SNCurve
from rainwire.life.spectrum import ResidueRule
from rainwire.sources import Selection, load_counts, load_points


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    seconds: float | None
    caveats: list[str]
    damage: Damage


@click.command("damage")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@click.option("--slope", type=float, metavar="K", help="The curve's slope. Default: 5.")
@click.option("--amplitude", type=float, metavar="S", help="A point of the curve, as an amplitude.")
@click.option("--range", "range_", type=float, metavar="S", help="That point, as a range instead.")
@click.option("--cycles", "life", type=float, metavar="N", help="Cycles to failure at that point.")
@click.option(
    "--below-knee",
    type=click.Choice(BELOW_KNEE),
    default="same",
    help="The same slope (default), an endurance limit, or Haibach's slope 2K - 1.",
)
@click.option("--knee-cycles", type=float, metavar="N", help="The knee. Default: at --cycles.")
@click.option("--goodman", type=float, metavar="RM", help="Correct means by this tensile strength.")
@click.option("--fkm", type=float, metavar="M", help="Correct means by this FKM sensitivity.")
@click.option(
    "--scale",
    type=float,
    default=1.0,
    metavar="F",
    help="Multiply loads by this, to reach the curve's unit. Default: 1.",
)
@click.option(
    "--equivalent-cycles",
    type=float,
    default=EQUIVALENT_CYCLES,
    metavar="N",
    help="Cycles of the damage-equivalent load. Default: 1e6.",
)
@residue_option
@click.option("--exact", is_flag=True, help="Use the turning points' own values, not classes.")
@selection_options()
@fleet.scheduler_option
@json_option
def command(
    sources: tuple[Path, ...],
    slope: float | None,
    amplitude: float | None,
    range_: float | None,
    life: float | None,
    below_knee: BelowKnee,
    knee_cycles: float | None,
    goodman: float | None,
    fkm: float | None,
    scale: float,
    equivalent_cycles: float,
    residue: ResidueRule,
    exact: bool,
    selection: Selection,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Sum damage on an S-N curve by Miner's rule, and give the life.

    The curve is --slope, and a point: --cycles at an --amplitude or a --range (twice the
    amplitude). Without a point, the result is a pseudo-damage, for comparing runs.
    """
    curve = SNCurve(
        DEFAULT_SLOPE if slope is None else slope,
        amplitude=amplitude,
        range=range_,
        cycles=life,
        below_knee=below_knee,
        knee_cycles=knee_cycles,
    )
    if slope is None and not curve.pseudo:
        raise ValueError("a life needs the S-N curve's own --slope")
    if goodman is not None and fkm is not None:
        raise ValueError("give one mean-stress correction: --goodman or --fkm")
    correction = Goodman(goodman) if goodman is not None else None if fkm is None else FKM(fkm)
    assess = partial(
        damage,
        curve=curve,
        residue=residue,
        mean_stress=correction,
        scale=as_scale(scale),
        equivalent_cycles=as_positive(equivalent_cycles, "--equivalent-cycles"),
    )
    outcomes = fleet.run_files(partial(_assess_file, assess, selection, exact), sources, scheduler)
    channels = [(path, channel) for path, found in fleet.results(outcomes) for channel in found]
    if as_json:
        print_json(
            {
                "curve": _curve_document(curve),
                "mean_stress": {"goodman": goodman, "fkm": fkm},
                "scale": scale,
                "exact": exact,
                "channels": [_channel_document(path, channel) for path, channel in channels],
                "files": fleet.files_document(outcomes),
            }
        )
        return fleet.finish(outcomes)
    click.echo(f"S-N curve: {_curve_words(curve)}")
    click.echo(f"Loads: in each channel's unit{f', times {scale:g}' * (scale != 1)}")
    click.echo(f"Mean stress: {_correction_words(correction)}")
    click.echo(f"Residue: {RESIDUE_WORDS[residue]}")
    click.echo(f"Equivalent load: at {equivalent_cycles:,.10g} cycles, slope {curve.slope:g}\n")
    headings = ["channel", "unit", *sum_headings(pseudo=curve.pseudo), "eq. amplitude", "eq. range"]
    headings.append("notes" if any(channel.caveats for _, channel in channels) else "")
    fleet.print_by_file(outcomes, headings, partial(_rows, scale))
    return fleet.finish(outcomes)


def _assess_file(
    assess: Callable[[Rainflow | Cycles], Damage], selection: Selection, exact: bool, path: Path
) -> list[_Channel]:
    def channel(
        name: str, unit: str, seconds: float | None, caveats: list[str], count: Rainflow | Cycles
    ) -> _Channel:
        try:
            if not len(count.residue) and not (isinstance(count, Rainflow) and count.matrix.any()):
                caveats = [*caveats, "nothing was counted"]
            return _Channel(name, unit, seconds, caveats, assess(count))
        except ValueError as error:
            raise ValueError(f"channel {name!r} of {path}: {error}") from error

    if not exact:
        counts = load_counts(path, selection)
        return [channel(c.name, c.unit, c.seconds, c.caveats, c.rainflow) for c in counts]
    return [
        channel(p.name, p.unit, p.seconds, list(p.notes), cycles(p.values))
        for p in load_points(path, selection)
    ]


def _rows(scale: float, channels: list[_Channel]) -> Iterator[list[str]]:
    for channel in channels:
        result = channel.damage
        yield [
            channel.name,
            channel.unit if scale == 1 else f"{channel.unit} x {scale:g}".strip(),
            *sum_cells(result, channel.seconds),
            f"{result.equivalent_amplitude:.4g}",
            f"{result.equivalent_range:.4g}",
            "; ".join(channel.caveats),
        ]


def _curve_words(curve: SNCurve) -> str:
    if curve.pseudo:
        return f"slope only, so pseudo-damage = sum of amplitude^{curve.slope:g}"

    def at(amplitude: float, life: float) -> str:
        return f"{life:,.10g} cycles at amplitude {amplitude:g} (range {2 * amplitude:g})"

    below = {
        "same": "no knee",
        "endurance": f"no damage beyond {at(*curve.knee)}",
        "haibach": f"slope {2 * curve.slope - 1:g} beyond {at(*curve.knee)}",
    }
    return f"slope {curve.slope:g} through {at(*curve.point)}; {below[curve.below_knee]}"


def _correction_words(correction: Goodman | FKM | None) -> str:
    if isinstance(correction, Goodman):
        return f"Goodman, ultimate strength {correction.ultimate_strength:g}"
    return f"FKM, sensitivity {correction.sensitivity:g}" if correction else "not corrected"


def _curve_document(curve: SNCurve) -> dict[str, Any]:
    amplitude = None if curve.pseudo else curve.point[0]
    return {
        "slope": curve.slope,
        "amplitude": amplitude,
        "range": amplitude and 2 * amplitude,
        "cycles": curve.cycles,
        "below_knee": curve.below_knee,
        "knee_cycles": None if curve.below_knee == "same" else curve.knee[1],
    }


def _channel_document(path: Path, channel: _Channel) -> dict[str, Any]:
    return {
        "source": str(path),
        "name": channel.name,
        "unit": channel.unit,
        **sum_document(channel.damage, channel.seconds),
        "equivalent_amplitude": channel.damage.equivalent_amplitude,
        "equivalent_range": channel.damage.equivalent_range,
        "equivalent_cycles": channel.damage.equivalent_cycles,
        "notes": channel.caveats,
    }
