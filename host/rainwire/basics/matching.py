"""Channels by name: finding them whatever their case and spacing, and listing them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

_MOST_LISTED = 40


def plain_name(name: str) -> str:
    """Return what is left of a name when its case and spacing do not matter."""
    return " ".join(name.split()).casefold()


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """Return names for a message, which stays short however many there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def names_by_note(notes: Iterable[tuple[str, Iterable[str]]]) -> dict[str, list[str]]:
    """Turn each name's notes into each note's names, so that one which they share is told once."""
    names: dict[str, list[str]] = {}
    for name, own in notes:
        for note in dict.fromkeys(own):
            names.setdefault(note, []).append(name)
    return names


class NameIndex:
    """Where each of the channels of `where` stands. A look-up takes no longer among thousands."""

    def __init__(self, names: Sequence[str], where: str) -> None:
        self._names, self._where = names, where
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._plain: dict[str, list[int]] = defaultdict(list)
        for at, name in enumerate(names):
            self._exact[name].append(at)
            self._plain[plain_name(name)].append(at)

    def matches(self, name: str) -> list[int]:
        return self._exact.get(name) or self._plain.get(plain_name(name), [])

    def place(self, name: str) -> int:
        found = self.matches(name)
        if len(found) != 1:
            problem = "more than one channel like" if found else "no channel"
            raise ValueError(
                f"{self._where} has {problem} {name!r}; its channels are {listed(self._names)}"
            )
        return found[0]


def pick_channels(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted channel stands, once each; with none wanted, all of them."""
    return list(dict.fromkeys(match_names(wanted, names, where) or range(len(names))))


def match_names(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted name stands in `names`, whatever its case and spacing."""
    return list(map(NameIndex(names, where).place, wanted))
