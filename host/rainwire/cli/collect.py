"""`rainwire collect`."""

from pathlib import Path

import click

from rainwire.archive.place import share_warning
from rainwire.cli.link_options import archive_option
from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import note, print_json, progress
from rainwire.cli.runs import print_runs, runs_document
from rainwire.workflows.collect import collect

_MOST_DAMAGE = 20


@click.command("collect")
@click.argument("origins", nargs=-1, required=True, type=FILE, metavar="FROM...")
@archive_option
@json_option
def command(origins: tuple[Path, ...], archive: Path, as_json: bool) -> int:
    """Verify what cards or other archives hold, and add it to an archive.

    A FROM is a card, a folder with copies of cards, one of their files, or an archive. It is never
    changed. The order does not matter, and doing it again changes nothing.

    Exits with 1 if a stretch is a mismatch, or a FROM is damaged; all that is whole is added.
    """
    if warning := share_warning(archive):
        note(warning)
    with progress("collecting") as advance:
        collected = collect(origins, archive, advance)
    damage = collected.damage
    if as_json:
        facts = {"ok": not collected.failed, "changed": collected.changed, "damage": damage}
        print_json(facts | {"new_points": collected.points} | runs_document(collected.runs))
    else:
        print_runs(collected.runs, as_json)
        click.echo(
            f"Added to {archive}, with {collected.points:,} new turning points."
            if collected.changed
            else f"Nothing was new to {archive}."
        )
        for text in damage[:_MOST_DAMAGE]:
            note(f"not collected: {text}")
        if len(damage) > _MOST_DAMAGE:
            note(f"and {len(damage) - _MOST_DAMAGE:,} more damaged parts, which --json lists")
    return int(collected.failed)
