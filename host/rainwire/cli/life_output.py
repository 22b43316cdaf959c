"""What `damage`, `loops` and `planes` share: the residue option, and how a life is shown."""

import math
from typing import Any

import click

from rainwire.life.miner import MinerSum
from rainwire.life.spectrum import RESIDUE_RULES
from rainwire.life.wording import life_words

residue_option = click.option(
    "--residue",
    type=click.Choice(RESIDUE_RULES),
    default="half",
    help="Count the residue as half cycles (default), as closed by repeating the run, or not.",
)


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
    return cells if miner.pseudo else [*cells, _life(miner.repeats), _life(miner.hours(seconds))]


def sum_document(miner: MinerSum, seconds: float | None) -> dict[str, Any]:
    return {
        "cycles": miner.cycles,
        "damage": miner.total,
        "pseudo": miner.pseudo,
        "residue": miner.residue,
        "residue_damage": miner.residue_damage,
        "residue_share": miner.residue_share,
        "seconds": seconds,
        **life_document(miner.repeats, miner.hours(seconds)),
    }


def life_document(repeats: float | None, hours: float | None) -> dict[str, Any]:
    """JSON has no infinity, so an infinite life is null, with "infinite_life" true."""
    return {
        "life_repeats": _finite(repeats),
        "life_hours": _finite(hours),
        "infinite_life": repeats == math.inf,
    }


def _life(life: float | None) -> str:
    return "no rate" if life is None else life_words(life)


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value
