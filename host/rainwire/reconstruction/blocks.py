"""A block programme: a few levels of constant amplitude that do the damage of many cycles."""

from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, as_whole
from rainwire.reconstruction.damage_model import CycleDamage

DEFAULT_LEVELS = 8
_MOST_LEVELS = 1000
_HALVINGS = 60


class Programme(NamedTuple):
    """Each level is `cycles` cycles from `low` to `high`, which do `damage`; the largest first."""

    low: Floats
    high: Floats
    cycles: Ints
    damage: Floats


def as_levels(levels: object) -> int:
    return as_whole(levels, "the number of levels", 1, _MOST_LEVELS)


def block_programme(
    low: Floats, high: Floats, counts: Floats, parts: Floats, levels: int, damage: CycleDamage
) -> Programme:
    """Sort cycles into bands of range, and give each band one amplitude that does its damage.

    Each row is `counts` cycles from `low` to `high`, which together do the damage `parts`.
    A band keeps its number of cycles, rounded up, and its mean as weighted by damage. No level
    passes the extremes of the cycles. Those that do no damage are left out, and some must do
    some. There are fewer levels than asked only if there are fewer ranges.
    """
    low, high, counts, parts = (values[parts > 0] for values in (low, high, counts, parts))
    least, most = low.min(), high.max()
    band = _bands(high / 2 - low / 2, parts, as_levels(levels))
    wanted, cycles = np.bincount(band, parts), np.ceil(np.bincount(band, counts))
    means = np.bincount(band, parts / wanted[band] * (low / 2 + high / 2))

    def ends(amplitude: Floats) -> tuple[Floats, Floats]:
        mean = np.clip(means, least + amplitude, most - amplitude)
        return np.maximum(mean - amplitude, least), np.minimum(mean + amplitude, most)

    small, large = np.zeros(len(wanted)), np.full(len(wanted), most / 2 - least / 2)
    for _ in range(_HALVINGS):
        middle = small / 2 + large / 2
        enough = cycles * damage(*ends(middle)) >= wanted
        small, large = np.where(enough, small, middle), np.where(enough, middle, large)
    order = np.argsort(-large, kind="stable")
    low, high = (values[order] for values in ends(large))
    return Programme(low, high, cycles[order].astype(np.int64), cycles[order] * damage(low, high))


def _bands(amplitudes: Floats, parts: Floats, levels: int) -> Ints:
    """Number equal bands from 0. For each that is empty, the one with most damage is halved."""
    # Rounded, since equal ranges between class centres differ in their last digits.
    sizes = np.round(amplitudes / amplitudes.max(), 9)
    band = np.unique(np.ceil(sizes * levels), return_inverse=True)[1].astype(np.int64)
    while (found := int(band.max()) + 1) < levels:
        least, most = np.full(found, np.inf), np.zeros(found)
        np.minimum.at(least, band, sizes)
        np.maximum.at(most, band, sizes)
        if not (least < most).any():
            break
        split = np.argmax(np.bincount(band, parts) * (least < most))
        band[(band == split) & (sizes > (least[split] + most[split]) / 2)] = found
    return band
