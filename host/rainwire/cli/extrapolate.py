"""`rainwire extrapolate`."""

from pathlib import Path
from typing import Any

import click

from rainwire.cli.damage_options import curve_options, load_options
from rainwire.cli.notes import print_notes
from rainwire.cli.options import (
    FILE,
    count_output_option,
    grouped,
    json_option,
    plot_option,
    selection_options,
)
from rainwire.cli.output import note, print_json, print_table
from rainwire.files.saved import counts_document
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.wording import curve_words
from rainwire.sources.selection import Selection
from rainwire.workflows.extrapolate import (
    PERCENTILES,
    SEEDS,
    Lengthening,
    LongerChannel,
    Severity,
    extrapolate_source,
)

_how_options = grouped(
    "how",
    Lengthening,
    click.option(
        "--times", type=float, required=True, metavar="N", help="How many times as long a run."
    ),
    click.option(
        "--seed", type=int, metavar="N", help="Picks the run. Default: a new one, which is printed."
    ),
    click.option(
        "--bounds",
        type=(float, float),
        metavar="LO HI",
        help="What no load can pass, such as a bump stop. Either may be -inf or inf.",
    ),
)


@click.command("extrapolate")
@click.argument("source", type=FILE)
@_how_options
@count_output_option
@plot_option("the spectra and the fit to the tails")
@curve_options
@load_options
@selection_options()
@json_option
def command(
    source: Path,
    how: Lengthening,
    output: Path | None,
    plot: Path | None,
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    as_json: bool,
) -> None:
    """Give the count of a run N times as long, with the larger loads that it would hold.

    SOURCE is a recording, an archive, a saved count or a from-to matrix as CSV. The S-N curve
    serves only the damage that is printed.
    """
    channels, seed = extrapolate_source(source, output, how, curve, rules, selection, plot)
    counts = [channel.count for channel in channels]
    if as_json:
        document = counts_document(counts)
        for entry, channel in zip(document["channels"], channels, strict=True):
            entry |= _figures(channel)
        print_json(document | {"times": how.times, "seed": seed, "seeds": SEEDS})
    else:
        click.echo(f"S-N curve: {curve_words(curve)}")
        for channel in channels:
            click.echo()
            _print_channel(channel, seed)
    print_notes([(count.name, count.caveats) for count in counts])
    if not output and not as_json:
        note("nothing was saved; add -o FILE.json")


def _figures(channel: LongerChannel) -> dict[str, Any]:
    def scatter(rows: list[Severity]) -> dict[str, dict[str, float]]:
        return {
            figure: {f"p{rank}": row[at] for rank, row in zip(PERCENTILES, rows, strict=True)}
            for at, figure in enumerate(Severity._fields)
        }

    return {
        **channel.extrapolated._asdict(),
        "measured": channel.measured._asdict(),
        "repeated": channel.repeated._asdict(),
        "scatter": scatter(channel.over_seeds),
        "scatter_with_fit": scatter(channel.with_fit),
        "fitted_peaks": [tail.peaks for tail in channel.extension.tails],
    }


def _print_channel(channel: LongerChannel, seed: int) -> None:
    def cells(*ends: Severity) -> list[str]:
        return [" to ".join(f"{end:.4g}" for end in figure) for figure in zip(*ends, strict=True)]

    count, (least, _, most) = channel.count, PERCENTILES
    print_table(
        [f"{count.name} [{count.unit}]" if count.unit else count.name, "largest range", "damage"],
        [
            ["measured", *cells(channel.measured)],
            [f"repeated {channel.extension.times:,.10g} times", *cells(channel.repeated)],
            [f"extrapolated, seed {seed}", *cells(channel.extrapolated)],
            [f"scatter over seeds, {least}% to {most}%", *cells(*channel.over_seeds[::2])],
            ["and with the error of the fit", *cells(*channel.with_fit[::2])],
        ],
    )
