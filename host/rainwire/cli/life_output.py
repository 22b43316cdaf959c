"""What `damage`, `loops` and `planes` share: the residue option, and how a life is shown."""

from collections.abc import Sequence

import click

from rainwire.basics.matching import names_by_note
from rainwire.basics.spelling import one_line
from rainwire.life.miner import MinerSum
from rainwire.life.spectrum import RESIDUE_RULES
from rainwire.life.wording import life_words

residue_option = click.option(
    "--residue",
    type=click.Choice(RESIDUE_RULES),
    default="half",
    help="Count the residue as half cycles (default), as closed by repeating the run, or not.",
)


# Notes shorter than this share a line, unless they name an option.
_SHORT_NOTE = 50


def print_caveats(caveats: Sequence[tuple[str, Sequence[str]]]) -> None:
    """Print what goes with each named result, under the table and on the same stream."""
    whose = names_by_note((name, _short_ones_joined(notes)) for name, notes in caveats)
    lines = [
        one_line(f"{'all' if 1 < len(names) == len(caveats) else ', '.join(names)}: {note}")
        for note, names in whose.items()
        if note
    ]
    if lines:
        click.echo("\n" + "\n".join(lines))


def _short_ones_joined(notes: Sequence[str]) -> list[str]:
    short = [note for note in notes if len(note) < _SHORT_NOTE and "--" not in note]
    return [*(note for note in notes if note not in short), "; ".join(short)]


def sum_headings(*, pseudo: bool) -> list[str]:
    if pseudo:
        return ["cycles", "pseudo-damage", "in residue"]
    return ["cycles", "damage", "in residue", "life [repeats]", "life [h]"]


def sum_cells(miner: MinerSum, seconds: float | None) -> list[str]:
    cells = [
        f"{miner.cycles:,.1f}".removesuffix(".0"),
        f"{miner.total:.4g}",
        "left out" if miner.residue == "none" else f"{miner.residue_share:.1%}",
    ]
    return (
        cells
        if miner.pseudo
        else [*cells, life_cell(miner.repeats), life_cell(miner.hours(seconds))]
    )


def life_cell(life: float | None) -> str:
    return "no rate" if life is None else life_words(life)
