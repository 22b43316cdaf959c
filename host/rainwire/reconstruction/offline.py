"""The off-line algorithm: insert the cycles into the residue, from the largest range down."""

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.basics.jit import compiled
from rainwire.counting.consistency import positions
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.draws import Draws


def offline_history(rainflow: Rainflow, key: bytes) -> Ints:
    """Return a history of a consistent count."""
    room, draws = positions(rainflow), Draws(key)
    history = rainflow.residue.copy()
    for span in range(rainflow.classes - 1, 0, -1):
        cycles, places = (
            np.concatenate([cells.diagonal(span), cells.diagonal(-span)])
            for cells in (rainflow.matrix, room)
        )
        if not cycles.any():
            continue
        places[cycles == 0] = 0
        chosen = np.append(draws.spread(cycles, places), -1)
        longer = np.empty(len(history) + 2 * cycles.sum(), np.int64)
        cursors = cycles.cumsum() - cycles
        numbers = np.where(cycles > 0, places.cumsum() - places, chosen.max() + 1)
        _insert(history, span, rainflow.symmetric, chosen, cursors, numbers, longer)
        history = longer
    return history


@compiled
def _insert(
    history: Ints,
    span: int,
    symmetric: bool,
    chosen: Ints,
    cursors: Ints,
    numbers: Ints,
    longer: Ints,
) -> None:
    """Copy `history` to `longer`, with the cycles of one span at their `chosen` positions.

    The cells are those from low to high by their low level, and then those from high to low.
    A cell's next position has the number `numbers[cell]`, and its next cycle belongs at
    `chosen[cursors[cell]]`.

    For each pair of levels, the history stays at or below the low one (-1) and at or above the
    high one (1) in turn. A position lies where it arrives from a stay that `opens` one: the first
    stay, or one that went beyond its level.
    """
    pairs = len(cursors) // 2
    stay = np.zeros(pairs, np.int64)
    opens = np.ones(pairs, np.bool_)
    level = longer[0] = history[0]
    for low in range(pairs):
        stay[low] = -1 if level <= low else 1 if level >= low + span else 0
    written = 1
    for target in history[1:]:
        step = 1 if target > level else -1
        while level != target:
            level += step
            low = level - span if step > 0 else level
            if 0 <= low - step < pairs:
                opens[low - step] = True
            if not 0 <= low < pairs or stay[low] == step:
                continue
            if stay[low] and opens[low]:
                cell = low + pairs if step > 0 and not symmetric else low
                while chosen[cursors[cell]] == numbers[cell]:
                    longer[written] = level
                    longer[written + 1] = level - step * span
                    written += 2
                    cursors[cell] += 1
                numbers[cell] += 1
            opens[low] = stay[low] == 0
            stay[low] = step
        longer[written] = target
        written += 1
