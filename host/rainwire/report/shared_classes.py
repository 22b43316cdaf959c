"""The classes in which recordings are counted, so that compared channels share theirs."""

import math
from dataclasses import dataclass, replace

from rainwire.counting.classes import DEFAULT_CLASSES, MAX_CLASSES, Limits, class_width
from rainwire.counting.rainflow import Rainflow
from rainwire.sources.selection import Selection

# In class widths: a file's rounding.
_ON_A_CENTRE = 0.005


@dataclass(frozen=True)
class Classing:
    """A history that is `classed` already turns on class centres, as a reconstruction does."""

    classes: int
    limits: Limits
    gate: float | None
    classed: bool = False

    @property
    def width(self) -> float:
        return class_width(self.classes, self.limits)


def share_classes(
    spans: list[Limits], stored: Rainflow | None, selection: Selection
) -> list[Classing]:
    """Return the classing of recordings with these extremes, beside a count that is `stored`.

    That count's classes are taken, or those of a recording from which another was reconstructed,
    with as many more as the extremes need. Otherwise the limits span all the recordings.
    """
    classes, gate = selection.classes or DEFAULT_CLASSES, selection.gate
    if selection.limits:
        return [Classing(classes, selection.limits, gate)] * len(spans)
    whole = min(low for low, _ in spans), max(high for _, high in spans)
    if stored is not None and len(stored.residue):
        own = stored.gate if gate is None else gate
        used = stored.centres[[stored.residue.min(), stored.residue.max()]]
        models = [(Classing(stored.classes, stored.limits, own), (used[0], used[1]))]
    else:
        models = [_with_outer_centres(Classing(classes, span, gate)) for span in spans]
        models = [m for m in models if any(_ends_on(span, *m) for span in spans)]
    if not models or not (shared := _covering(models[0][0], whole)):
        return [Classing(classes, whole, gate)] * len(spans)
    # Such a history has been through the gate, and its smallest cycles are one class wide.
    ungated = replace(shared, gate=gate or 0.0, classed=True)
    return [ungated if _ends_on(span, *models[0]) else shared for span in spans]


def _with_outer_centres(classing: Classing) -> tuple[Classing, Limits]:
    low, high = classing.limits
    return classing, (low + classing.width / 2, high - classing.width / 2)


def _ends_on(span: Limits, classing: Classing, centres: Limits) -> bool:
    near = _ON_A_CENTRE * classing.width
    return all(abs(end - centre) < near for end, centre in zip(span, centres, strict=True))


def _covering(classing: Classing, span: Limits) -> Classing | None:
    """Return these classes and more of their width, if no more than a count can have will do."""
    (low, high), width = classing.limits, classing.width
    below, above = max(low - span[0], 0), max(span[1] - high, 0)
    if not below + above <= (MAX_CLASSES - classing.classes - 2) * width:
        return classing if not below + above else None
    under, over = (math.ceil(more / width) if more else 0 for more in (below, above))
    limits = low - under * width, high + over * width
    return replace(classing, classes=classing.classes + under + over, limits=limits)
