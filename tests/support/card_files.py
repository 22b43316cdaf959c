"""A card's files into an archive, by the reader and the writer alone."""

from contextlib import closing

import rainwire
from rainwire.archive.writer import Writer
from rainwire.link.card import CardDamage, find_card_files, read_card_file


def read_card(folder):
    """Return the deliveries of a card's files, and the damage named."""
    streams = {}
    items = [i for path in find_card_files(folder) for i in read_card_file(path, streams=streams)]
    damage = [item for item in items if isinstance(item, CardDamage)]
    return [item for item in items if not isinstance(item, CardDamage)], damage


def archive_of(folder, path):
    """Store an undamaged card, and return the open archive."""
    deliveries, damage = read_card(folder)
    assert not damage
    with closing(Writer(path)) as writer:
        writer.store(deliveries)
    return rainwire.open_archive(path)
