"""The unit of a stress or strain channel: the one given, the file's, or a default with a note."""

import unicodedata
from dataclasses import dataclass

PER_METRE = {"m/m": 1.0, "percent": 100.0, "mm/m": 1e3, "microstrain": 1e6}
MEGAPASCALS = {"MPa": 1.0, "GPa": 1e3, "kPa": 1e-3, "Pa": 1e-6, "ksi": 6.894757, "psi": 6.894757e-3}

# In lower case, without spaces or "^", and with "u" for micro and "e" for epsilon.
_SPELLINGS = {
    "m/m": ("mm/mm", "in/in", "strain", "e", "1"),
    "percent": ("%", "pct", "%strain"),
    "mm/m": ("millistrain", "me", "‰"),
    "microstrain": ("microstrains", "ustrain", "ustr", "ue", "ueps", "um/m", "uin/in", "ppm"),
    "MPa": ("n/mm2",),
    "Pa": ("n/m2",),
}
_NO_UNIT = ("", "-")
# Past this, numbers without a unit are far likelier to be percent or microstrain than m/m.
_LARGEST_UNLABELLED = 0.05


@dataclass(frozen=True)
class Unit:
    """`per_base` of it make 1 m/m, or 1 MPa. `notes` tell the user how it was chosen."""

    name: str
    per_base: float
    notes: tuple[str, ...] = ()


def is_strain(label: str) -> bool:
    return _recognise(label) in PER_METRE


def is_stress(label: str) -> bool:
    return _recognise(label) in MEGAPASCALS


def plain_unit(label: str) -> str:
    """Return one spelling for all of a unit's."""
    return _recognise(label) or label.strip()


def same_unit(label: str, other: str) -> bool:
    return plain_unit(label) == plain_unit(other)


def stress_factor(label: str, target: str) -> float | None:
    """Return how many of `target` make one `label`, if both are units of stress."""
    if is_stress(label) and is_stress(target):
        return MEGAPASCALS[_recognise(label)] / MEGAPASCALS[_recognise(target)]
    return None


def strain_unit(given: str | None, label: str, largest: float) -> Unit:
    """Settle the unit of a channel that its file labels `label`, and that reaches `largest`."""
    if given is None and label.strip() in _NO_UNIT and largest > _LARGEST_UNLABELLED:
        raise ValueError(
            f"it has no unit, and {largest:g} is large for a strain in m/m; "
            + _advice("strain", PER_METRE)
        )
    return _settle("strain", PER_METRE, given, label)


def looks_like_stress(label: str, largest: float) -> bool:
    """Tell whether a channel that may hold stress or strain holds stress."""
    return is_stress(label) or (label.strip() in _NO_UNIT and largest > _LARGEST_UNLABELLED)


def stress_unit(given: str | None, label: str) -> Unit:
    return _settle("stress", {name: 1 / size for name, size in MEGAPASCALS.items()}, given, label)


def _settle(quantity: str, units: dict[str, float], given: str | None, label: str) -> Unit:
    """The first of `units` is the default."""
    labelled, bare = _recognise(label), label.strip() in _NO_UNIT
    if given is not None:
        note = f"read as {given}, though the file says {label}"
        return Unit(given, units[given], () if bare or labelled == given else (note,))
    if labelled in units:
        return Unit(labelled, units[labelled])
    advice, base = _advice(quantity, units), next(iter(units))
    if not bare:
        raise ValueError(f"{label!r} is no unit of {quantity}; pick another channel, or {advice}")
    return Unit(base, 1.0, (f"no unit in the file, so read as {base}; if that is wrong, {advice}",))


def _advice(quantity: str, units: dict[str, float]) -> str:
    return f"give --{quantity}-unit ({', '.join(units)})"


def _recognise(label: str) -> str:
    """Return the name of the unit that `label` spells, or "" if it is none."""
    plain = "".join(unicodedata.normalize("NFKC", label).casefold().split()).replace("^", "")
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = plain.replace("\N{GREEK SMALL LETTER EPSILON}", "e")
    names = (*PER_METRE, *MEGAPASCALS)
    return next((n for n in names if plain == n.casefold() or plain in _SPELLINGS.get(n, ())), "")
