"""Finding the next point of a path that lies beyond some distance, without trying each."""

from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.jit import compiled

_LEAF = 16


class BoxTree(NamedTuple):
    """A path's points, halved again and again across their widest side.

    Node 1 is the root, and node k has the children 2k and 2k + 1. Leaf j is node `len(rows) + j`,
    with the points `rows[j]`; `leaves` has each point's leaf. The last point fills spare places,
    and is never left behind.

    `lows` and `highs` bound a node's points that are still ahead. Their last column bounds those
    points' row numbers, and a node with none left is inside out.
    """

    rows: Ints
    leaves: Ints
    lows: Floats
    highs: Floats


def box_tree(points: Floats) -> BoxTree:
    depth = ((len(points) - 1) // _LEAF).bit_length()
    size = -(-len(points) // 2**depth) * 2**depth
    rows = np.minimum(np.arange(size), len(points) - 1)[None]
    for _ in range(depth):
        order = np.argpartition(_along_widest(points, rows), rows.shape[1] // 2, axis=1)
        rows = np.take_along_axis(rows, order, axis=1).reshape(2 * len(rows), -1)
    leaves = np.empty(len(points), np.int64)
    leaves[rows] = np.arange(len(rows))[:, None]
    numbered = np.column_stack([points, np.arange(len(points))])[rows.T]
    lows, highs = [numbered.min(axis=0)], [numbered.max(axis=0)]
    for _ in range(depth):
        lows.append(np.minimum(lows[-1][::2], lows[-1][1::2]))
        highs.append(np.maximum(highs[-1][::2], highs[-1][1::2]))
    # There is no node 0, so the root fills that place too.
    return BoxTree(rows, leaves, *(np.vstack([own[-1], *own[::-1]]) for own in (lows, highs)))


@compiled
def leave_behind(tree: BoxTree, points: Floats, first: int, stop: int) -> None:
    """Take out the rows from the `first` that is still ahead. Smaller boxes keep searches short."""
    rows, leaves, lows, highs = tree
    channels = points.shape[1]
    for gone in range(first, stop):
        leaf = leaves[gone]
        for axis in range(channels + 1):
            node = len(rows) + leaf
            value = points[gone, axis] if axis < channels else gone
            if lows[node, axis] != value and highs[node, axis] != value:
                continue
            low, high = np.inf, -np.inf
            for place in range(rows.shape[1]):
                row = rows[leaf, place]
                if row >= stop:
                    value = points[row, axis] if axis < channels else row
                    low, high = min(low, value), max(high, value)
            while node and (low != lows[node, axis] or high != highs[node, axis]):
                lows[node, axis], highs[node, axis] = low, high
                low, high = min(low, lows[node ^ 1, axis]), max(high, highs[node ^ 1, axis])
                node //= 2


@compiled
def next_beyond(
    tree: BoxTree, points: Floats, centre: int, square: float, first: int, stop: int
) -> int:
    """Return the first row from `first` whose squared distance from row `centre` passes `square`.

    If there is none before `stop`, that is returned.
    """
    rows, _, lows, highs = tree
    channels = points.shape[1]
    waiting, depth = np.ones(64, np.int64), 1
    while depth:
        depth -= 1
        node = waiting[depth]
        if lows[node, channels] >= stop or highs[node, channels] < first:
            continue
        corner = 0.0
        for axis in range(channels):
            value = points[centre, axis]
            corner += max(value - lows[node, axis], highs[node, axis] - value) ** 2
        if corner <= square:
            continue
        if node < len(rows):
            sooner = 2 * node + (lows[2 * node + 1, channels] < lows[2 * node, channels])
            waiting[depth], waiting[depth + 1] = sooner ^ 1, sooner
            depth += 2
            continue
        for place in range(rows.shape[1]):
            row, distance = rows[node - len(rows), place], 0.0
            if first <= row < stop:
                for axis in range(channels):
                    distance += (points[row, axis] - points[centre, axis]) ** 2
                if distance > square:
                    stop = row
    return stop


@compiled
def _along_widest(points: Floats, rows: Ints) -> Floats:
    """Return, for each row of `rows`, its points' coordinates along their widest side."""
    along = np.empty(rows.shape)
    for part in range(len(rows)):
        widest, width = 0, 0.0
        for axis in range(points.shape[1]):
            low = high = points[rows[part, 0], axis]
            for place in range(rows.shape[1]):
                value = points[rows[part, place], axis]
                low, high = min(low, value), max(high, value)
            if high - low > width:
                widest, width = axis, high - low
        for place in range(rows.shape[1]):
            along[part, place] = points[rows[part, place], widest]
    return along
