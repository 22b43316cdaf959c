"""Finding channels by name, whatever their case and spacing."""


def plain_name(name: str) -> str:
    """Return what is left of a name when its case and spacing do not matter."""
    return " ".join(name.split()).casefold()


def pick_channels(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted channel stands, once each; with none wanted, all of them."""
    return list(dict.fromkeys(match_names(wanted, names, where) or range(len(names))))


def match_names(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted name stands in `names`, whatever its case and spacing."""
    places = []
    for name in wanted:
        found = [at for at, known in enumerate(names) if known == name] or [
            at for at, known in enumerate(names) if plain_name(known) == plain_name(name)
        ]
        if len(found) != 1:
            problem = "more than one channel like" if found else "no channel"
            raise ValueError(
                f"{where} has {problem} {name!r}; its channels are {', '.join(map(repr, names))}"
            )
        places.append(found[0])
    return places
