"""The unit of a strain channel: the one given, or the file's, or else m/m with a note."""

import unicodedata
from dataclasses import dataclass

PER_METRE = {"m/m": 1.0, "percent": 100.0, "mm/m": 1e3, "microstrain": 1e6}

# In lower case, without spaces, and with "u" for micro and "e" for epsilon.
_SPELLINGS = {
    "m/m": ("m/m", "mm/mm", "in/in", "strain", "e", "1"),
    "percent": ("percent", "%", "pct", "%strain"),
    "mm/m": ("mm/m", "millistrain", "me", "‰"),
    "microstrain": (
        *("microstrain", "microstrains", "ustrain", "ustr", "ue", "ueps"),
        *("um/m", "uin/in", "ppm"),
    ),
}
# Past this, numbers without a unit are far likelier to be percent or microstrain than m/m.
_LARGEST_UNLABELLED = 0.05


@dataclass(frozen=True)
class StrainUnit:
    """A key of PER_METRE, and what the user should be told about its choice."""

    name: str
    notes: tuple[str, ...] = ()

    @property
    def per_metre(self) -> float:
        """How many of this unit make a strain of 1 m/m."""
        return PER_METRE[self.name]


def strain_unit(given: str | None, label: str, largest: float) -> StrainUnit:
    """Settle the unit of a channel that its file labels `label`, and that reaches `largest`."""
    labelled = _recognise(label)
    if given is not None:
        overruled = labelled not in (None, given)
        return StrainUnit(given, (f"read as {given}, though the file says {label}",) * overruled)
    if labelled is not None:
        return StrainUnit(labelled)
    advice = f"give --strain-unit ({', '.join(PER_METRE)})"
    if label.strip() not in ("", "-"):
        raise ValueError(f"{label!r} is no unit of strain; pick another --channel, or {advice}")
    if largest > _LARGEST_UNLABELLED:
        raise ValueError(f"it has no unit, and {largest:g} is large for a strain in m/m; {advice}")
    return StrainUnit("m/m", (f"no unit in the file, so read as m/m; if that is wrong, {advice}",))


def _recognise(label: str) -> str | None:
    plain = "".join(unicodedata.normalize("NFKC", label).casefold().split())
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = plain.replace("\N{GREEK SMALL LETTER EPSILON}", "e")
    return next((name for name, spellings in _SPELLINGS.items() if plain in spellings), None)
