"""`rainwire damage`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from rainwire.cli import by_file
from rainwire.cli.damage_options import curve_options, rule_options
from rainwire.cli.life_output import (
    sum_cells,
    sum_document,
    sum_headings,
)
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.life.piecewise import Curve, PiecewiseCurve
from rainwire.life.wording import RESIDUE_WORDS, correction_words, curve_words
from rainwire.sources.selection import Selection
from rainwire.workflows.damage import ChannelDamage, DamageRules, assess_sources
from rainwire.workflows.fleet import results


@click.command("damage")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@curve_options
@rule_options
@selection_options()
@by_file.scheduler_option
@json_option
def command(
    sources: tuple[Path, ...],
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Sum damage on an S-N curve by Miner's rule, and give the life.

    The curve is --slope, and a point: --cycles at an --amplitude or a --range (twice the
    amplitude). Without a point, the result is a pseudo-damage, for comparing runs.
    """
    outcomes, scale = assess_sources(sources, curve, rules, selection, scheduler), rules.scale
    channels = [(path, channel) for path, found in results(outcomes) for channel in found]
    if as_json:
        print_json(
            {
                "curve": _curve_document(curve),
                "mean_stress": {"goodman": rules.goodman, "fkm": rules.fkm},
                "scale": scale,
                "exact": rules.exact,
                "channels": [_channel_document(path, channel) for path, channel in channels],
                "files": by_file.files_document(outcomes),
            }
        )
        return by_file.finish(outcomes)
    click.echo(f"S-N curve: {curve_words(curve)}")
    click.echo(f"Loads: in each channel's unit{f', times {scale:g}' * (scale != 1)}")
    click.echo(f"Mean stress: {correction_words(rules.mean_stress)}")
    click.echo(f"Residue: {RESIDUE_WORDS[rules.residue]}")
    click.echo(
        f"Equivalent load: at {rules.equivalent_cycles:,.10g} cycles, slope {curve.slope:g}\n"
    )
    headings = ["channel", "unit", *sum_headings(pseudo=curve.pseudo), "eq. amplitude", "eq. range"]
    headings.append("notes" if any(channel.caveats for _, channel in channels) else "")
    by_file.print_by_file(outcomes, headings, partial(_rows, scale))
    return by_file.finish(outcomes)


def _rows(scale: float, channels: list[ChannelDamage]) -> Iterator[list[str]]:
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


def _curve_document(curve: Curve) -> dict[str, Any]:
    amplitude = None if curve.pseudo else curve.point[0]
    document = {
        "slope": curve.slope,
        "amplitude": amplitude,
        "range": amplitude and 2 * amplitude,
        "cycles": curve.cycles,
    }
    if isinstance(curve, PiecewiseCurve):
        own = ("name", "unit", "slopes", "knees", "cut_off")
        pieces = {"below_knee": None, "knee_cycles": curve.knees[0] if curve.knees else None}
        return document | pieces | {key: getattr(curve, key) for key in own}
    knee_cycles = None if curve.below_knee == "same" else curve.knee[1]
    return document | {"below_knee": curve.below_knee, "knee_cycles": knee_cycles}


def _channel_document(path: Path, channel: ChannelDamage) -> dict[str, Any]:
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
